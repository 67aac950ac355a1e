import { notifyManager } from "@tanstack/react-query";
import { useMemo, useSyncExternalStore } from "react";
import type { QuerySource } from "../queries/query-source.js";
import { sameMembers } from "../values/equal.js";

/** How a query's fetch stands. */
export interface QueryState {
  status: "pending" | "error" | "success";
  error: Error | null;
  isFetching: boolean;
  /** It would fetch, but is waiting for the network. */
  isPaused: boolean;
  /** When its data came, in milliseconds since 1970, or 0. */
  dataUpdatedAt: number;
}

function stateOf({ catalog }: QuerySource, hash: string): QueryState {
  const { status = "pending", error = null, fetchStatus, dataUpdatedAt = 0 } = catalog.cache.get(hash)?.state ?? {};
  return { status, error, isFetching: fetchStatus === "fetching", isPaused: fetchStatus === "paused", dataUpdatedAt };
}

/** Watches a query without making it fetch. */
export function useQueryState<T>(source: QuerySource, args: unknown, select: (state: QueryState) => T): T {
  const hash = source.catalog.hashOf(source.key(args));
  const store = useMemo(() => {
    let last = stateOf(source, hash);
    return {
      subscribe(render: () => void): () => void {
        const renderSoon = notifyManager.batchCalls(render);
        return source.catalog.cache.subscribe(({ query }) => query.queryHash === hash && renderSoon());
      },
      read(): QueryState {
        const state = stateOf(source, hash);
        return sameMembers(Object.values(state), Object.values(last)) ? last : (last = state);
      },
    };
  }, [source, hash]);
  const read = (): T => select(store.read());
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is a closure
  return useSyncExternalStore(store.subscribe, read, read);
}
