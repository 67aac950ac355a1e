import {
  BatchUpdateMutation,
  CreateMutation,
  DeleteMutation,
  MQClient,
  QueryFragmentOne,
  QueryMany,
  UpdateMutation,
  type MQClientContext,
} from "@mobx-query/core";
import { QueryClient } from "@tanstack/react-query";
import { expectTypeOf } from "vitest";
import { Book, book, type BookData } from "../default-context/library";

interface Api {
  book(): Promise<BookData>;
  books(): Promise<BookData[]>;
}

interface AppContext extends MQClientContext {
  api: Api;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- The library reads the context's type from here.
  namespace MobXQuery {
    interface RegisteredContext {
      context: AppContext;
    }
  }
}

declare const api: Api;
const queryClient = new QueryClient();
const queryKey = () => ["key"];

new MQClient({ context: { queryClient, api }, entities: [Book], rootStore: () => ({}) });
// @ts-expect-error The context lacks what the app registered.
new MQClient({ context: { queryClient }, entities: [Book], rootStore: () => ({}) });

new QueryMany({ entity: Book, queryKey, queryFn: (_: void, context) => context.api.books() });
new QueryFragmentOne({ entity: Book, queryKey, queryFn: (_: void, context) => context.api.book() });
// @ts-expect-error The api has no such method.
new QueryMany({ entity: Book, queryKey, queryFn: (_: void, context) => context.api.shelves() });

/** A query that takes no args may leave its first parameter without a type. */
new QueryMany({ entity: Book, queryKey, queryFn: (_, context) => context.api.books() }).useQuery();

new CreateMutation({
  entity: Book,
  mutationFn: async (_: object, _book, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
  onMutate: (_, _book, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
  onError: (_error, _, _book, _result, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
});

new UpdateMutation({
  entity: Book,
  instance: book,
  mutationFn: async (_, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
  onSuccess: (_book, _result, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
});

new DeleteMutation({
  entity: Book,
  instance: book,
  mutationFn: async (_, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
  onSettled: (_book, _error, _result, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
});

new BatchUpdateMutation({
  entity: Book,
  mutationFn: async (_books, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
  onSuccess: (_books, context) => expectTypeOf(context.api).toEqualTypeOf<Api>(),
});
