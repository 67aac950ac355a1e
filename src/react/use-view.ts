import {
  InfiniteQueryObserver,
  QueryObserver,
  useInfiniteQuery,
  type UseInfiniteQueryResult,
  useQuery,
} from "@tanstack/react-query";
import { reaction } from "mobx";
import { useCallback, useEffect, useReducer, useSyncExternalStore } from "react";
import type { Entry } from "../queries/entry.js";
import type { QuerySource } from "../queries/query-source.js";
import { type View, viewOf } from "../queries/view.js";
import { isThenable } from "../values/errors.js";
import { usePrevious } from "./use-previous.js";

/** Renders again when the view changes, in a component that is no `observer` too. */
function useViewOf(source: QuerySource, entry: Entry | undefined): View | undefined {
  const view = entry && viewOf(entry, source.catalog.mayBeStale);
  const subscribe = useCallback((render: () => void) => (view ? reaction(() => view.get(), render) : () => {}), [view]);
  const read = useCallback(() => view?.get(), [view]);
  return useSyncExternalStore(subscribe, read, read);
}

/** What a hook shows for an entry, and whether that is a list which stands in for its data. */
export function useView(source: QuerySource, entry: Entry): View & { isStandIn: boolean } {
  const view = useViewOf(source, entry)!;
  const previous = useViewOf(source, usePrevious(source, entry));
  return { ...view, entities: (previous ?? view).entities, isStandIn: previous !== undefined || entry.showsCollection };
}

function useRenderAfter(promise: Promise<void> | undefined): void {
  const [, render] = useReducer((count: number) => count + 1, 0);
  useEffect(() => void promise?.then(render), [promise]);
}

/**
 * Entities come from the view; TanStack's hook is there to fetch, suspend and throw. So it is told to render only
 * for what the view can't say, and to keep still until the query has had its chance to come from the disk.
 */
export function useFetchedView(
  source: QuerySource,
  args: unknown,
  mode: { suspend: true } | { suspend: false; meta: unknown },
): [View, UseInfiniteQueryResult, Entry] {
  const entry = source.open(args);
  const view = useView(source, entry);
  const restoring = source.restoring(entry);
  const suspends = mode.suspend && !view.isStandIn;
  const mustWait = suspends && !entry.hasData && !view.last;
  source.catalog.variants.expectMount(entry);
  useRenderAfter(restoring);
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- React 18 suspends on a thrown promise
  if (mustWait && restoring) throw restoring;

  const { enabled } = source.options;
  const allowed = mode.suspend || (typeof enabled === "function" ? enabled(mode.meta, args) : enabled);
  const isPaged = source.shape.holds === "pages";
  const options = {
    ...source.tanstackOptions(entry),
    ...((view.premature || allowed !== undefined) && { enabled: !view.premature && Boolean(allowed) }),
    ...(suspends && { suspense: mustWait || entry.hasData, throwOnError: () => !entry.hasData && !view.last }),
    ...(view.isStandIn && { throwOnError: false }),
    subscribed: !restoring,
    placeholderData: undefined,
    notifyOnChangeProps: [
      ...(mode.suspend ? ["isPending"] : []),
      ...(isPaged ? ["hasNextPage", "isFetchingNextPage"] : []),
    ],
  };
  // On a change of key, older TanStack releases fetch with the query's own options, and ours is built with none.
  // Making an observer hands them over.
  const Observer = (isPaged ? InfiniteQueryObserver : QueryObserver) as typeof QueryObserver;
  if (mustWait) new Observer(source.catalog.queryClient, options as never);
  const useTanStack = isPaged ? useInfiniteQuery : useQuery;
  try {
    return [view, (useTanStack as typeof useInfiniteQuery)(options as never, source.catalog.queryClient), entry];
  } catch (thrown) {
    throw isThenable(thrown) ? source.suspension(entry, thrown) : thrown;
  }
}
