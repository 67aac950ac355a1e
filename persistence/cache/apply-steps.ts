import type { IdentityMap, Slot } from "../../src/entities/identity-map.js";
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
 * Takes in the stored list of a `QueryDelta`. Cursors can't be compared, and members are right only for their own. So a
 * tab takes the stored list whole, however old, or keeps its own whole if that has changes to store.
 */
export function applySteps(
  catalog: Catalog,
  cache: CacheWriter,
  hash: string,
  image: QueryImage,
  steps: FoundSteps,
): Entry {
  const own = catalog.entries.get(hash);
  const { after } = steps;
  const hasChanges = own?.members !== undefined && own.members.unstored?.size !== 0;
  // The app or a reset may have replaced the list since these steps were read.
  if (own && (hasChanges || (after && after.members !== own.members))) {
    keepOwn(catalog, cache, own, steps);
    return own;
  }

  const map = catalog.registry.maps.get(image.key[0] as string)!;
  const members = after?.members ?? new Members();
  const list = after && own;
  members.cursor = steps.known.cursor;
  members.drop(slotsOf(map, steps.removed), list);
  for (const [id, stamp] of steps.stamps) members.set(map.slot(id), list, stamp);
  cache.steps.follow(members, steps);
  if (own?.members) {
    // Another tab may have put an older answer in place of ours. If it shows no list, it won't ask again itself.
    const mayBeOlder = steps.crossed || !after;
    if (mayBeOlder && image.invalidated) catalog.invalidator.again(own);
    own.stamp = image.stamp = mayBeOlder ? image.stamp : Math.max(own.stamp, image.stamp);
  }
  return catalog.restore({ ...image, data: members.ids, members }, undefined);
}

/** Two tabs have each fetched without hearing of the other. This one's next commit puts its list over the other's. */
function keepOwn(catalog: Catalog, cache: CacheWriter, entry: Entry, steps: FoundSteps): void {
  const { members } = entry;
  const unstored = members === steps.after?.members ? members?.unstored : undefined;
  if (unstored) {
    for (const id of [...steps.stamps.keys(), ...steps.removed]) {
      if (!unstored.has(id)) unstored.set(id, !entry.map.find(id)?.isHeldBy(entry));
    }
    cache.steps.follow(members!, steps);
  } else cache.steps.forget(entry);

  if (members && !equal(members.cursor, steps.known.cursor)) {
    // The two tabs' records are mixed, and the older of two may lie on top. Only a cursor that both had passed mends that.
    if ((unstored ? slotsOf(entry.map, unstored.keys()) : entry.slots).some((slot) => hasChanged(members, slot))) {
      if (unstored && !steps.crossed) members.cursor = steps.after!.cursor;
      else entry.members = undefined;
    }
    // Ours may be the older answer.
    entry.query.invalidate();
    catalog.invalidator.again(entry);
  }
  if (entry.stored) cache.queryChanged(entry, true);
}

/** Whether a member has another record now, or a tombstone, in place of the one that its cursor has passed. */
function hasChanged(members: Members, slot: Slot): boolean {
  const [before, now] = [members.get(slot)?.word, lastWord(slot)];
  return before !== undefined && now !== undefined && !saysTheSame(before, now);
}

function slotsOf(map: IdentityMap, ids: Iterable<EntityId>): Slot[] {
  return [...ids].flatMap((id) => map.find(id) ?? []);
}
