import { isObservable, observe, runInAction } from "mobx";
import { isObject, kindOf, referenceTo } from "../values/kinds.js";
import { Reference } from "../values/reference.js";
import { visit } from "../values/visit.js";
import { ambient } from "./ambient.js";
import type { Holder, Slot } from "./slot.js";
import type { Tracker } from "./tracker.js";

/** What MobX reports of a change to an object, an array, a map or a set. */
export interface Change {
  name?: unknown;
  newValue?: unknown;
  oldValue?: unknown;
  added?: unknown[];
  removed?: unknown[];
}

const NONE: readonly never[] = [];

export function isWorthWatching(value: unknown): boolean {
  return isObject(value) && !(value instanceof Date);
}

/**
 * Watches the arrays, objects and entities in one instance's fields. It holds the entities that they refer to, and
 * reports a change in place, so that nothing has to search all instances for either.
 */
export class Watcher implements Holder {
  /** The entities that `hydrate` looked up, which it may have put in plain fields. */
  lookups: readonly Slot[] = NONE;
  #held: Set<Slot> | undefined;
  #stops: Map<object, () => void> | undefined;
  #isOutdated = false;

  constructor(readonly tracker: Tracker) {}

  get owner(): Slot {
    return this.tracker.slot!;
  }

  /** Starts afresh from these values, and lets go of all else. */
  watch(values: readonly unknown[]): void {
    const before = this.#held;
    this.stop();
    this.#held = undefined;
    this.#follow(values);
    this.#follow(this.lookups);
    for (const slot of before ?? NONE) if (!(this.#held as typeof before)?.has(slot)) slot.release(this);
  }

  stop(): void {
    for (const stop of this.#stops?.values() ?? NONE) stop();
    this.#stops = undefined;
  }

  /** What came is followed at once. What went may also be elsewhere in the fields, so that takes a new look at all. */
  changed({ name, newValue, oldValue, added = [name, newValue], removed = [name, oldValue] }: Change): void {
    this.#follow(added);
    if (this.#isOutdated || !removed.some(isWorthWatching)) return;
    this.#isOutdated = true;
    queueMicrotask(() => {
      this.#isOutdated = false;
      runInAction(() => this.tracker.watch());
    });
  }

  #follow(values: readonly unknown[]): void {
    if (this.owner.left || this.owner.map.registry.disposed) return;
    for (const value of values) if (isWorthWatching(value)) visit(value, this.#see);
  }

  readonly #see = (value: unknown): void => {
    if (!isObject(value)) return;
    const kind = kindOf(value);
    if (kind === "entity") this.#hold(referenceTo(value));
    else if (kind !== "opaque" && isObservable(value) && !this.#stops?.has(value)) {
      const stop = observe(value, (change) => this.#changedInPlace(change));
      (this.#stops ??= new Map()).set(value, stop);
    }
  };

  #hold(reference: object): void {
    const slot = reference instanceof Reference ? (reference as Slot).current : undefined;
    if (!slot || slot.cleared) return;
    (this.#held ??= new Set()).add(slot);
    slot.hold(this);
  }

  #changedInPlace(change: Change): void {
    this.changed(change);
    if (!ambient.seeding) this.owner.map.edited(this.tracker);
  }
}
