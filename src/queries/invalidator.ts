import { notifyManager } from "@tanstack/react-query";
import type { IdentityMap } from "../entities/identity-map.js";
import type { Slot } from "../entities/slot.js";
import type { Catalog } from "./catalog.js";
import { Entry } from "./entry.js";

/** Which queries are refetched after a write. */
export type OptimisticMutationInvalidationStrategy =
  "all-queries" | "all-entity-queries" | "referenced-queries" | "none";

/**
 * Gathers the invalidations of a backlog, so that each query refetches once. Each also leaves its stamp on what it
 * covers. The stamps are stored with the outcome, and make an older query stale when it is restored.
 */
export class Invalidator {
  /** The stamp of the last invalidation of all queries that has been carried out. */
  appliedToAll = 0;
  /** Set while more writes are about to settle. */
  deferred = false;
  #all = false;
  readonly #maps = new Set<IdentityMap>();
  readonly #entries = new Set<Entry>();

  constructor(readonly catalog: Catalog) {}

  add(strategy: string, map: IdentityMap, slots: readonly Slot[], stamp: number): void {
    if (strategy === "all-queries") {
      this.#all = true;
      map.registry.invalidatedAt = Math.max(map.registry.invalidatedAt, stamp);
    } else if (strategy === "all-entity-queries") {
      this.#maps.add(map);
      map.invalidatedAt = Math.max(map.invalidatedAt, stamp);
    } else if (strategy === "referenced-queries") {
      for (const slot of slots) {
        slot.invalidatedAt = Math.max(slot.invalidatedAt, stamp);
        for (const holder of slot.holders) if (holder instanceof Entry) this.#entries.add(holder);
      }
    }
  }

  /** For an answer that was asked for before an invalidation. TanStack would take it as fresh. */
  again(entry: Entry): void {
    this.#entries.add(entry);
    queueMicrotask(() => this.deferred || this.flush());
  }

  flush(): void {
    const { queryClient, registry } = this.catalog;
    const [all, maps, entries] = [this.#all, [...this.#maps], [...this.#entries]];
    if (registry.disposed || !(all || maps.length || entries.length)) return;
    this.#all = false;
    this.#maps.clear();
    this.#entries.clear();
    const invalidate = (): void => {
      if (all) {
        this.appliedToAll = registry.invalidatedAt;
        return void queryClient.invalidateQueries();
      }
      for (const map of maps) void queryClient.invalidateQueries({ queryKey: [map.name] });
      for (const entry of entries) if (!maps.includes(entry.map)) void refetch(entry);
    };
    notifyManager.batch(() => this.catalog.quietly(invalidate));
  }
}

/** What `invalidateQueries` does for one query, without its walk through the whole cache. */
export async function refetch({ query, removed }: Entry): Promise<void> {
  if (removed) return;
  query.invalidate();
  if (!query.isActive()) return;
  const fetching = query.fetch(undefined, { cancelRefetch: true }).catch(() => "the query's state has the error");
  if (query.state.fetchStatus !== "paused") await fetching;
}
