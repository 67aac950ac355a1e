import { createAtom, observable } from "mobx";
import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import { registryOf } from "../entities/registry.js";
import { setWrites } from "../entities/server-values.js";
import { Groups } from "../values/groups.js";
import { Write } from "./write.js";
import type { Place } from "./write-state.js";

export const MAX_WRITES = 100_000;

/** Where a write goes in an ordered list: behind itself, if it is there already. */
export function indexFor(write: Write, writes: readonly Write[]): number {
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

/**
 * The unconfirmed writes in order, and the rejected ones beside them. Both kinds hold the entities that they need. Only
 * the first show in those entities, whose own lists of writes are kept in step here.
 */
export class Queue {
  readonly writes: Write[] = [];
  readonly rejected = observable.set<Write>(undefined, { deep: false });
  readonly #byKey = new Map<string, Write>();
  readonly #queued = new Set<Write>();
  readonly #byScope = new Groups<string | undefined, Write>();
  readonly #byMention = new Groups<EntityId, Write>();
  readonly #triedByNeed = new Groups<Slot, Write>();
  readonly #atom = createAtom("Outbox.writes");

  get observed(): readonly Write[] {
    this.#atom.reportObserved();
    return this.writes;
  }

  /** The queued writes and the rejected ones. */
  get all(): Write[] {
    return [...this.#byKey.values()];
  }

  get(key: string): Write | undefined {
    return this.#byKey.get(key);
  }

  /** Whether it is queued, which a rejected write is not. */
  has(write: Write): boolean {
    return this.#queued.has(write);
  }

  /** Whether it is queued or rejected. */
  lists(write: Write): boolean {
    return this.#byKey.get(write.key) === write;
  }

  inScope({ scope }: Write): Iterable<Write> {
    return this.#byScope.get(scope);
  }

  /** Looks through the queued writes of an entity. Unlike `slot.writes`, those include the unreadable ones. */
  findAbout(slot: Slot, isWanted: (write: Write) => boolean): Write | undefined {
    for (const holder of slot.holders) {
      if (holder instanceof Write && this.has(holder) && holder.parts.has(slot) && isWanted(holder)) return holder;
    }
    return undefined;
  }

  /** Looks through the writes that need an entity, rejected ones too. The entity's own come first, in order. */
  findNeeding(slot: Slot, isWanted: (write: Write) => boolean): Write | undefined {
    return (slot.writes as Write[]).find(isWanted) ?? holdersOf(slot).find(isWanted);
  }

  /** Of an entity's holders, the writes that have been sent or have failed, in any order. Thousands may wait behind. */
  triedFor(slot: Slot): Write[] {
    return [...this.#triedByNeed.get(slot)];
  }

  /** Call whenever a write's state has changed. */
  changed(write: Write): void {
    if (!this.lists(write) || !(write.progress.pinned || write.failed)) return;
    for (const slot of write.needs) this.#triedByNeed.add(slot, write);
  }

  rejectedAbout(slot: Slot): Write[] {
    if (this.#byKey.size === this.#queued.size) return [];
    return holdersOf(slot).filter((write) => !this.has(write) && write.parts.has(slot));
  }

  /** The writes, rejected ones too, that need any of the entities or have the id among their values. */
  referringTo(slots: readonly Slot[], id: EntityId | undefined): Write[] {
    const mentioning = id === undefined ? [] : this.#byMention.get(id);
    return [...new Set([...slots.flatMap(holdersOf), ...mentioning])].sort(inOrder);
  }

  /** The writes at the end of the queue that have no final place yet. */
  unplaced(): Write[] {
    return this.writes.slice(this.writes.findLastIndex(({ place }) => place.kind === "final") + 1);
  }

  /** Its status decides whether it joins the queue or the rejected writes. */
  add(write: Write): void {
    this.#byKey.set(write.key, write);
    if (write.status === "rejected") this.rejected.add(write);
    else {
      this.writes.splice(indexFor(write, this.writes), 0, write);
      this.#queued.add(write);
      if (write.scope !== undefined) this.#byScope.add(write.scope, write);
      this.#atom.reportChanged();
    }
    this.#link(write, [], []);
    write.changed();
  }

  remove(write: Write): void {
    if (!this.lists(write)) return;
    this.#byKey.delete(write.key);
    for (const id of write.mentions) this.#byMention.delete(id, write);
    if (this.#queued.delete(write)) {
      this.writes.splice(this.writes.indexOf(write), 1);
      this.#byScope.delete(write.scope, write);
      write.changed();
      this.#atom.reportChanged();
      for (const slot of write.parts.keys()) this.#detach(write, slot);
    } else this.rejected.delete(write);
    for (const slot of write.needs) this.#release(write, slot);
  }

  /** Gives a write another place, or the list that its new status calls for. */
  move(write: Write, place: Place): void {
    this.remove(write);
    write.apply({ type: "placed", place });
    this.add(write);
  }

  /** Changes a write's payload, and shows the change in its entities. */
  edit(write: Write, change: () => void): void {
    const { slots, needs, draft } = write;
    change();
    if (this.lists(write)) this.#link(write, slots, needs, draft);
    write.changed();
  }

  #link(write: Write, slotsBefore: readonly Slot[], neededBefore: readonly Slot[], draftBefore?: Layer): void {
    for (const id of write.mentions) this.#byMention.delete(id, write);
    write.findNeeds();
    for (const id of write.mentions) this.#byMention.add(id, write);
    for (const slot of write.needs) slot.hold(write);
    if (this.has(write)) {
      for (const slot of slotsBefore) if (!write.parts.has(slot)) this.#detach(write, slot);
      for (const slot of write.parts.keys()) this.#attach(write, slot, draftBefore);
    }
    const needs = new Set(neededBefore.length ? write.needs : []);
    for (const slot of neededBefore) if (!needs.has(slot)) this.#release(write, slot);
  }

  #release(write: Write, slot: Slot): void {
    this.#triedByNeed.delete(slot, write);
    slot.release(write);
  }

  #attach(write: Write, slot: Slot, draftBefore: Layer | undefined): void {
    if (write.kind === "create") registryOf(slot.map).setUnconfirmed(slot, true);
    // Nothing is known of what an unreadable write would change, so it shows in no entity.
    if (write.disk.name === "unreadable") return;
    const writes = writesBeside(write, slot);
    writes.splice(indexFor(write, writes), 0, write);
    setWrites(slot, writes, slot.pendingCreate === write ? draftBefore : undefined);
  }

  #detach(write: Write, slot: Slot): void {
    setWrites(slot, writesBeside(write, slot));
    if (write.kind === "create") registryOf(slot.map).setUnconfirmed(slot, slot.pendingCreate !== undefined);
  }
}

function writesBeside(write: Write, slot: Slot): Write[] {
  const writes = slot.writes.slice() as Write[];
  const index = writes.indexOf(write);
  if (index >= 0) writes.splice(index, 1);
  return writes;
}

function holdersOf({ holders }: Slot): Write[] {
  return [...holders].filter((holder) => holder instanceof Write);
}
