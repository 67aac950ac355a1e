import type { Query } from "@tanstack/react-query";
import { DELTA } from "./shapes.js";

/** Whether a query is adding to its list, which a refetch had better not interrupt. */
export function isFetchingPage({ state, queryKey }: Query): boolean {
  return state.fetchStatus !== "idle" && (state.fetchMeta?.fetchMore !== undefined || queryKey[1] === DELTA.prefix);
}

/**
 * Gets a query's next page, whatever refetches come between. TanStack runs one fetch of a query at a time, so `request`
 * may only join a refetch that is out, and a later refetch may replace it. Either way the page is asked for again.
 */
export async function getNextPage(query: Query, request: () => Promise<unknown>): Promise<void> {
  for (let previous: unknown; ;) {
    const done = request();
    const attempt = query.state.fetchStatus === "idle" ? undefined : query.promise;
    const isPage = isFetchingPage(query);
    const replaced = attempt?.then(
      () => false,
      // A reset replaces the fetch too, but it asks for the first page alone.
      (error: { silent?: boolean } | undefined) =>
        error?.silent === true && query.promise !== undefined && query.state.data !== undefined,
    );
    await done;
    if (attempt === previous || !attempt || (isPage && !(await replaced))) return;
    previous = attempt;
  }
}
