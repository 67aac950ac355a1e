import { runInAction } from "mobx";
import type { IdentityMap, Lifecycle, Slot } from "./identity-map.js";
import { construct, hydrateLayers } from "./instances.js";
import { isBase, isOnServer } from "./layers.js";
import { changesOf } from "./pending-write.js";
import { registryOf } from "./registry.js";
import { trackerOf } from "./tracker.js";
import { startWatching, stopWatching, watchFields } from "./watcher.js";

/** How many deletes of a class are remembered after their entities have left, against records that come late. */
const REMEMBERED_DELETES = 1000;

export const lifecycle: Lifecycle = {
  build,
  enter,
  leave,
  mayBeUnneeded: (slot) => registryOf(slot.map).sweeper.consider(slot),
};

/** Makes the instance that the app sees. */
function build(slot: Slot): void {
  if (!slot.layers.some(isBase) && !slot.writes.length) return;
  runInAction(() => {
    const tracker = trackerOf(construct(slot.map, "live"));
    tracker.slot = slot;
    // Set first, so that two entities whose `hydrate` look each other up both get built.
    slot.tracker = tracker;
    slot.broken = hydrateLayers(tracker, slot.foundation);
    if (slot.broken) {
      slot.tracker = undefined;
      return;
    }
    tracker.start();
    startWatching(slot);
    if (slot.writes.length) tracker.showWrites(changesOf(slot.writes, slot));
  });
}

/** Brings an entity that has left back into its collection. */
export function enter(slot: Slot): void {
  const { map, tracker } = slot;
  const registry = registryOf(map);
  const other = map.slots.get(slot.id);
  if (other && other !== slot) slot.mergedInto ??= other;
  if (slot.mergedInto) return;
  slot.left = false;
  map.slots.set(slot.id, slot);
  map.departed.delete(slot.id);
  for (const alias of slot.aliases) registry.temporaryIds.set(alias, slot);
  for (const link of slot.links) link.hold(slot);
  watchFields(slot);
  if (tracker) registry.edited.add(tracker);
  registry.sweeper.consider(slot);
  slot.announce();
}

/** Takes an entity out of its collection, and lets go of all that it holds. */
export function leave(slot: Slot): void {
  const registry = registryOf(slot.map);
  slot.left = true;
  slot.map.local.delete(slot);
  rememberDelete(slot);
  watchFields(slot);
  registry.edited.delete(slot.tracker!);
  registry.sweeper.forget(slot);
  for (const fragment of slot.fragments ?? []) fragment.remove();
  for (const link of slot.links) link.release(slot);
  slot.announce();
  for (const listener of registry.leaveListeners) listener(slot);
  // A stored entity stays findable until it is off the disk: another tab may yet store a query that lists it.
  if (slot.home) registry.storage?.entityLeft(slot);
  else slot.map.forget(slot);
}

function rememberDelete({ id, layers, map: { tombstones } }: Slot): void {
  const tombstone = layers.find(({ kind, standing }) => kind === "deleted" && standing);
  if (layers.length) tombstones.delete(id);
  if (tombstone && !isOnServer(layers)) tombstones.set(id, tombstone);
  if (tombstones.size > REMEMBERED_DELETES) tombstones.delete(tombstones.keys().next().value!);
}

/** Forgets every entity that no write holds, for good. */
export function clearEntities(map: IdentityMap): void {
  for (const slot of map.slots.values()) {
    slot.home = undefined;
    if (slot.left) map.forget(slot);
    else if ([...slot.holders].every(({ owner }) => owner)) leave(slot);
  }
  for (const departed of map.departed.values()) {
    const slot = departed.deref();
    if (slot) slot.cleared = true;
  }
  map.departed.clear();
  map.tombstones.clear();
}

/** A field may hold an observable that outlives the client, and must not keep the client alive. */
export function disposeEntities(map: IdentityMap): void {
  for (const slot of map.slots.values()) stopWatching(slot);
}
