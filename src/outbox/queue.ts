import { createAtom } from "mobx";
import type { Layer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import type { Slot } from "../entities/slot.js";
import { Groups } from "../values/groups.js";
import { UNSAVED, Write } from "./write.js";

/** Where a write goes in an ordered list: behind itself, if it is there already. */
export function placeFor(write: Write, writes: readonly Write[]): number {
  let [low, high] = [0, writes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (write.precedes(writes[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function inOrder(a: Write, b: Write): number {
  return a.precedes(b) ? -1 : 1;
}

/** The unconfirmed writes in order. It keeps each entity's own list of writes in step. */
export class Queue {
  readonly writes: Write[] = [];
  readonly #byKey = new Map<string, Write>();
  readonly #byScope = new Groups<string | undefined, Write>();
  readonly #byMention = new Groups<EntityId, Write>();
  readonly #atom = createAtom("Outbox.writes");
  #saves = 0;

  get observed(): readonly Write[] {
    this.#atom.reportObserved();
    return this.writes;
  }

  get(key: string): Write | undefined {
    return this.#byKey.get(key);
  }

  has(write: Write): boolean {
    return this.#byKey.get(write.key) === write;
  }

  inScope({ scope }: Write): Iterable<Write> {
    return this.#byScope.get(scope);
  }

  /** The writes, in order, that need any of the entities or have the id among their values. */
  referringTo(slots: readonly Slot[], id: EntityId | undefined): Write[] {
    const needing = slots.flatMap(({ holders }) => [...holders].filter((holder) => holder instanceof Write));
    const mentioning = id === undefined ? [] : this.#byMention.get(id);
    return [...new Set([...needing, ...mentioning])].sort(inOrder);
  }

  add(write: Write): void {
    if (write.order === UNSAVED) write.order += ++this.#saves;
    this.writes.splice(placeFor(write, this.writes), 0, write);
    this.#byKey.set(write.key, write);
    if (write.scope !== undefined) this.#byScope.add(write.scope, write);
    this.#atom.reportChanged();
    this.#link(write, [], []);
    write.changed();
  }

  remove(write: Write): void {
    if (!this.has(write)) return;
    this.writes.splice(this.writes.indexOf(write), 1);
    this.#byKey.delete(write.key);
    this.#byScope.delete(write.scope, write);
    for (const id of write.mentions) this.#byMention.delete(id, write);
    write.outbox.planner.removed(write);
    this.#atom.reportChanged();
    for (const slot of write.parts.keys()) this.#detach(write, slot);
    for (const slot of write.needs) slot.release(write);
  }

  /** Changes a write, and shows the change in its entities. */
  edit(write: Write, change: () => void): void {
    const { slots, needs, draft } = write;
    change();
    if (this.has(write)) this.#link(write, slots, needs, draft);
    write.changed();
  }

  #link(write: Write, slotsBefore: readonly Slot[], neededBefore: readonly Slot[], draftBefore?: Layer): void {
    for (const id of write.mentions) this.#byMention.delete(id, write);
    write.findNeeds();
    for (const id of write.mentions) this.#byMention.add(id, write);
    for (const slot of write.needs) slot.hold(write);
    for (const slot of slotsBefore) if (!write.parts.has(slot)) this.#detach(write, slot);
    for (const slot of write.parts.keys()) this.#attach(write, slot, draftBefore);
    const needs = new Set(neededBefore.length ? write.needs : []);
    for (const slot of neededBefore) if (!needs.has(slot)) slot.release(write);
  }

  #attach(write: Write, slot: Slot, draftBefore: Layer | undefined): void {
    if (write.kind === "create") slot.map.registry.setUnconfirmed(slot, true);
    // Nothing is known of what a damaged write would change, so it shows in no entity.
    if (write.unusable === "damaged") return;
    const writes = (slot.writes as Write[]).filter((other) => other !== write);
    writes.splice(placeFor(write, writes), 0, write);
    slot.setWrites(writes, slot.pendingCreate === write ? draftBefore : undefined);
  }

  #detach(write: Write, slot: Slot): void {
    slot.setWrites(slot.writes.filter((other) => other !== write));
    if (write.kind === "create") slot.map.registry.setUnconfirmed(slot, slot.pendingCreate !== undefined);
    if (slot.tracker) slot.map.registry.sweeper.edited(slot.tracker);
  }
}
