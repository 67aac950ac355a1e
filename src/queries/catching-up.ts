import type { QueryFunctionContext } from "@tanstack/react-query";
import { runInAction } from "mobx";
import type { Delivery } from "../entities/ambient.js";
import type { EntityConstructorAny } from "../entities/entity.js";
import { isEntityId } from "../entities/instances.js";
import { isOnServer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import { receiveDeletes } from "../entities/pushes.js";
import { registryOf } from "../entities/registry.js";
import { equal } from "../values/equal.js";
import { fail } from "../values/errors.js";
import { isObject } from "../values/kinds.js";
import { revive, snapshot } from "../values/snapshot.js";
import { catalogOf } from "./catalog.js";
import { type AppContext, extendContext } from "./context.js";
import type { Entry } from "./entry.js";
import { crossesOwnWrite } from "./crossed-writes.js";
import { AT_ONCE, cancelCheck, hydrateInSlices, hydrateRecords, isVolatile, stampFor } from "./fetching.js";
import { Members } from "./members.js";
import type { AnyQueryOptions, Delta } from "./query-options.js";
import { describe, requireRecords } from "./responses.js";
import { keepUsersWork } from "./users-work.js";

type AnyDelta = Delta<EntityConstructorAny, unknown>;

/** How far the pages of one sync have come. */
interface Run {
  /** The cursor of the last page, and that of the last `reset`. */
  next?: unknown;
  restartedAt?: unknown;
  /** A new list that waits until it is whole, so that the old one can show meanwhile. */
  hidden?: Members;
  /** The list keeps the cursor from before a page that the next sync has to bring again. */
  isHeldBack?: boolean;
}

/** Runs a `QueryDelta`'s `queryFn` until it has no more, and returns the ids. Each page is shown and stored at once. */
export async function catchUp(
  appContext: AppContext,
  entry: Entry,
  options: AnyQueryOptions,
  args: unknown,
  origin: number,
  request: QueryFunctionContext,
): Promise<unknown> {
  const { map } = entry;
  const { clock, sweeper } = registryOf(map);
  const stopIfCancelled = cancelCheck(entry);
  const began = (entry.began = clock.tick());
  sweeper.fetches.add(entry);
  let run: Run = {};

  for (;;) {
    const shown = entry.members;
    const shownCursor = shown?.cursor;
    const asked = (run.hidden ?? shown) && (run.next ?? shownCursor);
    // Another tab or the app may change the list while a request is out. Its answer is then about another list.
    const isOvertaken = (): boolean =>
      shownCursor === undefined ? entry.members !== shown : !equal(entry.members?.cursor, shownCursor);
    const delivery = { began: clock.tick(), time: Date.now(), volatile: isVolatile(entry, options) };
    const context = extendContext(appContext, {
      cursor: revive(asked),
      get signal() {
        return request.signal;
      },
    });
    const response = await options.queryFn!(args, context as never);
    stopIfCancelled();
    const { records, deletedIds, cursor, hasMore, reset } = readDelta(entry, options, response);
    if (hasMore && equal(cursor, reset ? run.restartedAt : asked)) {
      fail(
        `The query ${entry.hash} got \`hasMore\` with a cursor that didn't move, so it would ask for ever. Have its \`queryFn\` send \`context.cursor\`, and return the cursor of the next page.`,
      );
    }
    const info = options.getInfo?.(response);
    let ids: EntityId[] | undefined;
    if (records.length > AT_ONCE && !isOvertaken()) {
      ids = await hydrateInSlices(entry, records, origin, delivery, stopIfCancelled);
    }
    if (isOvertaken()) {
      run = {};
      continue;
    }

    runInAction(() => {
      ids ??= hydrateRecords(entry, records, origin, delivery);
      if (reset) run = { restartedAt: cursor };
      const isFromNothing = reset || asked === undefined;
      const members = isFromNothing ? new Members() : (run.hidden ?? entry.members!);
      run.next = cursor;
      // A sync from nothing tells of a delete by leaving the entity out.
      const unnamed = isFromNothing ? [...map.local].map(({ id }) => id) : [];
      run.isHeldBack ||= crossesOwnWrite(map, [...ids, ...deletedIds, ...unnamed], delivery.began);
      if (!run.isHeldBack) members.cursor = cursor;
      takePage(entry, members, ids, deletedIds, delivery);
      run.hidden = hasMore && members !== entry.members && entry.hasData && entry.slots.length ? members : undefined;
      if (run.hidden) return entry.query.invalidate();
      entry.stored = !delivery.volatile;
      entry.setInfo(info);
      show(entry, members === entry.members ? members : inPlaceOfShown(entry, members));
    });
    if (!hasMore) {
      // Until the last page, the list can't speak for what was created or edited here.
      entry.nextStamp = stampFor(entry, { ...delivery, began });
      return entry.data;
    }
    stopIfCancelled();
  }
}

function readDelta(
  entry: Entry,
  options: AnyQueryOptions,
  response: unknown,
): AnyDelta & { records: unknown[]; deletedIds: readonly EntityId[] } {
  const lacks = (what: string, got: unknown): never =>
    fail(`The query ${entry.hash} needs ${what}, but got ${describe(got)}. ${fix}`);
  const fix = "Have its `queryFn` return `{ records, cursor }`, with any of `deletedIds`, `hasMore` and `reset`.";
  if (!isObject(response) || Array.isArray(response)) lacks("a delta", response);
  const { records, deletedIds, cursor, hasMore, reset } = response as AnyDelta;
  if (cursor == null) lacks("a `cursor` in each delta, even in an empty one", cursor);
  if (deletedIds != null && !(Array.isArray(deletedIds) && deletedIds.every(isEntityId))) {
    const got: unknown = Array.isArray(deletedIds) ? deletedIds.find((id) => !isEntityId(id)) : deletedIds;
    lacks("`deletedIds` to be an array of strings or numbers", got);
  }
  return {
    records: requireRecords(entry, options.getRecords ? options.getRecords(response) : records, fix),
    deletedIds: deletedIds ?? [],
    cursor: snapshot(cursor),
    hasMore,
    reset,
  };
}

function takePage(
  entry: Entry,
  members: Members,
  ids: readonly EntityId[],
  deletedIds: readonly EntityId[],
  delivery: Delivery,
): void {
  const { map } = entry;
  const { storage } = registryOf(map);
  const list = members === entry.members ? entry : undefined;
  for (const id of ids) {
    const slot = map.slot(id);
    members.put(slot, list);
    // The cursor is believed only if this very row is stored, even where it is no news to this tab.
    if (!delivery.volatile) storage?.entityChanged(slot);
  }
  if (deletedIds.length) receiveDeletes(map, deletedIds, delivery);
  for (const id of deletedIds) members.noteIfDeleted(map.slot(id));
  members.remove(members.gone, list);
}

/** New members as they should be shown. While they were hidden, they heard of no create's answer and of no edit. */
function inPlaceOfShown(entry: Entry, fetched: Members): Members {
  const ids = fetched.slots.map((slot) => slot.current.id);
  const inFeed = new Set(ids);
  keepUsersWork(entry, ids);
  const members = new Members();
  // No later delta would take out a member that the feed doesn't have.
  const isStray = (id: EntityId): boolean => !inFeed.has(id) && isOnServer(entry.map.slot(id).layers);
  if (!ids.some(isStray)) members.cursor = fetched.cursor;
  for (const id of ids) {
    const slot = entry.map.slot(id);
    members.set(slot, undefined, fetched.get(slot)?.stamp);
  }
  return members;
}

/** It is stale until TanStack has the fetch's result, so a sync that is cut short goes on. */
function show(entry: Entry, members: Members): void {
  const { query } = entry;
  entry.members = members;
  query.setState({ data: members.ids, dataUpdatedAt: Date.now(), isInvalidated: true, status: "success", error: null });
  if (entry.stored) catalogOf(registryOf(entry.map)).storage?.queryChanged(entry, false);
}
