import {
  type Query,
  type QueryCache,
  type QueryCacheNotifyEvent,
  type QueryClient,
  type QueryKey,
  skipToken,
} from "@tanstack/react-query";
import { runInAction } from "mobx";
import type { Slot } from "../entities/identity-map.js";
import type { EntityId } from "../entities/pending-write.js";
import type { Registry } from "../entities/registry.js";
import { Groups } from "../values/groups.js";
import { type QueryAction, undoRevert } from "./cancelled-fetches.js";
import type { AppContext } from "./context.js";
import { Entry } from "./entry.js";
import { distrustFutureDates } from "./future-dates.js";
import { Invalidator } from "./invalidator.js";
import { keepInCache } from "./keep-in-cache.js";
import { imageOf, type QueryImage } from "./query-image.js";
import { type AnyQueryOptions, mayPersist } from "./query-options.js";
import { mapIds, shapeOfKey } from "./shapes.js";
import { spareFragments } from "./spare-fragments.js";
import { Variants } from "./variants.js";

/** What a persister hears about queries. */
export interface QueryStorage {
  /** A promise while the query may yet come from the disk. Asking moves it to the front of the restore. */
  restoring(entry: Entry): Promise<void> | undefined;
  /** Whether the restore may yet bring newer values of an entity. A query shows it only if its ids say so. */
  mayBeStale(slot: Slot): boolean;
  queryChanged(entry: Entry, newIds: boolean): void;
  queryRemoved(entry: Entry): void;
  /** Comes before the removal of a query that is over its `maxStored`. A tab that shows it keeps it. */
  queryEvicted(entry: Entry): void;
}

const catalogs = new WeakMap<Registry, Catalog>();

export function catalogOf(registry: Registry): Catalog {
  return catalogs.get(registry)!;
}

/** Follows the TanStack cache, and keeps an entry for each entity query in it. */
export class Catalog {
  readonly entries = new Map<string, Entry>();
  /** The queries with `matches` that the root store was built with. */
  readonly storeLists: { options: AnyQueryOptions; key(args: unknown): QueryKey }[] = [];
  readonly invalidator: Invalidator;
  readonly variants: Variants;
  readonly queryClient: QueryClient;
  readonly cache: QueryCache;
  readonly dispose: () => void;
  storage: QueryStorage | undefined;
  readonly mayBeStale = (slot: Slot): boolean => this.storage?.mayBeStale(slot) ?? false;
  /** Entries by the values in their keys, so that a key can follow a new id. */
  readonly #byMention = new Groups<EntityId, Entry>();
  #quiet = false;

  constructor(
    readonly registry: Registry,
    readonly context: AppContext,
  ) {
    this.queryClient = context.queryClient;
    this.cache = this.queryClient.getQueryCache();
    this.invalidator = new Invalidator(registry, this.queryClient, (change) => this.quietly(change));
    this.variants = new Variants({
      entries: this.entries,
      sweeper: registry.sweeper,
      evict: (entry) => this.#evict(entry),
    });
    const unsubscribe = this.cache.subscribe((event) => this.#follow(event));
    const stopSparing = spareFragments(this.queryClient, (query) => Boolean(this.entries.get(query.queryHash)?.owner));
    this.dispose = () => {
      unsubscribe();
      stopSparing();
      this.variants.dispose();
    };
    registry.renameListeners.push((slot, oldId, duplicate) => this.#rename(slot, oldId, duplicate));
    catalogs.set(registry, this);
  }

  hashOf(queryKey: QueryKey): string {
    return this.queryClient.defaultQueryOptions({ queryKey }).queryHash;
  }

  /** The entry for a key, with an empty query in the cache if there was none. */
  open(queryKey: QueryKey, gcTime: number | undefined): Entry {
    // Until a hook or a helper brings the real `queryFn`, `skipToken` keeps `refetchQueries` from trying to fetch it.
    const options = this.queryClient.defaultQueryOptions({
      queryKey,
      queryFn: skipToken,
      ...(gcTime !== undefined && { gcTime }),
    });
    const entry = this.#entryFor(this.cache.build(this.queryClient, options))!;
    if (gcTime === Infinity) keepInCache(entry.query);
    return entry;
  }

  /** Takes in a stored query, unless we know better. */
  restore(image: QueryImage, owner: Slot | undefined, stored = true): Entry {
    const entry = this.open(this.registry.follow(image.key), stored || owner ? Infinity : undefined);
    // A fragment comes with each copy of its owner, and its members may not have been read yet.
    const isEmpty = owner ? entry.data === undefined : !entry.hasData;
    if (isEmpty || entry.stamp <= image.stamp) this.#show(entry, image, owner, stored);
    if (image.hasArgs) entry.hasArgs = true;
    if (image.usedAt) this.variants.restoreUse(entry, image.usedAt);
    if (stored && entry.reader && !mayPersist(entry.reader.options)) this.stopStoring(entry);
    return entry;
  }

  #show(entry: Entry, image: QueryImage, owner: Slot | undefined, stored: boolean): void {
    this.quietly(() => {
      if (!entry.reader) entry.describe(image.adoption, owner);
      entry.stored = stored;
      entry.stamp = image.stamp;
      const { temporaryIds } = this.registry;
      entry.members = image.members;
      const data =
        temporaryIds.size && !image.members
          ? mapIds(entry.shape, image.data, (id) => entry.map.find(id)?.id ?? id)
          : image.data;
      entry.setData(data);
      entry.setInfo(image.info);
      const isInvalidated = image.invalidated || entry.outdated;
      entry.query.setState({ data, dataUpdatedAt: image.updatedAt, isInvalidated, status: "success", error: null });
    });
  }

  /** Takes a query off the disk: an earlier version of the app stored it, and this one says `persist: false`. */
  stopStoring(entry: Entry): void {
    entry.stored = false;
    this.storage?.queryRemoved(entry);
  }

  /** Notes that the app has used an entry, where that decides which are kept. */
  use(entry: Entry): void {
    if (!entry.maxStored) return;
    this.variants.use(entry);
    if (entry.stored && entry.hasData) this.storage?.queryChanged(entry, false);
  }

  #evict(entry: Entry): void {
    if (entry.stored) this.storage?.queryEvicted(entry);
    entry.remove();
  }

  get isQuiet(): boolean {
    return this.#quiet;
  }

  /** Makes changes that the persister needn't hear of. */
  quietly(change: () => void): void {
    const outer = this.#quiet;
    this.#quiet = true;
    try {
      runInAction(change);
    } finally {
      this.#quiet = outer;
    }
  }

  #entryFor(query: Query): Entry | undefined {
    let entry = this.entries.get(query.queryHash);
    if (entry?.query === query) return entry;
    const map = this.registry.maps.get(query.queryKey[0] as string);
    const shape = map && shapeOfKey(query.queryKey);
    if (!shape || this.cache.get(query.queryHash) !== query) return undefined;
    this.entries.set(query.queryHash, (entry = new Entry(this.cache, query, map, shape)));
    if (!shape.isFragment) distrustFutureDates(query);
    for (const id of entry.mentions) this.#byMention.add(id, entry);
    entry.setData(query.state.data);
    return entry;
  }

  #follow(event: QueryCacheNotifyEvent): void {
    const query = event.query as Query;
    if (event.type === "observerAdded" || event.type === "observerRemoved") {
      const shown = this.entries.get(query.queryHash);
      if (shown?.query === query) this.use(shown);
    }
    if (event.type !== "updated" && event.type !== "removed") return;
    const entry = this.#entryFor(query);
    if (event.type === "updated") {
      // With a persister, plain queries too get data from elsewhere while they fetch.
      if ((entry || this.storage) && undoRevert(query, event.action)) return;
      if (query.state.fetchStatus === "idle") this.invalidator.fetchEnded(query);
    }
    if (!entry) return;
    runInAction(() => {
      if (event.type === "removed") this.#removed(entry);
      else this.#updated(entry, event.action);
    });
  }

  #updated(entry: Entry, action: QueryAction): void {
    const { sweeper } = this.registry;
    const { data, fetchStatus } = entry.query.state;
    const answered = action.type === "success" && !action.manual;
    // A next page is added to the pages that were here when it was asked for, so the result is as old as they are.
    if (action.type === "fetch") entry.nextStamp = action.meta?.fetchMore ? entry.stamp : undefined;
    if (answered && entry.nextInfo) entry.setInfo(entry.nextInfo.value);
    if (answered || action.type === "fetch") entry.nextInfo = undefined;
    if (answered) entry.stamp = entry.nextStamp ?? entry.stamp;
    // Data that the app has set may lack what the cursor has passed, even if its ids are the same.
    const lostCursor = action.type === "success" && !answered && entry.members !== undefined;
    if (lostCursor) entry.members = undefined;
    const newIds = entry.setData(data) || lostCursor;
    if (newIds || action.type === "success" || action.type === "setState") entry.dataChanged();
    if (fetchStatus === "idle" && sweeper.fetches.delete(entry)) sweeper.review();
    if (fetchStatus === "idle" && !this.#quiet) this.variants.review(entry);
    if (answered && entry.outdated) this.invalidator.again(entry);

    if (this.#quiet || !entry.stored) return;
    if (data === undefined && newIds) this.storage?.queryRemoved(entry);
    else if (data !== undefined && (newIds || action.type === "success" || action.type === "invalidate")) {
      this.storage?.queryChanged(entry, newIds);
    }
  }

  #removed(entry: Entry): void {
    const { sweeper } = this.registry;
    this.entries.delete(entry.hash);
    for (const id of entry.mentions) this.#byMention.delete(id, entry);
    entry.detach();
    if (sweeper.fetches.delete(entry) || entry.adoption !== "none") sweeper.review();
    if (entry.stored && !this.#quiet) this.storage?.queryRemoved(entry);
  }

  #rename(slot: Slot, oldId: EntityId, duplicate: Slot | undefined): void {
    for (const entry of new Set([...slot.holders, ...(duplicate?.holders ?? [])])) {
      if (!(entry instanceof Entry)) continue;
      if (entry.members && !entry.members.get(slot)) entry.members.followMerge(duplicate!, entry);
      else entry.query.setState({ data: mapIds(entry.shape, entry.data, (id) => (id === oldId ? slot.id : id)) });
    }
    for (const fragment of duplicate?.fragments ?? []) (fragment as Entry).describe((fragment as Entry).adoption, slot);
    if (typeof oldId !== "string") return;
    for (const entry of [...this.#byMention.get(oldId)]) {
      if (entry.data !== undefined) {
        const moved = this.restore(imageOf(entry), entry.owner, entry.stored);
        if (moved === entry) continue;
        if (moved.stored) this.storage?.queryChanged(moved, true);
      } else if (entry.standIn) {
        const moved = this.open(this.registry.follow(entry.query.queryKey), undefined);
        if (moved === entry) continue;
        if (!moved.hasData) moved.standIn = entry.standIn.current;
      }
      entry.remove();
    }
  }
}
