import type { Holder, Slot } from "../entities/identity-map.js";
import { isOnServer, type Layer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import { firstWhere } from "../values/search.js";

export interface Member {
  /** Counts up in the order of joining. */
  readonly place: number;
  /** What the server had last said of it when the cursor passed it, and that layer's stamp then. */
  word: Layer | undefined;
  stamp: number;
}

/** The latest record or tombstone of an entity, of those that may be stored. */
export function lastWord({ layers }: Slot): Layer | undefined {
  const wanted = isOnServer(layers) ? "record" : "deleted";
  return layers.findLast(({ kind, volatile }) => kind === wanted && !volatile);
}

/**
 * The members of a `QueryDelta`'s list, with the cursor that they are complete up to. They are changed in place, so
 * that a delta costs what it brings. An entry keeps them only while `ids` is its data: any other data ends the cursor.
 */
export class Members {
  readonly ids: EntityId[] = [];
  readonly slots: Slot[] = [];
  cursor: unknown;
  /** The ids that came, went or were updated since the list was stored, and whether each went. Missing until it is. */
  unstored: Map<EntityId, boolean> | undefined;
  readonly #members = new Map<Slot, Member>();
  /** Members that the server has deleted. */
  readonly #deleted = new Set<Slot>();
  #places = 0;

  get(slot: Slot): Member | undefined {
    return this.#members.get(slot);
  }

  /** Adds or updates a member. `list` is missing while these members are not on show. */
  put(slot: Slot, list: Holder | undefined): void {
    this.unstored?.set(slot.id, this.unstored.get(slot.id) ?? false);
    this.set(slot, list, undefined);
  }

  remove(slots: readonly Slot[], list: Holder | undefined): void {
    for (const { id } of slots) this.unstored?.set(id, true);
    this.drop(slots, list);
  }

  /** Like `put`, but it notes no change to store. */
  set(slot: Slot, list: Holder | undefined, stamp: number | undefined): void {
    const word = lastWord(slot);
    const known = this.#members.get(slot);
    this.#members.set(slot, { place: known?.place ?? this.#places++, word, stamp: stamp ?? word?.stamp ?? 0 });
    this.noteIfDeleted(slot);
    if (known) return;
    this.ids.push(slot.id);
    this.slots.push(slot);
    if (list) slot.hold(list);
    list?.touch?.(slot);
  }

  /** Like `remove`, but it notes no change to store. */
  drop(slots: readonly Slot[], list: Holder | undefined): void {
    const leaving = slots.filter((slot) => this.#members.has(slot));
    const indexes = leaving.map((slot) => this.#indexOf(slot)).sort((a, b) => a - b);
    removeAt(this.ids, indexes);
    removeAt(this.slots, indexes);
    for (const slot of leaving) {
      this.#members.delete(slot);
      this.#deleted.delete(slot);
      if (list) slot.release(list);
      list?.touch?.(slot);
    }
  }

  noteIfDeleted(slot: Slot): void {
    if (this.#members.has(slot) && !isOnServer(slot.layers)) this.#deleted.add(slot);
    else this.#deleted.delete(slot);
  }

  /** The members that the server has deleted, but for those that the user still has work in. */
  get gone(): Slot[] {
    return [...this.#deleted].filter((slot) => !slot.visible && !slot.writes.length);
  }

  /** For a member that has turned out to be an entity that was created here. That one takes its place. */
  followMerge(duplicate: Slot, list: Holder): void {
    const slot = duplicate.current;
    this.slots[this.#indexOf(duplicate)] = slot;
    this.#members.set(slot, this.#members.get(duplicate)!);
    this.#members.delete(duplicate);
    this.#deleted.delete(duplicate);
    this.noteIfDeleted(slot);
    slot.hold(list);
    duplicate.release(list);
    list.touch?.(duplicate);
  }

  #indexOf(slot: Slot): number {
    const { place } = this.#members.get(slot)!;
    return firstWhere(this.slots.length, (index) => this.#members.get(this.slots[index]!)!.place >= place);
  }
}

/** `indexes` must ascend. The engine closes a few gaps faster than a loop can, but it takes a pass for each. */
function removeAt(items: unknown[], indexes: readonly number[]): void {
  if (indexes.length < 16) return indexes.forEach((index, removed) => items.splice(index - removed, 1));
  let removed = 0;
  items.forEach((item, index) => {
    if (index === indexes[removed]) removed++;
    else items[index - removed] = item;
  });
  items.length -= removed;
}
