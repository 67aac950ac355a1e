import { runInAction } from "mobx";
import { within } from "../entities/ambient.js";
import type { EntityClasses, EntityConstructorAny } from "../entities/entity.js";
import { EntityCollection } from "../entities/entity-collection.js";
import type { IdentityMap } from "../entities/identity-map.js";
import { disposeEntities, lifecycle } from "../entities/lifecycle.js";
import { Registry } from "../entities/registry.js";
import { Directory } from "../mutations/directory.js";
import type { StrategyOptions } from "../mutations/mutation-options.js";
import { checkStrategies } from "../mutations/strategies.js";
import { findHandler } from "../mutations/write-handler.js";
import type { OutboxOptions } from "../outbox/options.js";
import { type OutboxView, viewOf } from "../outbox/outbox-view.js";
import { Catalog } from "../queries/catalog.js";
import type { AppContext } from "../queries/context.js";
import { PushedMembers } from "../queries/pushed-members.js";
import { fail, requireFunction } from "../values/errors.js";
import { attach, type Attachment, type Persister } from "./persister.js";

export interface MQClientOptions<TRootStore> extends StrategyOptions {
  /** Reaches every `queryFn`, `mutationFn` and callback. */
  context: AppContext;
  /** Every entity class. The object form, `{ Folder, Note }`, keeps their names through minifying. */
  entities: EntityClasses;
  /** Builds the stores. The queries and mutations made in it belong to this client. */
  rootStore: () => TRootStore;
  /** Makes the app offline-first. */
  persister?: Persister;
  outbox?: OutboxOptions;
}

/** For the provider, which has to know whether plain queries are being restored. */
export const attachments = new WeakMap<object, Attachment>();

/** The root of an app's entities, queries and writes. */
export class MQClient<TRootStore = unknown> {
  readonly rootStore: TRootStore;
  readonly outbox: OutboxView;
  /** Resolves when the stored data is restored. It never rejects, and never waits for the network. */
  readonly ready: Promise<void>;
  readonly #directory: Directory;
  readonly #collections = new Map<IdentityMap, EntityCollection>();

  constructor(options: MQClientOptions<TRootStore>) {
    checkOptions(options);
    const registry = new Registry(this, options.entities, lifecycle);
    const catalog = new Catalog(registry, options.context);
    registry.pushFollower = new PushedMembers(catalog);
    try {
      this.#directory = new Directory(catalog, options, options.outbox ?? {}, findHandler);
      const { outbox } = this.#directory;
      this.outbox = viewOf(outbox);
      const attachment = options.persister?.[attach]({ registry, catalog, outbox });
      if (attachment) attachments.set(this, attachment);
      this.ready = attachment?.ready ?? Promise.resolve();
      this.#directory.rootStore = this.rootStore = within({ client: this }, options.rootStore);
    } catch (error) {
      registry.disposed = true;
      catalog.dispose();
      attachments.get(this)?.dispose();
      throw error;
    }
  }

  getEntityCollection<TEntity extends EntityConstructorAny>(entity: TEntity): EntityCollection<InstanceType<TEntity>> {
    const map = this.#directory.catalog.registry.mapOf(entity);
    if (!this.#collections.has(map)) this.#collections.set(map, new EntityCollection(map));
    return this.#collections.get(map) as unknown as EntityCollection<InstanceType<TEntity>>;
  }

  /** Releases every listener, timer, lock and connection. What was saved is still stored. */
  dispose(): void {
    const { catalog, outbox } = this.#directory;
    if (catalog.registry.disposed) return;
    catalog.registry.disposed = true;
    runInAction(() => outbox.dispose());
    attachments.get(this)?.dispose();
    catalog.dispose();
    for (const map of catalog.registry.maps.values()) disposeEntities(map);
  }
}

function checkOptions(options: MQClientOptions<unknown>): void {
  const { context, entities, persister } = options;
  if (!context?.queryClient?.getQueryCache) fail("MQClient needs a QueryClient as `context.queryClient`.");
  if (typeof entities !== "object" || !entities) fail("MQClient needs its `entities`, such as { Folder, Note }.");
  requireFunction("MQClient", "rootStore", options.rootStore);
  checkStrategies(options);
  if (persister && !persister[attach]) fail("`persister` must come from createIndexedDbPersister().");
  if (persister && Array.isArray(entities)) {
    const names = (entities as EntityConstructorAny[]).map((entity) => entity?.name.replace(/^_/, "")).join(", ");
    fail(`A persister stores entities by name, and minifying changes class names. Write \`entities: { ${names} }\`.`);
  }
}
