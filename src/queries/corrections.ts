import { computed, type IComputedValue } from "mobx";
import type { Slot } from "../entities/identity-map.js";
import { wasPushed } from "../entities/layers.js";
import { registryOf } from "../entities/registry.js";
import type { Entry } from "./entry.js";

const GROUP_SIZE = 16;

/** Whether the restore may yet bring newer values of an entity. */
export type MayBeStale = (slot: Slot) => boolean;

/** `true` puts an entity in the list, `false` takes it out, and `undefined` leaves that to the server's answer. */
type Correction = boolean | undefined;

/** A restore may read a pushed entity before the list that it joins. It should not show there alone. */
function isAheadOfList({ map, layers, createdAt, writes }: Slot, { hasData }: Entry): boolean {
  return !hasData && registryOf(map).sweeper.paused && !createdAt && !writes.length && wasPushed(layers);
}

interface Group {
  slots: Set<Slot>;
  /** Made anew when something that MobX can't see has changed for one of the slots. */
  corrections: IComputedValue<Map<Slot, Correction>> | undefined;
  latest: Map<Slot, Correction> | undefined;
}

/**
 * What has happened since a list was asked for: which created, edited or pushed entities join it or leave it.
 * They are judged in small groups, each a MobX computed, so a change asks `matches` about one group only.
 * A list that shows the collection has all of its entities judged.
 */
export class Corrections {
  readonly #groups = new Set<Group>();
  readonly #groupOf = new Map<Slot, Group>();
  #newest: Group | undefined;

  constructor(
    private readonly entry: Entry,
    private readonly mayBeStale: MayBeStale,
    private readonly judgesAll: boolean,
  ) {
    if (entry.adoption !== "none") for (const slot of entry.map.local) this.review(slot);
  }

  /** As of the last `update`. */
  get(slot: Slot): Correction {
    return this.#groupOf.get(slot)?.latest?.get(slot);
  }

  /** Has the next `update` judge those of these entities that it hasn't met. */
  include(slots: readonly Slot[]): void {
    for (const slot of slots) if (!this.#groupOf.has(slot)) this.review(slot);
  }

  /** Has the next `update` judge an entity again, or forgets one that no longer needs it. */
  review(slot: Slot): void {
    const isJudged = this.#isJudged(slot);
    const group = this.#groupOf.get(slot) ?? (isJudged ? this.#add(slot) : undefined);
    if (!group) return;
    group.corrections = undefined;
    if (isJudged) return;
    this.#groupOf.delete(slot);
    group.slots.delete(slot);
    if (!group.slots.size) this.#groups.delete(group);
  }

  /** Adds the entities whose correction has changed to `changed`. Call it in a MobX derivation. */
  update(changed: Set<Slot>): void {
    for (const group of this.#groups) {
      group.corrections ??= this.#judgeAll([...group.slots]);
      const before = group.latest;
      group.latest = group.corrections.get();
      if (group.latest === before) continue;
      for (const [slot, correction] of group.latest) {
        if (correction !== before?.get(slot)) changed.add(slot);
        if (!this.#isJudged(slot)) this.review(slot);
      }
    }
  }

  #isJudged(slot: Slot): boolean {
    const { adoption, map, stamp } = this.entry;
    if (this.judgesAll) return slot.visible;
    if (this.entry.filtersMembers && this.entry.lists(slot)) return true;
    if (adoption === "none" || !map.local.has(slot)) return false;
    if (adoption === "created") return this.entry.adopts(slot);
    return slot.writes.length > 0 || slot.changedAt > stamp || Boolean(slot.tracker?.hasUnsavedEdits);
  }

  #add(slot: Slot): Group {
    let group = this.#newest;
    if (!group || group.slots.size >= GROUP_SIZE) {
      group = this.#newest = { slots: new Set(), corrections: undefined, latest: undefined };
    }
    group.slots.add(slot);
    this.#groups.add(group);
    this.#groupOf.set(slot, group);
    return group;
  }

  #judgeAll(slots: readonly Slot[]): IComputedValue<Map<Slot, Correction>> {
    const judgeAll = (): Map<Slot, Correction> => {
      // Only a local entity's verdict depends on when the list was fetched.
      if (slots.some((slot) => slot.map.local.has(slot))) this.entry.observeData();
      return new Map(slots.map((slot) => [slot, this.#judge(slot)]));
    };
    return computed(judgeAll, { requiresReaction: false });
  }

  #judge(slot: Slot): Correction {
    const { entry } = this;
    if (!slot.visible || !this.#isJudged(slot)) return undefined;
    if (entry.filtersMembers && entry.lists(slot)) return Boolean(slot.entity && entry.adopts(slot));
    if (this.mayBeStale(slot) || isAheadOfList(slot, entry)) {
      // The end of the restore reports a change of this.
      entry.map.edits.reportObserved();
      return this.judgesAll ? false : undefined;
    }
    if (this.judgesAll) return Boolean(slot.entity && entry.adopts(slot));
    return entry.adoption === "created" || (slot.entity && entry.adopts(slot));
  }
}
