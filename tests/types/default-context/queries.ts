import { QueryInfinite, QueryMany, QueryOne, type EntityConstructorAny, type QueryManyOptions } from "@mobx-query/core";
import type { QueryClient } from "@tanstack/react-query";
import { expectTypeOf } from "vitest";
import { Book, book, library, load, shelf, Writer, type BookData, type WriterData } from "./library";

expectTypeOf(library.books.useQuery()).toEqualTypeOf<Book[]>();
expectTypeOf(library.books.useSuspenseQuery()).toEqualTypeOf<Book[]>();
expectTypeOf(shelf.books.useDeferredQuery({ lent: true })).toEqualTypeOf<Book[]>();
expectTypeOf(book.sequels.useQuery()).toEqualTypeOf<Book[]>();
expectTypeOf(library.book.useQuery("1")).toEqualTypeOf<Book | null>();
expectTypeOf(library.book.useSuspenseQuery("1")).toEqualTypeOf<Book>();
expectTypeOf(library.book.useDeferredQuery("1")).toEqualTypeOf<Book>();
expectTypeOf(book.translators.useQuery()).toEqualTypeOf<Writer[]>();
expectTypeOf(book.writer.useQuery()).toEqualTypeOf<Writer | null>();
expectTypeOf(library.writers.useQuery()).toEqualTypeOf<Writer[]>();
expectTypeOf(library.writers.useQuery(undefined, { open: true })).toEqualTypeOf<Writer[]>();
expectTypeOf(library.search.useQuery("sea").entities).toEqualTypeOf<Book[]>();
expectTypeOf(library.search.useSuspenseQuery("sea").hasNextPage).toEqualTypeOf<boolean>();

expectTypeOf(library.books.useIsFetching()).toEqualTypeOf<boolean>();
expectTypeOf(library.book.useQueryState("1").status).toEqualTypeOf<"pending" | "error" | "success">();
expectTypeOf(library.book.useQueryState("1").error).toEqualTypeOf<Error | null>();
expectTypeOf(library.books.prefetch()).toEqualTypeOf<Promise<void>>();
expectTypeOf(library.books.ensureData()).toEqualTypeOf<Promise<string[]>>();
expectTypeOf(library.book.ensureData("1")).toEqualTypeOf<Promise<string>>();
expectTypeOf(library.writers.getQueryIds()).toEqualTypeOf<number[]>();
expectTypeOf(library.books.getQueryKey()).toExtend<readonly unknown[]>();

// @ts-expect-error The query needs its args.
library.book.useSuspenseQuery();
// @ts-expect-error Its args are a string.
library.book.prefetch(1);
// @ts-expect-error The query takes no args.
library.books.useQuery("1");
// @ts-expect-error The meta has another shape.
library.writers.useQuery(undefined, { open: "yes" });
// @ts-expect-error A writer's id is a number.
library.writers.setQueryIds(["1"]);
// @ts-expect-error The record lacks fields that hydrate reads.
library.books.setQueryData([{ id: "1" }]);
// @ts-expect-error A fragment never suspends.
book.translators.useSuspenseQuery();
// @ts-expect-error A single entity has no list of ids.
library.book.getQueryIds("1");

const queryKey = () => ["key"];

new QueryMany({
  entity: Book,
  queryKey,
  queryFn: (lent: boolean, context) => {
    expectTypeOf(context.queryClient).toEqualTypeOf<QueryClient>();
    expectTypeOf(context.signal).toEqualTypeOf<AbortSignal>();
    // @ts-expect-error No such member is registered.
    void context.api;
    return load<BookData[]>(`/books?lent=${lent}`);
  },
  matches: (entity, args) => expectTypeOf([entity, args] as const).toEqualTypeOf<readonly [Book, boolean]>(),
  compare: (first, second) => first.title.localeCompare(second.title),
  retry: (failures, error) => failures < 3 && error.message !== "",
  retryDelay: (failures) => failures * 100,
  staleTime: 1000,
  gcTime: 1000,
  networkMode: "offlineFirst",
  persist: false,
});

new QueryInfinite({
  entity: Writer,
  queryKey,
  initialPageParam: "first",
  queryFn: (_: void, { pageParam }) => {
    expectTypeOf(pageParam).toEqualTypeOf<string>();
    return load<{ rows: WriterData[]; cursor: string | null }>(pageParam);
  },
  getNextPageParam: (page) => page.cursor,
  // @ts-expect-error The page has no such member.
  getRecords: (page) => page.items,
});

// @ts-expect-error These are another entity's records.
new QueryMany({ entity: Book, queryKey, queryFn: () => load<WriterData[]>("/") });
// @ts-expect-error A QueryOne fetches one record.
new QueryOne({ entity: Book, queryKey, queryFn: () => load<BookData[]>("/") });
// @ts-expect-error Only a fragment does without a queryFn.
new QueryMany({ entity: Book, queryKey });
// @ts-expect-error The key is a function.
new QueryMany({ entity: Book, queryKey: ["key"], queryFn: () => [] });
// @ts-expect-error A writer's id is a number.
new QueryOne({ entity: Writer, queryKey, queryFn: (id: string) => load<WriterData>(id), entityId: (id) => id });

/** The options types are enough to write a factory. */
function cachedList<Args, Class extends EntityConstructorAny>(options: QueryManyOptions<Args, void, Class>) {
  return new QueryMany({ staleTime: 60_000, ...options });
}
const named = cachedList({ entity: Writer, queryKey, queryFn: (name: string) => load<WriterData[]>(name) });
expectTypeOf(named.useQuery("A")).toEqualTypeOf<Writer[]>();
