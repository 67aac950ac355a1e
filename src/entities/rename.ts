import { within } from "./ambient.js";
import { type Slot, slotOf } from "./identity-map.js";
import { isOnServer } from "./layers.js";
import { leave } from "./lifecycle.js";
import type { EntityId } from "./pending-write.js";
import { type Registry, registryOf } from "./registry.js";
import { addLayers, forgetDeleted } from "./server-values.js";
import type { Tracker } from "./tracker.js";
import { noteEdit } from "./watcher.js";

/** Gives an entity another id. It stays the same instance, and whatever mentions the old id follows. */
export function rename(slot: Slot, id: EntityId): void {
  const { map, id: oldId, tracker } = slot;
  const registry = registryOf(map);
  const found = map.find(id);
  const duplicate = found === slot ? undefined : found;
  const unconfirmed = slot.pendingCreate !== undefined;

  registry.setUnconfirmed(slot, false);
  map.slots.delete(oldId);
  map.slots.set((slot.id = id), slot);
  registry.setUnconfirmed(slot, unconfirmed);
  addAlias(slot, oldId);
  if (tracker) within({ seeding: "muted" }, () => (tracker.entity.id = id));

  if (duplicate) {
    duplicate.mergedInto = slot;
    slot.changedAt = Math.max(slot.changedAt, duplicate.changedAt);
    addLayers(slot, duplicate.layers);
    if (!isOnServer(duplicate.layers)) forgetDeleted(duplicate);
    if (duplicate.tracker) handOverEdits(duplicate.tracker);
  }
  for (const listener of registry.renameListeners) listener(slot, oldId, duplicate);
  if (duplicate) leave(duplicate);
  for (const edited of registry.edited) followInEdits(edited, registry);
  slot.announce();
}

/** Takes in a temporary id that a stored entity once had. Writes that were saved or read earlier may still have it. */
export function restoreAlias(slot: Slot, alias: string): void {
  if (slot.aliases.includes(alias)) return;
  addAlias(slot, alias);
  for (const listener of registryOf(slot.map).aliasListeners) listener(alias);
}

function addAlias(slot: Slot, alias: EntityId): void {
  if (typeof alias !== "string" || slot.aliases.includes(alias)) return;
  slot.aliases = [...slot.aliases, alias];
  registryOf(slot.map).temporaryIds.set(alias, slot);
}

/** Moves the unsaved edits of a duplicate to the instance that took its place. */
export function handOverEdits(duplicate: Tracker): void {
  const slot = slotOf(duplicate)!.current;
  if (slot.entity) {
    slot.tracker!.takeEditsFrom(duplicate);
    noteEdit(slot);
  }
  duplicate.start();
}

/** Writes follow by themselves; this is for unsaved edits. */
function followInEdits(tracker: Tracker, registry: Registry): void {
  const { unsavedFields } = tracker;
  if (unsavedFields.length) tracker.show(registry.follow(tracker.currentValues(unsavedFields)));
  else registry.edited.delete(tracker);
}
