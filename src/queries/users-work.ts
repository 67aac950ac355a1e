import { runInAction } from "mobx";
import type { Slot } from "../entities/identity-map.js";
import type { EntityId } from "../entities/pending-write.js";
import type { Entry } from "./entry.js";

/**
 * Adds to a list's new ids the entities that the answer lacks, but that the user has work in. One that was deleted
 * elsewhere keeps its place, and so does one whose write has yet to find out whether it was.
 */
export function keepUsersWork(entry: Entry, ids: EntityId[]): void {
  // An entity that the first page lacks may just be on a later one.
  const isPaged = entry.shape.holds === "pages";
  const hasWork = (slot: Slot): boolean =>
    slot.outlivesDelete || slot.writes.some((write) => (isPaged ? write.isInConflict : write.mayConflict));
  runInAction(() => {
    const lacking = new Map([...entry.map.local].filter(hasWork).map((slot) => [slot.id, slot]));
    if (lacking.size) for (const id of ids) lacking.delete(id);
    if (!lacking.size) return;
    entry.slots.forEach(({ id }, index) => lacking.delete(id) && ids.splice(index, 0, id));
    if (entry.adoption !== "created") return;
    for (const [id, slot] of lacking) if (!slot.pendingCreate && entry.adopts(slot)) ids.push(id);
  });
}
