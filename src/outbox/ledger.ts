import type { Clock } from "../entities/clock.js";
import type { Slot } from "../entities/slot.js";
import { DependencyError } from "./dependency-error.js";
import type { Outcome, Turn } from "./journal.js";
import { inOrder } from "./queue.js";
import { UNPLACED, type Write } from "./write.js";

/** What the outbox has yet to commit, and what may only happen once it has. */
export class Ledger {
  /** The app has saved, retried or discarded. Unlike an outcome, that can't be had again from the server. */
  hasDecisions = false;
  /** Writes whose stored copy is out of date, or missing. */
  #writes = new Set<Write>();
  #decided = new Set<Write>();
  #outcomes: Outcome[] = [];
  #slots = new Set<Slot>();
  #actions: (() => void)[] = [];
  #inTurn: Turn | undefined;
  #fresh = false;

  constructor(readonly clock: Clock) {}

  /** Whether there is anything that no turn has been tried for. */
  get fresh(): boolean {
    return this.#fresh;
  }

  get empty(): boolean {
    return !this.#writes.size && !this.#outcomes.length && !this.#actions.length;
  }

  get busy(): boolean {
    return this.#inTurn !== undefined || this.#actions.length > 0;
  }

  get inTurn(): boolean {
    return this.#inTurn !== undefined;
  }

  get hasOutcomes(): boolean {
    return this.#slots.size > 0;
  }

  isAhead(write: Write): boolean {
    return this.#writes.has(write);
  }

  /** Whether the write has failed here, and no other tab knows yet. */
  hasFailure({ key, failed }: Write): boolean {
    return failed && this.#outcomes.some((outcome) => outcome.key === key);
  }

  endedKeys(): Set<string> {
    return new Set(this.#outcomes.flatMap((outcome) => (outcome.type === "kept" ? [] : outcome.key)));
  }

  /** The outcomes that the app decided, and that can be stored without their entities. */
  withdrawals(): Outcome[] {
    return this.#outcomes.filter(({ type, error }) => type === "discarded" || type === "merged" || isByDiscard(error));
  }

  /** Whether the app has changed the write, or discarded a create that it needs, since it was last stored. */
  hasDecisionOn(write: Write): boolean {
    return this.isAhead(write) && (this.#decided.has(write) || isByDiscard(write.error));
  }

  /** The app has retried the write, or taken an entity out of it. */
  decide(write: Write): void {
    this.hasDecisions = true;
    this.#decided.add(write);
  }

  /** A closing page has stored the decision. From here on, the disk knows better than this tab what became of it. */
  decisionStored(write: Write): void {
    if (this.#decided.delete(write) && write.order < UNPLACED) this.drop(write);
  }

  put(write: Write): void {
    // One that this tab can't read is stored again only to give it its place.
    if ((write.unusable && !(write.unusable === "damaged" && write.order >= UNPLACED)) || write.ended) return;
    this.#writes.add(write);
    this.#fresh = true;
  }

  drop(write: Write): void {
    this.#writes.delete(write);
  }

  record(write: Write, outcome: Outcome, slots: readonly Slot[]): void {
    if (!write.persist || write.stored === "no") return;
    this.#outcomes.push(outcome);
    for (const slot of slots) this.#slots.add(slot);
    this.#fresh = true;
  }

  afterCommit(action: () => void): void {
    this.#actions.push(action);
    this.#fresh = true;
  }

  /** For a client that is disposed: what has been decided is still told. */
  runActions(): void {
    for (const action of this.#actions.splice(0)) action();
  }

  /** The disk is empty again: there is nothing left on it to end. */
  forgetOutcomes(): void {
    this.#outcomes = [];
    this.#slots.clear();
  }

  /** `isOpen` tells whether a write is still listed; `proceed` gets the actions that have been waiting. */
  take(isOpen: (write: Write) => boolean, proceed: (actions: (() => void)[]) => void): Turn {
    const [writes, outcomes, slots, actions] = [[...this.#writes], this.#outcomes, [...this.#slots], this.#actions];
    [this.#writes, this.#outcomes, this.#slots, this.#actions, this.#fresh] = [new Set(), [], new Set(), [], false];

    // The turn has seen every committed write, so a tick puts a new write behind them all, in every tab.
    const placed = writes.filter((write) => write.order >= UNPLACED).sort(inOrder);
    const ordersBefore = placed.map((write) => write.order);
    for (const write of placed) write.order = this.clock.tick();
    for (const write of writes) if (write.stored === "no") write.stored = "maybe";
    const [hasDecisions, decided] = [this.hasDecisions, this.#decided];
    [this.hasDecisions, this.#decided] = [false, new Set()];

    return (this.#inTurn = {
      writes: writes.filter((write) => write.persist),
      outcomes,
      slots,
      finish: (result) => {
        this.#inTurn = undefined;
        if (result === "stored") for (const write of writes) write.stored = "yes";
        else {
          this.hasDecisions ||= hasDecisions;
          for (const write of decided) if (isOpen(write)) this.#decided.add(write);
          placed.forEach((write, index) => (write.order = ordersBefore[index]!));
          for (const write of writes) if (isOpen(write)) this.#writes.add(write);
          for (const slot of slots) this.#slots.add(slot);
          this.#outcomes = [...outcomes, ...this.#outcomes];
        }
        if (result === "retry") this.#actions = [...actions, ...this.#actions];
        else proceed(actions);
      },
    });
  }
}

/** Whether a write went along with a create that the app discarded, which is the one case that has no cause. */
function isByDiscard(error: unknown): boolean {
  return error instanceof DependencyError && (error.cause === undefined || isByDiscard(error.cause));
}
