import type { Query } from "@tanstack/react-query";

/** Exempts a query from `gcTime`. TanStack never lowers a query's `gcTime`, but leaves a running timer running. */
export function keepInCache(query: Query): void {
  if (query.gcTime === Infinity) return;
  query.gcTime = Infinity;
  (query as unknown as { clearGcTimeout(): void }).clearGcTimeout();
}
