import type { Slot } from "../../src/entities/identity-map.js";
import { saysTheSame } from "../../src/entities/layers.js";
import type { EntityId } from "../../src/entities/pending-write.js";
import type { Catalog } from "../../src/queries/catalog.js";
import type { Entry } from "../../src/queries/entry.js";
import { lastWord, Members } from "../../src/queries/members.js";
import type { QueryImage } from "../../src/queries/query-image.js";
import { equal } from "../../src/values/equal.js";
import type { CacheWriter } from "./cache-writer.js";
import type { FoundSteps } from "./delta-steps.js";

/**
 * Takes in the stored list of a `QueryDelta`. Cursors can't be compared, so a tab takes the stored one, however old,
 * unless it has pages of its own to store. An old cursor only makes the server say something twice.
 */
export function applySteps(
  catalog: Catalog,
  cache: CacheWriter,
  hash: string,
  image: QueryImage,
  steps: FoundSteps,
): Entry {
  const own = catalog.entries.get(hash);
  const map = catalog.registry.maps.get(image.key[0] as string)!;
  const isCrossed = own?.members !== undefined && own.members.unstored?.size !== 0;
  // The app or a reset has replaced the list since these steps were read.
  const isReplaced = steps.after !== undefined && steps.after.members !== own?.members;
  if (own && (isReplaced || (isCrossed && !steps.after))) {
    if (own.members) settleCrossing(catalog, own, own.slots, steps, undefined);
    cache.steps.forget(own);
    if (own.stored) cache.queryChanged(own, true);
    return own;
  }

  const members = steps.after?.members ?? new Members();
  const list = steps.after && own;
  const slotsOf = (ids: Iterable<EntityId>): Slot[] => [...ids].flatMap((id) => map.find(id) ?? []);
  const isTheirs = (id: EntityId): boolean => !members.unstored?.has(id);
  if (isCrossed) {
    const slots = slotsOf([...members.unstored!.keys(), ...steps.stamps.keys()]);
    settleCrossing(catalog, own, slots, steps, steps.crossed ? undefined : steps.after!.cursor);
  } else members.cursor = steps.known.cursor;
  members.drop(slotsOf([...steps.removed].filter(isTheirs)), list);
  for (const [id, stamp] of steps.stamps) if (isTheirs(id)) members.set(map.slot(id), list, stamp);
  cache.steps.follow(members, steps);
  if (isCrossed) {
    if (own.stored) cache.queryChanged(own, !own.members);
    return own;
  }
  // The tab that crossed us may have put its older answer in place of ours, and may not have the list on screen.
  if (own?.members && image.invalidated && (steps.crossed || !steps.after)) catalog.invalidator.again(own);
  // More steps take nothing from what this tab's own fetches have shown.
  if (own?.members) own.stamp = image.stamp = steps.after ? Math.max(own.stamp, image.stamp) : image.stamp;
  return catalog.restore({ ...image, data: members.ids, members }, undefined);
}

/**
 * Two tabs have each fetched without hearing of the other, and their rows are now mixed. Ours may be the older answer,
 * so we ask again. If the mix has changed a member, the older of two records may lie on top, and we ask from `shared`:
 * a cursor that both had passed.
 */
function settleCrossing(
  catalog: Catalog,
  entry: Entry,
  slots: readonly Slot[],
  steps: FoundSteps,
  shared: unknown,
): void {
  const members = entry.members!;
  const isChanged = (slot: Slot): boolean => {
    const [before, now] = [members.get(slot)?.word, lastWord(slot)];
    return before !== undefined && now?.kind === "record" && !saysTheSame(before, now);
  };
  if (equal(members.cursor, steps.known.cursor)) return;
  if (slots.some(isChanged)) {
    if (shared === undefined) entry.members = undefined;
    else members.cursor = shared;
  }
  entry.query.invalidate();
  catalog.invalidator.again(entry);
}
