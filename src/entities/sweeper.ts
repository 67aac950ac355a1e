import { runInAction } from "mobx";
import type { Adopter, IdentityMap, Slot } from "./identity-map.js";

interface Settled {
  earliest: number;
  slots: Set<Slot>;
}

/**
 * Takes entities that nothing needs out of their collections, and those that every list has fetched out of `local`.
 * It looks at an entity only when that has changed, or when what it was waiting for has happened.
 */
export class Sweeper {
  /** Fetches in flight. Their answers must still find what happened since they began. */
  readonly fetches = new Set<{ readonly began: number; readonly map?: IdentityMap; readonly mayPersist?: boolean }>();
  /** Set while a restore may yet bring the queries that hold an entity. */
  paused = false;
  #afterPause: (() => void)[] = [];
  #candidates: Slot[] = [];
  #scheduled = false;
  /** Unheld entities that stay until a fetch has ended, by when that began. */
  readonly #awaitingFetch = new Map<number, Slot[]>();
  /** Unheld entities that stay until the list that adopts them is fetched again, or is gone. */
  readonly #adopted = new Map<Adopter, { map: IdentityMap; stamp: number; slots: Set<Slot> }>();
  /** Local entities that have changed since the last review. */
  readonly #changed = new Set<Slot>();
  /** Local entities that only wait for their class's lists to be fetched, and the earliest of their changes. */
  readonly #settled = new Map<IdentityMap, Settled>();
  /** The same for those that were not created here, and so are of no concern to a list without `matches`. */
  readonly #settledForMatches = new Map<IdentityMap, Settled>();

  /** Call when an entity has lost a holder, or when its edits or writes have changed. */
  consider(slot: Slot): void {
    if (slot.map.local.has(slot)) this.#changed.add(slot);
    if (slot.plainlyHeld) return;
    this.#candidates.push(slot);
    if (this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      if (!this.paused) this.sweep(Infinity);
    });
  }

  forget(slot: Slot): void {
    this.#changed.delete(slot);
    this.#unsettle(slot);
    for (const { slots } of this.#adopted.values()) slots.delete(slot);
  }

  /** Looks again at the entities that stay for a list's sake. */
  reconsider(list: Adopter): void {
    const slots = this.#adopted.get(list)?.slots;
    this.#adopted.delete(list);
    for (const slot of slots ?? []) this.consider(slot);
  }

  /** Runs a task now, or with the first sweep after the pause. */
  unlessPaused(task: () => void): void {
    if (this.paused) this.#afterPause.push(task);
    else task();
  }

  /** Call when a fetch has ended or a list has gone. */
  review(): void {
    if (this.paused) return;
    const oldestFetch = this.#oldestFetch();
    for (const [began, slots] of this.#awaitingFetch) {
      if (began >= oldestFetch) continue;
      this.#awaitingFetch.delete(began);
      for (const slot of slots) if (!slot.plainlyHeld) this.consider(slot);
    }
    for (const [list, { map, stamp }] of this.#adopted) {
      if (list.stamp !== stamp || !map.adopters.has(list)) this.reconsider(list);
    }
    this.#reviewLocals(oldestFetch);
  }

  /** Looks at up to `limit` candidates, and tells whether any are left. */
  sweep(limit: number): boolean {
    runInAction(() => {
      if (!this.paused) for (const task of this.#afterPause.splice(0)) task();
      const oldestFetch = this.#oldestFetch();
      for (let slot: Slot | undefined; limit-- > 0 && (slot = this.#candidates.pop());) {
        if (slot.left || slot.plainlyHeld || this.#awaitsFetch(slot, oldestFetch)) continue;
        for (const orphan of this.#orphansAround(slot, oldestFetch)) orphan.map.lifecycle.leave(orphan);
      }
    });
    return this.#candidates.length > 0;
  }

  /** Walks up through all that holds `start`. If nothing there is needed, none of it is, cycles included. */
  #orphansAround(start: Slot, oldestFetch: number): Iterable<Slot> {
    const group = new Set([start]);
    for (const slot of group) {
      for (const { owner } of slot.holders) {
        if (!owner || owner.plainlyHeld) return [];
        if (!owner.left) group.add(owner);
      }
      if (this.#awaitsFetch(slot, oldestFetch) || (slot.visible && (hasEdits(slot) || this.#isAdopted(slot))))
        return [];
    }
    return group;
  }

  #awaitsFetch(slot: Slot, oldestFetch: number): boolean {
    if (slot.fetchedAt < oldestFetch && slot.layers.every((layer) => layer.stamp < oldestFetch)) return false;
    if (!this.#awaitingFetch.get(oldestFetch)?.push(slot)) this.#awaitingFetch.set(oldestFetch, [slot]);
    return true;
  }

  #isAdopted(slot: Slot): boolean {
    const { map } = slot;
    for (const list of map.local.has(slot) ? map.adopters : []) {
      if (!list.takes(slot)) continue;
      if (!this.#adopted.has(list)) this.#adopted.set(list, { map, stamp: list.stamp, slots: new Set() });
      this.#adopted.get(list)!.slots.add(slot);
      return true;
    }
    return false;
  }

  #unsettle(slot: Slot): void {
    for (const group of [this.#settled, this.#settledForMatches]) group.get(slot.map)?.slots.delete(slot);
  }

  #reviewLocals(oldestFetch: number): void {
    for (const slot of this.#changed) {
      this.#unsettle(slot);
      if (slot.writes.length || hasEdits(slot)) continue;
      const group = slot.createdAt ? this.#settled : this.#settledForMatches;
      const settled = group.get(slot.map) ?? { earliest: Infinity, slots: new Set() };
      settled.slots.add(slot);
      settled.earliest = Math.min(settled.earliest, slot.changedAt);
      group.set(slot.map, settled);
    }
    this.#changed.clear();
    retireFetched(this.#settled, oldestFetch, () => true);
    retireFetched(this.#settledForMatches, oldestFetch, (list) => list.adoption === "matches");
  }

  #oldestFetch(): number {
    return [...this.fetches].reduce((oldest, { began }) => Math.min(oldest, began), Infinity);
  }
}

function hasEdits(slot: Slot): boolean {
  return Boolean(slot.tracker?.unsavedFields.length);
}

/** Takes the entities out of `local` that all the lists which care have been fetched since. */
function retireFetched(group: Map<IdentityMap, Settled>, oldestFetch: number, cares: (list: Adopter) => boolean): void {
  for (const [map, settled] of group) {
    const fetchedUpTo = [...map.adopters]
      .filter(cares)
      .reduce((stamp, list) => Math.min(stamp, list.stamp), oldestFetch);
    if (settled.earliest > fetchedUpTo) continue;
    settled.earliest = Infinity;
    for (const slot of settled.slots) {
      if (slot.changedAt > fetchedUpTo) settled.earliest = Math.min(settled.earliest, slot.changedAt);
      else if (settled.slots.delete(slot)) map.local.delete(slot);
    }
    if (!settled.slots.size) group.delete(map);
  }
}
