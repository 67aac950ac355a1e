import type { QueryClient } from "@tanstack/react-query";

/** The least that a client's context holds. */
export interface MQClientContext {
  queryClient: QueryClient;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- apps augment it by this name
  namespace MobXQuery {
    /** Add a `context` member that extends `MQClientContext` to type your own context everywhere. */
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps add the member
    interface RegisteredContext {}
  }
}

export type AppContext = MobXQuery.RegisteredContext extends { context: infer TContext extends MQClientContext }
  ? TContext
  : MQClientContext;

/** Keeps the prototype and the getters of both: reading TanStack's `signal` changes how a query is cancelled. */
export function extendContext<TExtra extends object>(context: AppContext, extra: TExtra): AppContext & TExtra {
  const members = { ...Object.getOwnPropertyDescriptors(context), ...Object.getOwnPropertyDescriptors(extra) };
  return Object.create(Object.getPrototypeOf(context) as object, members) as AppContext & TExtra;
}
