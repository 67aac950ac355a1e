import type { Clock } from "../entities/clock.js";
import type { Slot } from "../entities/identity-map.js";
import type { Changes, Decision, Outcome, Turn } from "./journal.js";
import { inOrder, type Queue } from "./queue.js";
import type { Write } from "./write.js";
import type { Place, ProgressEvent } from "./write-state.js";

/** Things that have changed, each with the ledger's version at its last change. */
type Versioned<T> = Map<T, number>;

/**
 * What the outbox has yet to commit, and what may only happen once it has. A change stays here until a transaction
 * that took it is known to have completed, so an abort needs no undoing and a later transaction leaves no gap.
 */
export class Ledger {
  /** Whether there is anything that no transaction has tried to store. */
  hasNews = false;
  readonly #writes: Versioned<Write> = new Map();
  /** Those of `#writes` whose payload is new, too. */
  readonly #payloads: Versioned<Write> = new Map();
  readonly #outcomes: Versioned<Outcome> = new Map();
  readonly #slots: Versioned<Slot> = new Map();
  /** The writes and outcomes that the app decided. Unlike the server's answers, they can't be had again. */
  readonly #decisions: Versioned<Write | Outcome> = new Map();
  readonly #firstVersions = new WeakMap<Write | Outcome, number>();
  #actions: (() => void)[] = [];
  #version = 0;
  /** The version that the running turn took. */
  #running: number | undefined;
  /** While the app is deciding: the first version of that decision. */
  #decidingSince: number | undefined;

  constructor(
    readonly clock: Clock,
    readonly queue: Queue,
    readonly wake: () => void,
  ) {}

  /** Whether a new turn would have nothing in it. */
  get isEmpty(): boolean {
    if (this.inTurn) return !this.hasNews;
    const isAllPlaced = (this.queue.writes.at(-1)?.place.kind ?? "final") === "final";
    return isAllPlaced && !(this.#writes.size || this.#outcomes.size || this.#slots.size || this.#actions.length);
  }

  /** It rises with each change. */
  get version(): number {
    return this.#version;
  }

  get isBusy(): boolean {
    return this.inTurn || this.#actions.length > 0;
  }

  get inTurn(): boolean {
    return this.#running !== undefined;
  }

  get hasDecisions(): boolean {
    return this.#decisions.size > 0;
  }

  get hasOutcomes(): boolean {
    return this.#slots.size > 0;
  }

  hasChangeOf(write: Write): boolean {
    return this.#writes.has(write);
  }

  hasPayloadOf(write: Write): boolean {
    return this.#payloads.has(write);
  }

  /** Whether the write has failed here, and no other tab knows yet. */
  hasFailureOf({ key, failed }: Write): boolean {
    return failed && [...this.#outcomes.keys()].some((outcome) => outcome.key === key);
  }

  endedKeys(): Set<string> {
    return new Set([...this.#outcomes.keys()].flatMap(({ type, key }) => (type === "kept" ? [] : key)));
  }

  /** Runs a save, a retry or a discard. Whatever that changes counts as the app's decision. */
  decide(change: () => void): void {
    const outer = this.#decidingSince;
    this.#decidingSince ??= this.#version + 1;
    try {
      change();
    } finally {
      this.#decidingSince = outer;
    }
  }

  advance(write: Write, event: ProgressEvent): void {
    write.apply(event);
    if (write.isUsable) this.#note(write, this.#writes);
  }

  revise(write: Write, change: () => void): void {
    this.queue.edit(write, change);
    if (write.isUsable) this.storeWhole(write);
  }

  storeWhole(write: Write): void {
    this.#note(write, this.#writes);
    this.#payloads.set(write, this.#version);
  }

  /** Has a write stored again, for the entities that it carries or because it has waited. */
  refresh(write: Write): void {
    this.#writes.set(write, this.#nextVersion());
  }

  /** Asks for a turn, which gives a final place to every write that lacks one. */
  needsTurn(): void {
    this.#nextVersion();
  }

  drop(write: Write): void {
    for (const changes of [this.#writes, this.#payloads, this.#decisions]) changes.delete(write);
  }

  record(write: Write, outcome: Outcome, slots: readonly Slot[]): void {
    if (!write.persist || write.disk.name === "unstored") return;
    this.#note(outcome, this.#outcomes);
    for (const slot of slots) this.#slots.set(slot, this.#version);
  }

  afterCommit(action: () => void): void {
    this.#actions.push(action);
    this.#nextVersion();
  }

  /** For a client that is disposed: what has been decided is still told. */
  runActions(): void {
    for (const action of this.#actions.splice(0)) action();
  }

  /** Another tab has ended the write on the disk, so there is nothing left for us to end. */
  forgetOutcomesOf(key: string): void {
    for (const outcome of this.#outcomes.keys()) {
      if (outcome.key !== key) continue;
      this.#outcomes.delete(outcome);
      this.#decisions.delete(outcome);
    }
  }

  /** The disk is empty again: there is nothing left on it to end. */
  forgetOutcomes(): void {
    for (const outcome of this.#outcomes.keys()) this.#decisions.delete(outcome);
    this.#outcomes.clear();
    this.#slots.clear();
  }

  /** For a transaction that has read the log. `proceed` gets the actions that have been waiting for it. */
  takeTurn(proceed: (actions: (() => void)[]) => void): Turn {
    const unplaced = this.queue.unplaced();
    const rejected = [...this.#writes.keys()].filter((write) => write.place.kind !== "final" && !this.queue.has(write));
    // The turn has seen every committed write, so a tick puts a new write behind them all, in every tab.
    const moves = new Map<Write, { from: Place; to: Place }>();
    for (const write of [...unplaced, ...rejected].sort(inOrder)) {
      moves.set(write, { from: write.place, to: { kind: "final", index: this.clock.tick() } });
    }
    const movedOnDisk = unplaced.filter((write) => write.isUsable || write.disk.name === "unreadable");
    const writes = [...new Set([...this.#writes.keys(), ...movedOnDisk])];
    const changes = this.#changes(writes, (write) => moves.get(write)?.to ?? write.place, [...this.#outcomes.keys()]);
    changes.slots = [...this.#slots.keys()];

    const actions = this.#actions.splice(0);
    const committed = this.#begin(writes, changes);
    this.#running = this.#version;
    this.hasNews = false;
    const finish: Turn["finish"] = (result) => {
      this.#running = undefined;
      if (result === "retry") return void (this.#actions = [...actions, ...this.#actions]);
      if (result === "stored") {
        for (const [write, { from, to }] of moves) if (write.place === from) write.apply({ type: "placed", place: to });
        committed();
      }
      proceed(actions);
    };
    return { ...changes, decidedUpTo: this.hasDecisions ? this.#version : undefined, finish };
  }

  /**
   * What can be stored without reading the log first: the app's decisions. Anything else might bring back a write that
   * another tab has ended meanwhile. New saves get a provisional place, which the next ordinary turn makes final.
   */
  closingChanges(): Changes {
    const isDue = (write: Write): boolean => this.#decisions.has(write) || !write.wasStored;
    const placeOf = ({ place }: Write): Place => (place.kind === "local" ? { ...place, kind: "provisional" } : place);
    const outcomes = [...this.#outcomes.keys()].filter((outcome) => this.#decisions.has(outcome));
    return this.#changes([...this.#writes.keys()].filter(isDue).sort(inOrder), placeOf, outcomes);
  }

  /** For a page that is closing, and won't live to see a read answered. `undefined` if there is nothing to store. */
  takeClosingTurn(): Turn | undefined {
    const changes = this.closingChanges();
    const writes = changes.writes.map(({ write }) => write);
    const isNew = (version: number | undefined): boolean => version! > (this.#running ?? 0);
    const hasNews =
      writes.some((write) => isNew(this.#decisions.get(write) ?? this.#writes.get(write))) ||
      changes.outcomes.some((outcome) => isNew(this.#outcomes.get(outcome)));
    if (!hasNews) return undefined;
    const committed = this.#begin(writes, changes);
    const finish: Turn["finish"] = (result) => (result === "stored" ? committed() : undefined);
    return { ...changes, decidedUpTo: this.#version, finish };
  }

  /** The closing changes one by one, for a backup. */
  uncommittedDecisions(): Decision[] {
    const { writes, outcomes } = this.closingChanges();
    const decision = (subject: Write | Outcome, part: Partial<Changes>): Decision => {
      const version = this.#decisions.get(subject) ?? this.#writes.get(subject as Write)!;
      const firstVersion = this.#firstVersions.get(subject) ?? version;
      return { changes: { writes: [], outcomes: [], slots: [], ...part }, version, firstVersion };
    };
    return [
      ...outcomes.map((outcome) => decision(outcome, { outcomes: [outcome] })),
      ...writes.map((change) => decision(change.write, { writes: [change] })),
    ];
  }

  /** Another page may commit these now. Returns what to call once it has. */
  beginCommit(decisions: readonly Decision[]): () => void {
    const writes = decisions.flatMap(({ changes }) => changes.writes.map(({ write }) => write));
    return this.#begin(writes, {
      writes: [],
      outcomes: decisions.flatMap(({ changes }) => changes.outcomes),
      slots: [],
    });
  }

  #changes(writes: readonly Write[], placeOf: (write: Write) => Place, outcomes: Outcome[]): Changes {
    const stored = writes.filter((write) => write.persist);
    return {
      writes: stored.map((write) => ({ write, place: placeOf(write), hasNewPayload: this.#payloads.has(write) })),
      outcomes,
      slots: [],
    };
  }

  /** Returns what to call once these are committed. It forgets them, unless they have changed again. */
  #begin(writes: readonly Write[], { outcomes, slots }: Changes): () => void {
    const version = this.#version;
    const forget = <T>(changes: Versioned<T>, keys: readonly T[]): void => {
      for (const key of keys) if (changes.get(key)! <= version) changes.delete(key);
    };
    for (const write of writes) write.apply({ type: "commitStarted" });
    return () => {
      for (const write of writes) write.apply({ type: "committed" });
      forget(this.#writes, writes);
      forget(this.#payloads, writes);
      forget(this.#outcomes, outcomes);
      forget(this.#slots, slots);
      const subjects = [...writes, ...outcomes];
      forget(this.#decisions, subjects);
      for (const subject of subjects) if (!this.#decisions.has(subject)) this.#firstVersions.delete(subject);
    };
  }

  #note<T extends Write | Outcome>(change: T, changes: Versioned<T>): void {
    changes.set(change, this.#nextVersion());
    if (this.#decidingSince === undefined) return;
    if (!this.#decisions.has(change)) this.#firstVersions.set(change, this.#decidingSince);
    this.#decisions.set(change, this.#version);
  }

  #nextVersion(): number {
    this.hasNews = true;
    this.wake();
    return ++this.#version;
  }
}
