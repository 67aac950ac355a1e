import type { QueryFunctionContext } from "@tanstack/react-query";
import { runInAction } from "mobx";
import type { Delivery } from "../entities/ambient.js";
import { isAllVolatile } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import { receive, recordReader, requireId } from "../entities/receive.js";
import { registryOf } from "../entities/registry.js";
import { fail } from "../values/errors.js";
import { type AppContext, extendContext } from "./context.js";
import type { Entry } from "./entry.js";
import { type AnyQueryOptions, mayPersist } from "./query-options.js";
import { recordsIn, requireRecords } from "./responses.js";
import type { Page } from "./shapes.js";
import { keepUsersWork } from "./users-work.js";

/** A response with more records than this is taken in slices, so that the page stays responsive. */
export const AT_ONCE = 10_000;
const SLICE = 1000;

/** Runs the app's `queryFn`, hydrates its records, and returns their ids for TanStack to cache. */
export async function fetchIds(
  appContext: AppContext,
  entry: Entry,
  options: AnyQueryOptions,
  args: unknown,
  origin: number,
  request: QueryFunctionContext,
): Promise<unknown> {
  const { shape } = entry;
  const { clock, sweeper } = registryOf(entry.map);
  const { pageParam } = request;
  const stopIfCancelled = cancelCheck(entry);
  const isFirstPage = shape.holds !== "pages" || isInitialPage(entry, pageParam);
  const delivery = { began: clock.tick(), time: Date.now(), volatile: isVolatile(entry, options) };
  if (isFirstPage || !sweeper.fetches.has(entry)) entry.began = delivery.began;
  sweeper.fetches.add(entry);

  const context = extendContext(appContext, {
    pageParam,
    get signal() {
      return request.signal;
    },
  });
  const response = await options.queryFn!(args, context);
  stopIfCancelled();

  const records = shape.holds === "one" ? [response] : recordsIn(entry, options, response);
  const info = options.getInfo?.(response);
  const ids =
    shape.holds === "list" && records.length > AT_ONCE
      ? await hydrateInSlices(entry, records, origin, delivery, stopIfCancelled)
      : hydrateRecords(entry, records, origin, delivery);
  if (isFirstPage && shape.holds !== "one") keepUsersWork(entry, ids);
  const data = dataOf(entry, options, response, ids);
  entry.nextInfo = { value: info };
  if (!isFirstPage) return data;
  const stamp = stampFor(entry, delivery);
  entry.stored = !delivery.volatile;
  entry.nextStamp = stamp;
  if (shape.holds === "pages" || !entry.hasData || entry.stamp <= stamp) return data;
  // Another tab has brought a later list meanwhile.
  entry.nextStamp = entry.nextInfo = undefined;
  return entry.data;
}

/** Call as a fetch begins. The function that it returns throws once that fetch is cancelled or replaced. */
export function cancelCheck(entry: Entry): () => void {
  const { query } = entry;
  const attempt = query.promise;
  return () => {
    const isOver = entry.removed || query.promise !== attempt || query.state.fetchStatus === "idle";
    if (isOver || registryOf(entry.map).disposed) fail("The fetch was cancelled.");
  };
}

function isInitialPage({ query }: Entry, pageParam: unknown): boolean {
  const pageParams = (query.state.data as { pageParams?: unknown[] } | undefined)?.pageParams;
  const initial = pageParams?.[0] ?? (query.options as { initialPageParam?: unknown }).initialPageParam;
  return !query.state.fetchMeta?.fetchMore && pageParam === initial;
}

/** A fragment of an entity that stays off the disk does so too. */
export function isVolatile({ owner }: Entry, options: AnyQueryOptions): boolean {
  return !mayPersist(options) || isAllVolatile(owner?.layers ?? []);
}

/** An answer speaks for the time at which it came, unless a write settled while it was on its way. */
export function stampFor({ map }: Entry, { began }: Delivery): number {
  const { clock } = registryOf(map);
  return clock.lastOutcome > began ? began : clock.tick();
}

/** Hydrates what the app gave to `setQueryData`, and returns what TanStack should cache for it. */
export function hydrateGiven(
  entry: Entry,
  options: AnyQueryOptions,
  given: unknown,
  origin: number,
  delivery: Delivery,
): unknown {
  const { holds } = entry.shape;
  let records = [given];
  if (holds === "pages") records = recordsIn(entry, options, given);
  if (holds === "list") records = requireRecords(entry, given, "Give `setQueryData` the records alone.");
  const ids = hydrateRecords(entry, records, origin, delivery);
  if (holds === "list" && entry.shape.isFragment) keepUsersWork(entry, ids);
  const data = dataOf(entry, options, given, ids);
  return holds === "pages" ? { pages: [data], pageParams: [options.initialPageParam] } : data;
}

function dataOf(
  { shape }: Entry,
  options: AnyQueryOptions,
  response: unknown,
  ids: EntityId[],
): EntityId | EntityId[] | Page {
  if (shape.holds === "pages") return { ids, next: options.getNextPageParam!(response) ?? null };
  return shape.holds === "list" ? ids : ids[0]!;
}

export async function hydrateInSlices(
  entry: Entry,
  records: unknown[],
  origin: number,
  delivery: Delivery,
  stopIfCancelled: () => void,
): Promise<EntityId[]> {
  const arrived = registryOf(entry.map).clock.tick();
  const ids = new Set<EntityId>();
  for (let start = 0; start < records.length; start += SLICE) {
    for (const id of hydrateRecords(entry, records.slice(start, start + SLICE), origin, delivery, arrived)) ids.add(id);
    await nextTask();
    stopIfCancelled();
  }
  return [...ids];
}

/** A hidden tab throttles timers, but not the scheduler. */
function nextTask(): Promise<void> {
  const { scheduler } = globalThis as { scheduler?: { postTask(task: () => void): Promise<void> } };
  return new Promise((resolve) => void (scheduler ? scheduler.postTask(resolve) : setTimeout(resolve)));
}

export function hydrateRecords(
  entry: Entry,
  records: unknown[],
  origin: number,
  delivery: Delivery,
  at?: number,
): EntityId[] {
  const { map } = entry;
  return runInAction(() => {
    const arrivals = records.map(recordReader(map, origin, delivery));
    const ids = arrivals.map((arrival) => requireId(map, arrival));
    const arrived = at ?? registryOf(map).clock.tick();
    const slots = arrivals.map(({ layer }, index) => receive(map, ids[index]!, layer, delivery, arrived));
    return [...new Set(slots)].map((slot) => slot.id);
  });
}
