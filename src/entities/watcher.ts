import { Reaction, runInAction } from "mobx";
import { referencesIn } from "../values/visit.js";
import type { Holder, Slot } from "./slot.js";
import type { Tracker } from "./tracker.js";

const NONE: readonly Slot[] = [];

/**
 * Watches the arrays, objects and entities in one instance's fields. It holds the entities that they refer to, and
 * reports a change in place, so that nothing has to search all instances for either.
 */
export class Watcher implements Holder {
  /** The entities that `hydrate` looked up, which it may have put in plain fields. */
  lookups = NONE;
  #held = NONE;
  #reaction: Reaction | undefined;

  constructor(readonly tracker: Tracker) {}

  get owner(): Slot {
    return this.tracker.slot!;
  }

  watch(values: unknown[]): void {
    if (this.owner.left) return;
    let found = NONE;
    this.#reaction ??= new Reaction("Entity", () => this.#changed(), undefined, false);
    this.#reaction.track(() => (found = referencesIn(values) as Slot[]));
    this.#hold(found.concat(this.lookups));
  }

  stop(): void {
    this.#reaction?.dispose();
    this.#reaction = undefined;
    this.#hold(NONE);
  }

  #changed(): void {
    runInAction(() => {
      const { tracker, owner } = this;
      tracker.watch();
      if (tracker.unsavedFields.length) owner.map.edited(tracker);
      else owner.map.registry.sweeper.edited(tracker);
    });
  }

  #hold(slots: readonly Slot[]): void {
    if (!slots.length && !this.#held.length) return;
    const held = new Set(slots.map((slot) => slot.current));
    for (const slot of held) if (!slot.cleared) slot.hold(this);
    for (const slot of this.#held) if (!held.has(slot)) slot.release(this);
    this.#held = [...held];
  }
}
