import { notifyManager, type Query, type QueryClient, type QueryKey } from "@tanstack/react-query";
import type { IdentityMap, Slot } from "../entities/identity-map.js";
import { type Registry, registryOf } from "../entities/registry.js";
import { Entry } from "./entry.js";
import { isFetchingPage } from "./next-page.js";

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
  readonly #queries = new Set<Query>();
  readonly #waitingForPage = new WeakSet<Query>();

  /** `quietly` runs a change without telling the persister: the stamps already say what is invalid. */
  constructor(
    private readonly registry: Registry,
    private readonly queryClient: QueryClient,
    private readonly quietly: (change: () => void) => void,
  ) {}

  add(strategy: string, map: IdentityMap, slots: readonly Slot[], stamp: number): void {
    if (strategy === "all-queries") {
      this.#all = true;
      registryOf(map).invalidatedAt = Math.max(registryOf(map).invalidatedAt, stamp);
    } else if (strategy === "all-entity-queries") {
      this.#maps.add(map);
      map.invalidatedAt = Math.max(map.invalidatedAt, stamp);
    } else if (strategy === "referenced-queries") {
      this.registry.entityInvalidatedAt = Math.max(this.registry.entityInvalidatedAt, stamp);
      for (const slot of slots) {
        slot.invalidatedAt = Math.max(slot.invalidatedAt, stamp);
        for (const holder of slot.holders) if (holder instanceof Entry) this.#queries.add(holder.query);
      }
    }
    // A delta that kept no cursor because of a write may show its entity, though the feed has left that out. Its sync is
    // unfinished, whatever the strategy.
    for (const list of map.adopters) {
      if (list instanceof Entry && list.members && list.members.cursor === undefined) this.#queries.add(list.query);
    }
  }

  /** For an answer that was asked for before an invalidation. TanStack would take it as fresh. */
  again({ query }: { query: Query }): void {
    this.#queries.add(query);
    queueMicrotask(() => this.deferred || this.flush());
  }

  /** Call when any query, plain ones included, has stopped fetching. */
  fetchEnded(query: Query): void {
    if (this.#waitingForPage.delete(query)) this.again({ query });
  }

  flush(): void {
    const { queryClient, registry } = this;
    const all = this.#all;
    const names = [...this.#maps].map((map) => map.name);
    const queries = [...this.#queries];
    if (registry.disposed || !(all || names.length || queries.length)) return;
    this.#all = false;
    this.#maps.clear();
    this.#queries.clear();

    const cache = queryClient.getQueryCache();
    const invalidate = (filters: { queryKey?: QueryKey }): void => {
      for (const query of cache.findAll({ ...filters, predicate: isFetchingPage })) this.#waitForPage(query);
      void queryClient.invalidateQueries({ ...filters, predicate: (query) => !isFetchingPage(query) });
    };
    notifyManager.batch(() =>
      this.quietly(() => {
        if (all) {
          this.appliedToAll = registry.invalidatedAt;
          return invalidate({});
        }
        for (const name of names) invalidate({ queryKey: [name] });
        for (const query of queries) {
          if (names.includes(query.queryKey[0] as string) || cache.get(query.queryHash) !== query) continue;
          if (isFetchingPage(query)) this.#waitForPage(query);
          else void refetch(query);
        }
      }),
    );
  }

  /** A refetch would cancel the page that the user is waiting for, so it comes after. */
  #waitForPage(query: Query): void {
    query.invalidate();
    this.#waitingForPage.add(query);
  }
}

/** What `invalidateQueries` does for one query, without its walk through the whole cache. */
export async function refetch(query: Query): Promise<void> {
  query.invalidate();
  if (!query.isActive()) return;
  const fetching = query.fetch(undefined, { cancelRefetch: true }).catch(() => "the query's state has the error");
  if (query.state.fetchStatus !== "paused") await fetching;
}
