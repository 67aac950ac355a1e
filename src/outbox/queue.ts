import { createAtom } from "mobx";
import type { Slot } from "../entities/slot.js";
import { UNSAVED, type Write } from "./write.js";

/** The unconfirmed writes in order. It keeps each entity's own list of writes in step. */
export class Queue {
  readonly writes: Write[] = [];
  readonly #byKey = new Map<string, Write>();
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

  add(write: Write): void {
    if (write.order === UNSAVED) write.order += ++this.#saves;
    this.writes.splice(this.writes.findLastIndex((other) => other.order <= write.order) + 1, 0, write);
    this.#byKey.set(write.key, write);
    this.#atom.reportChanged();
    this.#link(write, [], []);
  }

  remove(write: Write): void {
    if (!this.has(write)) return;
    this.writes.splice(this.writes.indexOf(write), 1);
    this.#byKey.delete(write.key);
    this.#atom.reportChanged();
    for (const slot of write.parts.keys()) this.#detach(write, slot);
    for (const slot of write.needs) slot.release(write);
  }

  /** Changes a write, and shows the change in its entities. */
  edit(write: Write, change: () => void): void {
    const [slots, needs] = [write.slots, write.needs];
    change();
    if (this.has(write)) this.#link(write, slots, needs);
    write.changed();
  }

  #link(write: Write, slotsBefore: readonly Slot[], neededBefore: readonly Slot[]): void {
    write.findNeeds();
    for (const slot of write.needs) slot.hold(write);
    for (const slot of slotsBefore) if (!write.parts.has(slot)) this.#detach(write, slot);
    // Nothing is known of what a damaged write would change, so it shows in no entity.
    if (write.unusable !== "damaged") for (const slot of write.parts.keys()) this.#attach(write, slot);
    const needs = new Set(neededBefore.length ? write.needs : []);
    for (const slot of neededBefore) if (!needs.has(slot)) slot.release(write);
  }

  #attach(write: Write, slot: Slot): void {
    const writes = (slot.writes as Write[]).filter((other) => other !== write);
    writes.splice(writes.findLastIndex((other) => other.order <= write.order) + 1, 0, write);
    slot.setWrites(writes);
    if (write.kind === "create") slot.map.registry.setUnconfirmed(slot, true);
  }

  #detach(write: Write, slot: Slot): void {
    slot.setWrites(slot.writes.filter((other) => other !== write));
    if (write.kind === "create") slot.map.registry.setUnconfirmed(slot, slot.pendingCreate !== undefined);
    if (slot.tracker) slot.map.registry.sweeper.edited(slot.tracker);
  }
}
