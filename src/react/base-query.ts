import type { QueryKey } from "@tanstack/react-query";
import type { AnyQueryOptions } from "../queries/query-options.js";
import { QuerySource } from "../queries/query-source.js";
import type { Shape } from "../queries/shapes.js";
import { type QueryState, useQueryState } from "./use-query-state.js";

/** Lets the query classes reach their source without showing it in autocomplete. */
export let sourceOf: (query: BaseQuery<never, never>) => QuerySource;

/** What every query class has. */
export abstract class BaseQuery<TArgs, TResponse> {
  readonly #source: QuerySource;

  static {
    sourceOf = (query) => query.#source;
  }

  protected constructor(shape: Shape, options: object, Source = QuerySource) {
    this.#source = new Source(shape, options as AnyQueryOptions);
  }

  /** Fetches, unless the cached data is fresh. It never rejects. */
  prefetch(args: TArgs): Promise<void> {
    return this.#source.prefetch(args);
  }

  /** Marks the cached data as stale, and refetches it if a component shows it. */
  invalidate(args: TArgs): Promise<void> {
    return this.#source.invalidate(args);
  }

  /** Hydrates and caches data as if a fetch had returned it. */
  setQueryData(data: TResponse, args: TArgs): void {
    this.#source.setData(data, args);
  }

  /** The key under which TanStack caches the ids. */
  getQueryKey(args: TArgs): QueryKey {
    return this.#source.key(args);
  }

  /** Whether a fetch is running, the first or a later one. */
  useIsFetching(args: TArgs): boolean {
    return useQueryState(this.#source, args, (state) => state.isFetching);
  }

  /** How the fetch stands. This hook starts none. */
  useQueryState(args: TArgs): QueryState {
    return useQueryState(this.#source, args, (state) => state);
  }
}
