import { type QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { renderHook } from "@testing-library/react";

/** A `wrapper` that gives what is rendered an app's `QueryClient`. */
export function providerFor({ queryClient }: { queryClient: QueryClient }) {
  return ({ children }: any) => <QueryClientProvider client={queryClient}>{children}</QueryClientProvider>;
}

export function show<Result>(app: { queryClient: QueryClient }, useHook: () => Result) {
  return renderHook(useHook, { wrapper: providerFor(app) }).result;
}
