import type { Slot } from "../entities/identity-map.js";
import { wasPushed } from "../entities/layers.js";
import { registryOf } from "../entities/registry.js";
import type { Entry } from "./entry.js";
import { Watchlist } from "./watchlist.js";

const GROUP_SIZE = 16;

/** Whether the restore may yet bring newer values of an entity. */
export type MayBeStale = (slot: Slot) => boolean;

/** `true` puts an entity in the list, `false` takes it out, and `undefined` leaves that to the server's answer. */
type Correction = boolean | undefined;

/** A restore may read a pushed entity before the list that it joins. It should not show there alone. */
function isAheadOfList({ map, layers, createdAt, writes }: Slot, { hasData }: Entry): boolean {
  return !hasData && registryOf(map).sweeper.paused && !createdAt && !writes.length && wasPushed(layers);
}

/**
 * What has happened since a list was asked for: which created, edited or pushed entities join it or leave it.
 * They are judged in small groups, so a change asks `matches` about one group only. A list that shows the collection
 * has all of its entities judged, and so has that of a `QueryDelta`.
 */
export class Corrections {
  readonly #judged = new Watchlist<Slot>(GROUP_SIZE, true, (slot) => this.#look(slot));
  readonly #corrections = new Map<Slot, Correction>();
  /** The entities whose correction has changed since the last `update`, or that no longer need one. */
  readonly #news = new Set<Slot>();

  constructor(
    private readonly entry: Entry,
    private readonly mayBeStale: MayBeStale,
    private readonly judgesAll: boolean,
  ) {
    if (entry.adoption !== "none") for (const slot of entry.map.local) this.review(slot);
  }

  /** As of the last `update`. */
  get(slot: Slot): Correction {
    return this.#corrections.get(slot);
  }

  /** Has the next `update` judge those of these entities that it hasn't met. */
  include(slots: readonly Slot[]): void {
    for (const slot of slots) if (!this.#judged.has(slot)) this.review(slot);
  }

  /** Has the next `update` judge an entity again, or forgets one that no longer needs it. */
  review(slot: Slot): void {
    if (this.#isJudged(slot)) return this.#judged.put(slot);
    this.#judged.delete(slot);
    this.#corrections.delete(slot);
  }

  /** Adds the entities whose correction has changed to `changed`. Call it in a MobX derivation. */
  update(changed: Set<Slot>): void {
    this.#judged.run();
    for (const slot of this.#news) {
      changed.add(slot);
      if (!this.#isJudged(slot)) this.review(slot);
    }
    this.#news.clear();
  }

  #look(slot: Slot): boolean {
    // Only a local entity's correction depends on when the list was fetched.
    if (slot.map.local.has(slot)) this.entry.observeData();
    const isJudged = this.#isJudged(slot);
    const correction = isJudged && slot.visible ? this.#judge(slot) : undefined;
    if (isJudged && correction === this.#corrections.get(slot)) return false;
    this.#corrections.set(slot, correction);
    this.#news.add(slot);
    return true;
  }

  #isJudged(slot: Slot): boolean {
    const { adoption, map, stamp } = this.entry;
    if (this.judgesAll) return slot.visible;
    if (this.entry.filtersMembers && this.entry.lists(slot)) return true;
    if (adoption === "none" || !map.local.has(slot)) return false;
    if (adoption === "created") return this.entry.adopts(slot);
    return slot.writes.length > 0 || slot.changedAt > stamp || Boolean(slot.tracker?.hasUnsavedEdits);
  }

  #judge(slot: Slot): Correction {
    const { entry } = this;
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
