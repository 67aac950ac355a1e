import type { InfiniteData } from "@tanstack/react-query";
import type { EntityId } from "../entities/pending-write.js";

/** What a query keeps in the TanStack cache: a list of ids, one id, or pages of ids. */
export interface Shape {
  readonly prefix: string;
  readonly holds: "list" | "one" | "pages";
  readonly isFragment: boolean;
}

export interface Page {
  ids: EntityId[];
  /** The next page's param, read from the response while we had it. */
  next?: unknown;
}

export const MANY: Shape = { prefix: "__query__many__", holds: "list", isFragment: false };
export const DELTA: Shape = { prefix: "__query__delta__", holds: "list", isFragment: false };
export const ONE: Shape = { prefix: "__query__one__", holds: "one", isFragment: false };
export const INFINITE: Shape = { prefix: "__query__infinite__", holds: "pages", isFragment: false };
export const FRAGMENT_MANY: Shape = { prefix: "__query__fragment__many__", holds: "list", isFragment: true };
export const FRAGMENT_ONE: Shape = { prefix: "__query__fragment__one__", holds: "one", isFragment: true };

const SHAPES = [MANY, DELTA, ONE, INFINITE, FRAGMENT_MANY, FRAGMENT_ONE];

export function shapeOfKey(key: readonly unknown[]): Shape | undefined {
  return SHAPES.find(({ prefix }) => prefix === key[1]);
}

export function idsIn({ holds }: Shape, data: unknown): readonly EntityId[] {
  if (data == null) return [];
  if (holds === "pages") return (data as InfiniteData<Page>).pages.flatMap((page) => page.ids);
  return holds === "list" ? (data as EntityId[]) : [data as EntityId];
}

export function mapIds(shape: Shape, data: unknown, change: (id: EntityId) => EntityId): unknown {
  return shape.holds === "one"
    ? change(data as EntityId)
    : changeIds(shape, data, (ids) => [...new Set(ids.map(change))]);
}

/** The data of a list or of pages, with other ids in each. */
export function changeIds(
  { holds }: Shape,
  data: unknown,
  change: (ids: EntityId[], isLast: boolean) => EntityId[],
): unknown {
  if (holds !== "pages") return change(data as EntityId[], true);
  const { pages, pageParams } = data as InfiniteData<Page>;
  return { pages: pages.map((page) => ({ ...page, ids: change(page.ids, page === pages.at(-1)) })), pageParams };
}
