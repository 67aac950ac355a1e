import { createAtom, runInAction } from "mobx";
import { fail, report } from "../values/errors.js";
import { Groups } from "../values/groups.js";
import { replaceIds } from "../values/ids.js";
import { referenceTo } from "../values/kinds.js";
import { Bookkept } from "../values/reference.js";
import { ambient, type ClientHandle } from "./ambient.js";
import { Clock } from "./clock.js";
import type { Instance } from "./hydration.js";
import { IdentityMap, type Lifecycle, Slot } from "./identity-map.js";
import type { EntityId } from "./pending-write.js";
import { Sweeper } from "./sweeper.js";
import type { Tracker } from "./tracker.js";

type EntityClass = new () => Instance;

/** What a persister hears about entities. */
export interface EntityStorage {
  entityChanged(slot: Slot): void;
  entityLeft(slot: Slot): void;
  /** The app has heard that the server deleted it. */
  entityDeleted(slot: Slot): void;
  /** Other tabs must learn of it even if nothing is stored, or this tab's fetches would outrank their later writes. */
  clockLeapt(): void;
}

/** What the lists hear about pushes. Neither call comes during a restore. */
export interface PushFollower {
  beforePush(map: IdentityMap): void;
  /** Also after another tab's. */
  afterPush(map: IdentityMap): void;
}

/** Weak, so that a server that never disposes its clients doesn't keep them all. */
const live = new Set<WeakRef<Registry>>();
const byClient = new WeakMap<ClientHandle, Registry>();

/** The registry that a map, or anything else that knows its client, belongs to. */
export function registryOf({ client }: { readonly client: ClientHandle }): Registry {
  return byClient.get(client)!;
}

export function liveRegistries(): Registry[] {
  for (const ref of live) if (ref.deref()?.disposed ?? true) live.delete(ref);
  return [...live].flatMap((ref) => ref.deref() ?? []);
}

/** The client that a query or mutation belongs to. `undefined` means that there is none yet. */
export function findRegistry(client: ClientHandle | undefined): Registry | undefined {
  if (ambient.client) return byClient.get(ambient.client);
  if (client) return byClient.get(client) ?? fail("The `client` option must be an MQClient.");
  const [only, other] = liveRegistries();
  if (other) fail("Several MQClients are live. Pass the `client` option, or make this inside `rootStore()`.");
  return only;
}

export function requireRegistry(): Registry {
  return findRegistry(undefined) ?? fail("There is no live MQClient. Make one before you use a query or a mutation.");
}

/** One client's entities. */
export class Registry {
  readonly maps = new Map<string, IdentityMap>();
  readonly clock = new Clock();
  readonly sweeper = new Sweeper();
  /** Temporary ids that the server has replaced. */
  readonly temporaryIds = new Map<EntityId, Slot>();
  /** The names of the entities' fields, and of the fields in their values. As keys, they are never taken for ids. */
  readonly fieldNames = new Set<string>();
  /** The entities whose create is not confirmed, by id. */
  readonly unconfirmed = new Groups<EntityId, Slot>();
  readonly unconfirmedChanged = createAtom("unconfirmed creates");
  /** The instances that were edited, and may still have an edit unsaved. */
  readonly edited = new Set<Tracker>();
  readonly renameListeners: ((slot: Slot, oldId: EntityId, duplicate: Slot | undefined) => void)[] = [];
  /** These hear of a temporary id that was replaced in another tab or visit, as its entity is read from the disk. */
  readonly aliasListeners: ((alias: string) => void)[] = [];
  readonly leaveListeners: ((slot: Slot) => void)[] = [];
  /** The stamp of the last invalidation of all queries. */
  invalidatedAt = 0;
  /** The latest `invalidatedAt` of any entity. A list that was fetched since needn't look at each of its own. */
  entityInvalidatedAt = 0;
  storage: EntityStorage | undefined;
  pushFollower: PushFollower | undefined;
  report: (error: unknown) => void = report;
  disposed = false;
  /** The classes that `reviewSoon` was called for. */
  readonly #toReview = new Set<IdentityMap>();
  readonly #byClass = new Map<unknown, IdentityMap>();

  constructor(
    readonly client: ClientHandle,
    classes: readonly EntityClass[] | Readonly<Record<string, EntityClass>>,
    lifecycle: Lifecycle,
  ) {
    for (const [key, entityClass] of Object.entries(classes)) {
      if (!(entityClass?.prototype instanceof Bookkept))
        fail(`\`entities[${key}]\` must be a class that extends Entity.`);
      if (this.#byClass.has(entityClass)) continue;
      let name = Array.isArray(classes) ? entityClass.name : key;
      if (this.maps.has(name)) name += `#${key}`;
      const map = new IdentityMap(client, name, entityClass, lifecycle, this.temporaryIds);
      this.maps.set(name, map);
      this.#byClass.set(entityClass, map);
    }
    byClient.set(client, this);
    live.add(new WeakRef(this));
    // Now and then, so that the set doesn't grow with every client that a server has ever made.
    if (live.size % 256 === 0) liveRegistries();
  }

  findMap(entityClass: unknown): IdentityMap | undefined {
    return this.#byClass.get(entityClass);
  }

  mapOf(entityClass: { name: string } | undefined): IdentityMap {
    const name = entityClass?.name;
    return this.findMap(entityClass) ?? fail(`${name} is not a registered entity. Add it to MQClient's \`entities\`.`);
  }

  /** A value with the server's ids in place of temporary ones. */
  follow<T>(value: T): T {
    if (!this.temporaryIds.size) return value;
    const currentId = (id: string): EntityId => this.temporaryIds.get(id)?.id ?? id;
    return replaceIds(value, this.fieldNames, currentId, (entity) => {
      const reference = referenceTo(entity);
      if (!(reference instanceof Slot)) return entity;
      return reference === entity ? reference.current : reference.entity;
    }) as T;
  }

  /** Call when a class has news that no fetch may follow. It is the end of a fetch that usually sets off a review. */
  reviewSoon(map: IdentityMap): void {
    if (this.#toReview.has(map)) return;
    this.#toReview.add(map);
    const review = (): void => {
      this.#toReview.delete(map);
      if (this.disposed) return;
      this.sweeper.review();
      this.pushFollower?.afterPush(map);
    };
    queueMicrotask(() => runInAction(() => this.sweeper.unlessPaused(review)));
  }

  /** The entities of a class whose create is not confirmed. */
  unconfirmedOf(map: IdentityMap): Slot[] {
    return this.unconfirmed.members().filter((slot) => slot.map === map);
  }

  setUnconfirmed(slot: Slot, unconfirmed: boolean): void {
    if (unconfirmed) this.unconfirmed.add(slot.id, slot);
    else this.unconfirmed.delete(slot.id, slot);
    this.unconfirmedChanged.reportChanged();
  }
}
