import {
  QueryDelta,
  QueryFragmentMany,
  QueryInfinite,
  QueryMany,
  QueryOne,
  type EntityConstructorAny,
  type QueryInfiniteOptions,
  type QueryManyOptions,
} from "@mobx-query/core";
import { expectTypeOf } from "vitest";
import { Book, load, Writer, type BookData, type WriterData } from "./library";

interface Envelope<Row> {
  count: number;
  next: number | null;
  results: Row[];
}

const queryKey = () => ["key"];

const numbered = new QueryMany({
  entity: Book,
  queryKey,
  queryFn: (page: number, { signal }) => load<Envelope<BookData>>(`/books?page=${page}&${signal.aborted}`),
  getRecords: (response) => response.results,
  getInfo: ({ count }) => ({ count }),
  matches: (_, page, { isListed, isNew }) => isListed || (isNew && page === 1),
  whileUnfetched: "previous",
  maxStored: 5,
  refetchInterval: (query) => (query.state.error ? false : 5000),
  refetchIntervalInBackground: true,
  refetchOnMount: "always",
  refetchOnWindowFocus: false,
  refetchOnReconnect: true,
  meta: { persist: false },
});
expectTypeOf(numbered.useQuery(1)).toEqualTypeOf<Book[]>();
expectTypeOf(numbered.useInfo(1)).toEqualTypeOf<{ count: number } | undefined>();
expectTypeOf(numbered.setQueryData).parameter(0).toEqualTypeOf<readonly BookData[]>();

const counted = new QueryMany({
  entity: Book,
  queryKey,
  queryFn: () => load<BookData[]>("/"),
  getInfo: (books) => books.map((book) => book.title),
});
expectTypeOf(counted.useInfo()).toEqualTypeOf<string[] | undefined>();

const paged = new QueryInfinite({
  entity: Writer,
  queryKey,
  initialPageParam: 1,
  queryFn: (_: void, { pageParam }) => load<Envelope<WriterData>>(`/writers?page=${pageParam}`),
  getNextPageParam: (page) => page.next,
  getRecords: (page) => page.results,
  getInfo: (page) => page.count,
});
expectTypeOf(paged.useInfo()).toEqualTypeOf<number | undefined>();

const envelope = () => load<Envelope<BookData>>("/");
// @ts-expect-error An envelope needs getRecords.
new QueryMany({ entity: Book, queryKey, queryFn: envelope });
// @ts-expect-error These are no records.
new QueryMany({ entity: Book, queryKey, queryFn: envelope, getRecords: (response) => response.count });
// @ts-expect-error These are another entity's records.
new QueryMany({ entity: Writer, queryKey, queryFn: envelope, getRecords: (response) => response.results });
// @ts-expect-error There is no such mode.
new QueryMany({ entity: Book, queryKey, queryFn: () => [], whileUnfetched: "stale" });
// @ts-expect-error Only lists have this option.
new QueryOne({ entity: Book, queryKey, queryFn: () => load<BookData>("/"), whileUnfetched: "previous" });
// @ts-expect-error A fragment is never refetched.
new QueryFragmentMany({ entity: Book, queryKey, refetchInterval: 1000 });
// @ts-expect-error The query needs its args.
numbered.useInfo();

// The type parameters for the response and the info come last, and may be left out.
expectTypeOf(numbered).toExtend<QueryMany<number, void, typeof Book>>();
expectTypeOf(paged).toExtend<QueryInfinite<void, void, typeof Writer, Envelope<WriterData>, number>>();
expectTypeOf<QueryInfiniteOptions<void, void, typeof Book, string, number>["initialPageParam"]>().toBeNumber();
new QueryMany<string, void, typeof Book>({ entity: Book, queryKey, queryFn: (path) => load<BookData[]>(path) });
export const annotated: QueryMany<void, void, typeof Book> = new QueryMany({
  entity: Book,
  queryKey,
  queryFn: envelope,
  getRecords: (response) => response.results,
});

/** A generic `load` learns its type from the entity. */
new QueryMany({ entity: Book, queryKey, queryFn: () => load("/") });

/** Literals in records are not widened. */
declare class Lamp extends Book {
  hydrate(data: BookData | { id: string; state: "on" | "off" }): void;
}
new QueryMany({
  entity: Lamp,
  queryKey,
  queryFn: (_: void, { signal }) => Promise.resolve([{ id: String(signal.aborted), state: "on" }]),
});

export function ofBooks<Row extends BookData>(queryFn: () => Promise<Row[]>) {
  return new QueryMany({ entity: Book, queryKey, queryFn });
}

interface Named<Args, Class extends EntityConstructorAny> extends QueryManyOptions<Args, void, Class> {
  name: string;
}

export class NamedList<Args, Class extends EntityConstructorAny> extends QueryMany<Args, void, Class> {
  constructor(options: Named<Args, Class>) {
    super({ ...options, matches: (entity, args) => options.matches?.(entity, args) ?? true });
  }
}

/** The options type is enough for a factory of lists in envelopes. */
function restList<Args, Class extends EntityConstructorAny, Response, Info>(
  options: QueryManyOptions<Args, void, Class, Response, Info> &
    Required<Pick<QueryManyOptions<Args, void, Class, Response, Info>, "getRecords">>,
) {
  return new QueryMany(options);
}
const made = restList({
  entity: Book,
  queryKey,
  queryFn: envelope,
  getRecords: (r) => r.results,
  getInfo: (r) => r.count,
});
expectTypeOf(made.useInfo).returns.toEqualTypeOf<number | undefined>();

interface Changes {
  records: BookData[];
  deletedIds: Book["id"][];
  cursor: number;
  total: number;
}

const synced = new QueryDelta({
  entity: Book,
  queryKey,
  queryFn: (shelf: string, { cursor, signal }) => load<Changes>(`/${shelf}?since=${cursor ?? 0}&${signal.aborted}`),
  getInfo: ({ total }) => total,
  matches: (book, shelf) => book.title.startsWith(shelf),
  compare: (a, b) => a.title.localeCompare(b.title),
  staleTime: 1000,
});
expectTypeOf(synced.useQuery("a")).toEqualTypeOf<Book[]>();
expectTypeOf(synced.useSuspenseQuery("a")).toEqualTypeOf<Book[]>();
expectTypeOf(synced.useDeferredQuery("a")).toEqualTypeOf<Book[]>();
expectTypeOf(synced.useInfo("a")).toEqualTypeOf<number | undefined>();
expectTypeOf(synced.getQueryIds("a")).toEqualTypeOf<Book["id"][]>();
expectTypeOf(synced.setQueryData).parameter(0).toEqualTypeOf<readonly BookData[]>();

const unannotated = new QueryDelta({
  entity: Book,
  queryKey,
  queryFn: async (_: void, context) => {
    const { records, cursor } = await load<Changes>(`/?since=${encodeURIComponent(context.cursor ?? "")}`);
    return { records, cursor: { after: cursor }, hasMore: records.length > 0 };
  },
});
expectTypeOf(unannotated.useQuery()).toEqualTypeOf<Book[]>();

new QueryDelta({
  entity: Book,
  queryKey,
  queryFn: (_: void, { cursor }: { cursor: number | undefined }) => load<Changes>(`/?since=${cursor}`),
});
// @ts-expect-error -- the cursor that it reads is not the one that it returns
new QueryDelta({ entity: Book, queryKey, queryFn: (_: void, at: { cursor?: string }) => load<Changes>(at.cursor!) });
// @ts-expect-error -- a delta needs a cursor
new QueryDelta({ entity: Book, queryKey, queryFn: () => load<{ records: BookData[] }>("/") });
// @ts-expect-error -- records alone are no delta
new QueryDelta({ entity: Book, queryKey, queryFn: () => load<BookData[]>("/") });
// @ts-expect-error -- these are another class's records
new QueryDelta({ entity: Book, queryKey, queryFn: () => load<{ records: WriterData[]; cursor: string }>("/") });
