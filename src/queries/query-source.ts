import { hashKey, type QueryFunctionContext, type QueryKey } from "@tanstack/react-query";
import { runInAction } from "mobx";
import { ambient } from "../entities/ambient.js";
import { type Slot, slotOf } from "../entities/identity-map.js";
import { isEntityId } from "../entities/instances.js";
import type { EntityId } from "../entities/pending-write.js";
import { findRegistry, type Registry, registryOf, requireRegistry } from "../entities/registry.js";
import { type Tracker, trackerBeingBuilt } from "../entities/tracker.js";
import { fail } from "../values/errors.js";
import { type Fields, filterFields } from "../values/kinds.js";
import { type Catalog, catalogOf } from "./catalog.js";
import { checkOptions } from "./check-options.js";
import type { Adoption, Entry } from "./entry.js";
import { fetchIds, hydrateGiven, isVolatile, stampFor } from "./fetching.js";
import { refetch } from "./invalidator.js";
import { type AnyQueryOptions, FETCH_SETTINGS, mayPersist } from "./query-options.js";
import { idsIn, type Page, type Shape } from "./shapes.js";
import { askedFor, isPremature } from "./view.js";

/** Everything that the query classes do outside React. */
export class QuerySource {
  protected readonly fetchIds = fetchIds;
  #registry: Registry | undefined;
  /** The entity that holds this query, if any. */
  readonly #holder: Tracker | undefined = trackerBeingBuilt();

  constructor(
    readonly shape: Shape,
    readonly options: AnyQueryOptions,
  ) {
    checkOptions(shape, options);
    this.#registry = findRegistry(options.client);
    this.#registry?.mapOf(options.entity);
    if (options.matches && ambient.client && !ambient.seeding) this.catalog.storeLists.push(this);
  }

  get catalog(): Catalog {
    return catalogOf((this.#registry ??= requireRegistry()));
  }

  key(args: unknown): QueryKey {
    const { registry } = this.catalog;
    const name = this.options.queryKey();
    if (!Array.isArray(name)) fail('`queryKey` must return an array, such as ["all"].');
    const rest = registry.follow<unknown[]>(args === undefined ? name : [...(name as unknown[]), args]);
    return [registry.mapOf(this.options.entity).name, this.shape.prefix, ...rest];
  }

  /** The entry for these arguments, ready to be shown and fetched. */
  open(args: unknown): Entry {
    const entry = this.#entry(args);
    entry.reader = { options: this.options, args: this.catalog.registry.follow(args) };
    if (entry.stored && !mayPersist(this.options)) this.catalog.stopStoring(entry);
    if (entry.hasData) return entry;
    const found = askedFor(entry);
    if (found && !found.left) runInAction(() => (entry.standIn = found));
    if (this.restoring(entry)) return entry;
    if (entry.data !== undefined) {
      entry.query.setState({ data: undefined, dataUpdatedAt: 0, status: "pending" });
      if (entry.query.isActive()) queueMicrotask(() => entry.removed || void refetch(entry.query));
    }
    if (this.shape.holds !== "one" && isPremature(entry)) {
      // What belongs to an entity that the server doesn't have is nothing, until it has it.
      const data =
        this.shape.holds === "list" ? [] : { pages: [{ ids: [] }], pageParams: [this.options.initialPageParam] };
      entry.stored = mayPersist(this.options);
      entry.query.setState({ data, dataUpdatedAt: Date.now(), status: "success", error: null, isInvalidated: true });
    }
    return entry;
  }

  restoring(entry: Entry): Promise<void> | undefined {
    return mayPersist(this.options) ? this.catalog.storage?.restoring(entry) : undefined;
  }

  /** What a hook suspends on, while `fetching` brings an entry its data. */
  suspension(_entry: Entry, fetching: PromiseLike<unknown>): PromiseLike<unknown> {
    return fetching;
  }

  /** TanStack's options for an entry. Those left unset fall to the `QueryClient`'s defaults. */
  tanstackOptions({ query, reader }: Entry): { queryKey: QueryKey } {
    const { options, shape } = this;
    const { networkMode, retry, retryDelay } = options;
    const staleTime = shape.isFragment ? Infinity : options.staleTime;
    const queryFn = (request: QueryFunctionContext): Promise<unknown> => {
      const entry = this.catalog.entries.get(query.queryHash) ?? this.open(reader!.args);
      return this.fetchIds(this.catalog.context, entry, options, reader!.args, this.#origin(), request);
    };
    const settings: Fields = { networkMode, retry, retryDelay, staleTime, gcTime: this.#gcTime() };
    if (!shape.isFragment) for (const name of FETCH_SETTINGS) settings[name] = options[name];
    return {
      ...filterFields(settings, (name) => settings[name] !== undefined),
      ...(shape.holds === "pages" && {
        initialPageParam: options.initialPageParam,
        getNextPageParam: (page: Page) => page.next,
      }),
      ...{ queryKey: query.queryKey, queryFn },
    };
  }

  async prefetch(args: unknown): Promise<void> {
    const waiting = this.#whenRestored(args);
    if (waiting) await waiting;
    const entry = this.open(args);
    this.catalog.use(entry);
    if (!this.options.queryFn || isPremature(entry)) return;
    await this.#fetch(entry).catch(() => "the query's state has the error");
  }

  async ensureData(args: unknown): Promise<readonly EntityId[]> {
    const waiting = this.#whenRestored(args);
    if (waiting) await waiting;
    const entry = this.open(args);
    this.catalog.use(entry);
    if (entry.hasData) return this.cachedIds(args);
    if (isPremature(entry)) return [this.options.entityId!(entry.reader!.args)!];
    if (!this.options.queryFn) fail(`The fragment ${entry.hash} has no data. Seed it, or give it a \`queryFn\`.`);
    const data = await this.#fetch(entry);
    return entry.hasData ? this.cachedIds(args) : idsIn(this.shape, data);
  }

  async invalidate(args: unknown): Promise<void> {
    const waiting = this.#whenRestored(args);
    if (waiting) await waiting;
    const entry = this.#peek(args);
    if (entry) await refetch(entry.query);
  }

  /** A list leaves out the entities whose delete is confirmed. */
  cachedIds(args: unknown): EntityId[] {
    const entry = this.#peek(args);
    if (!entry?.hasData) return [];
    const counts = (slot: Slot): boolean => this.shape.holds === "one" || slot.writes.length > 0 || slot.visible;
    return (this.shape.holds === "pages" ? [...new Set(entry.slots)] : entry.slots).filter(counts).map(({ id }) => id);
  }

  setData(response: unknown, args: unknown): void {
    const { seeding } = ambient;
    if (seeding === "muted") return;
    if (Array.isArray(seeding)) return void seeding.push(() => this.setData(response, args));
    runInAction(() => {
      const { options } = this;
      const entry = this.#entry(args);
      if (seeding?.isOutdated && entry.hasData) return;
      const volatile = seeding ? seeding.volatile || !mayPersist(options) : isVolatile(entry, options);
      const delivery = { began: seeding?.began ?? registryOf(entry.map).clock.tick(), time: seeding?.time, volatile };
      const data = hydrateGiven(entry, options, response, this.#origin(), delivery);
      const stamp = stampFor(entry, delivery);
      if (entry.hasData && (entry.stamp > stamp || entry.seededAt > delivery.began)) return;
      entry.seededAt = delivery.began;
      if (this.shape.holds === "pages") entry.setInfo(options.getInfo?.(response));
      entry.stamp = stamp;
      entry.stored = !volatile || (entry.stored && hashKey([data]) === hashKey([entry.data]));
      entry.query.setData(data, { manual: true });
      this.catalog.use(entry);
    });
  }

  setIds(ids: readonly EntityId[], args: unknown): void {
    if (!Array.isArray(ids) || !ids.every(isEntityId)) fail("`setQueryIds` needs an array of ids: strings or numbers.");
    if (ambient.seeding === "muted") return;
    if (Array.isArray(ambient.seeding)) return void ambient.seeding.push(() => this.setIds(ids, args));
    const entry = this.#entry(args);
    if (ambient.seeding?.isOutdated && entry.hasData) return;
    entry.stored = !isVolatile(entry, this.options);
    entry.query.setData([...new Set(this.catalog.registry.follow(ids))], { manual: true });
    this.catalog.use(entry);
  }

  #peek(args: unknown): Entry | undefined {
    const { catalog } = this;
    return catalog.cache.get(catalog.hashOf(this.key(args))) && this.#entry(args);
  }

  #whenRestored(args: unknown): Promise<void> | undefined {
    return this.catalog.registry.sweeper.paused ? this.restoring(this.#entry(args)) : undefined;
  }

  #fetch(entry: Entry): Promise<unknown> {
    const { queryClient } = this.catalog;
    const options = this.tanstackOptions(entry) as never;
    return this.shape.holds === "pages" ? queryClient.fetchInfiniteQuery(options) : queryClient.fetchQuery(options);
  }

  /** Binds none of this definition's closures: inside `hydrate`, they are a scratch instance's. */
  #entry(args: unknown): Entry {
    const entry = this.catalog.open(this.key(args), this.#gcTime());
    entry.describe(this.#adoption(args), this.shape.isFragment ? this.#owner() : undefined);
    entry.hasArgs = args !== undefined && !this.shape.isFragment;
    entry.maxStored = this.options.maxStored;
    return entry;
  }

  #gcTime(): number | undefined {
    const isStored = this.catalog.storage && mayPersist(this.options);
    return this.shape.isFragment || isStored ? Infinity : this.options.gcTime;
  }

  #adoption(args: unknown): Adoption {
    if (this.shape.holds === "one") return "none";
    if (this.options.matches) return "matches";
    return args === undefined && !this.#holder && !this.shape.isFragment ? "created" : "none";
  }

  #owner(): Slot | undefined {
    const holder = this.#holder;
    if (!holder || holder.slot) return slotOf(holder)?.current;
    const { id } = holder.entity;
    return isEntityId(id) ? this.catalog.registry.findMap(holder.entity.constructor)?.slot(id) : undefined;
  }

  /** A number for this definition, the same on every page load and for every entity that holds it. */
  #origin(): number {
    const name =
      this.shape.prefix + hashKey(this.options.queryKey().filter((part) => part !== this.#holder?.entity.id));
    let hash = 0;
    for (let index = 0; index < name.length; index++) hash = (hash * 31 + name.charCodeAt(index)) % 999_983;
    return hash;
  }
}
