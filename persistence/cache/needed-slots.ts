import type { Slot } from "../../src/entities/identity-map.js";
import { isDeletedElsewhere } from "../../src/entities/layers.js";
import { Entry } from "../../src/queries/entry.js";
import { homeOf } from "./chunks.js";

/** Whether the disk keeps no more of an entity than that it is deleted. */
export function isTombstoneOnly({ layers, writes }: Slot): boolean {
  return isDeletedElsewhere(layers) && !writes.length;
}

export function storedFragments({ fragments }: Slot): Entry[] {
  if (!fragments) return [];
  return [...fragments].filter(
    (entry): entry is Entry => entry instanceof Entry && entry.stored && entry.data !== undefined,
  );
}

/** Calls `see` for the entities, for those in their fragments, and for those that they refer to. */
export function forEachNeeded(roots: Iterable<Slot>, see: (slot: Slot) => unknown): void {
  const others = new Set<Slot>();
  const visit = (slot: Slot): void => {
    see(slot);
    for (const { links } of slot.layers) if (links) for (const link of links) others.add((link as Slot).current);
    if (slot.fragments)
      for (const fragment of storedFragments(slot)) for (const member of fragment.slots) others.add(member);
  };
  for (const slot of roots) visit(slot);
  for (const slot of others) visit(slot);
}

/** The chunks that hold these entities, and all that they need. */
export function chunksOf(slots: Iterable<Slot>): number[] {
  const chunks = new Set<number>();
  forEachNeeded(slots, (slot) => slot.home && chunks.add(homeOf(slot)!.id));
  return [...chunks];
}
