import { createAtom, type IAtom } from "mobx";
import type { Holder, IdentityMap, Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type {
  Conflict,
  EntityId,
  OutboxWrite,
  PendingWrite,
  WriteKind,
  WriteValues,
} from "../entities/pending-write.js";
import type { Registry } from "../entities/registry.js";
import { possibleIds } from "../values/ids.js";
import { type Fields, filterFields } from "../values/kinds.js";
import { idAfter, randomId } from "../values/random-id.js";
import { revive } from "../values/snapshot.js";
import { referencesIn } from "../values/visit.js";
import type { Handler, WriteContext } from "./handler.js";
import { statusOf } from "./http-errors.js";
import { comparePlaces, initialState, nextState } from "./write-state.js";
import type { DiskState, Place, Progress, Stage, WriteEvent, WriteState } from "./write-state.js";

/** The five classes of mutation. To the app, an action's write is a `batch` with an input. */
export type MutationKind = WriteKind | "action";

/** What an action has beside its parts. Those may be of any class, and one that it only names has no changes. */
export interface Action {
  input: unknown;
}

/** One entity's share of a write. */
export interface Part {
  changes: Fields;
  previous: Fields;
  /** The fields that a later write has saved since. A rejected update's retry drops them; a failed action hides them. */
  superseded?: string[];
  /** Under a `conflictStrategy`: what an unanswered request may have put in a field, in place of `previous`. */
  maybeSent?: Fields;
}

export interface Waiter {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** What a write needs of the outbox that it is in. */
export interface WriteOwner {
  readonly registry: Registry;
  /** The id of this tab. */
  readonly tab: string;
  changed(write: Write): void;
  release(write: Write, slot: Slot): void;
  handleOf(write: Write): OutboxWrite;
  conflictOf(write: Write): Conflict | undefined;
}

const NO_CHANGES: Fields = {};
const NO_IDS = new Set<EntityId>();

/** The values that a write sends. */
export function payloadOf({ parts, draft, action }: Pick<Write, "parts" | "draft" | "action">): unknown[] {
  return [(action ?? draft?.data)?.input, draft?.defaults, [...parts.values()].map((part) => part.changes)];
}

/** One call of a mutation. It is the same whether it was saved here, restored, or saved in another tab. */
export class Write implements PendingWrite, Holder {
  /** A write holds its entities outright. */
  declare readonly owner: undefined;
  parts = new Map<Slot, Part>();
  draft: Layer | undefined;
  action: Action | undefined;
  /** Where its mutation is found again: by this name, in `holder` or else in the root store. */
  name: string | undefined;
  holder: Slot | undefined;
  scope: string | undefined;
  savedAt = Date.now();
  persist = true;
  /** This tab read it from the disk. */
  resumed = false;
  handler: Handler | undefined;
  /** Its entities, and those that its values refer to. */
  needs: readonly Slot[] = [];
  /** Those of its values that may be ids. */
  mentions: ReadonlySet<EntityId> = NO_IDS;
  waiters: Waiter[] = [];
  /** The layers that its entities had when this tab last sent it. */
  lastSentOn: Map<Slot, readonly Layer[]> | undefined;
  readonly #outbox: WriteOwner;
  #state: WriteState;
  #atom: IAtom | undefined;
  #handle: OutboxWrite | undefined;

  constructor(
    outbox: WriteOwner,
    readonly kind: WriteKind,
    readonly entityName: string,
    /** Names the write for good, whereas its idempotency key may change. */
    readonly key: string = randomId(),
  ) {
    this.#outbox = outbox;
    this.#state = initialState(key, outbox.tab);
  }

  /** The only way to change a write's state. */
  apply(event: WriteEvent): void {
    const before = this.#state;
    this.#state = nextState(before, event);
    // Neither the app nor the plan depends on these.
    if (event.type === "placed" || event.type === "commitStarted" || event.type === "committed") return;
    if (this.error !== before.progress.error || this.status !== before.progress.stage.status) {
      for (const slot of this.parts.keys()) slot.tracker?.changed();
    }
    this.changed();
  }

  get progress(): Readonly<Progress> {
    return this.#state.progress;
  }

  get place(): Readonly<Place> {
    return this.#state.place;
  }

  get disk(): Readonly<DiskState> {
    return this.#state.disk;
  }

  get status(): Stage["status"] {
    return this.progress.stage.status;
  }

  get wasRejected(): boolean {
    return this.progress.firstPlace !== undefined;
  }

  get savesEdits(): boolean {
    return this.mutationKind === "update" || this.mutationKind === "batch";
  }

  get failed(): boolean {
    return this.status === "failed";
  }

  get error(): Error | null {
    return this.progress.error;
  }

  get mayConflict(): boolean {
    return this.progress.merge !== undefined;
  }

  get isInConflict(): boolean {
    return this.failed && this.progress.merge?.conflict !== undefined;
  }

  get conflict(): Conflict | undefined {
    return this.#outbox.conflictOf(this);
  }

  get pause(): number | "held" {
    const { stage } = this.progress;
    return stage.status === "queued" ? stage.pause : 0;
  }

  /** How often it has gone to the network since it was saved or retried, if only to ask for the latest record. */
  get rounds(): number {
    return this.progress.tries + (this.progress.failedChecks ?? 0);
  }

  /** It may have reached the server and is not settled, so nothing may get in before it. */
  get started(): boolean {
    return this.progress.tries > 0 && (this.status === "queued" || this.status === "sending");
  }

  /** A server replays the refusal that it stored under an id. After any other error it may have applied the write. */
  get wasRefused(): boolean {
    const { error, pinned, mayHaveArrived } = this.progress;
    const status = statusOf(error) ?? 0;
    // A write that is not stored has nothing pinned, and keeps no record of unanswered attempts.
    if (status === 409) return pinned !== undefined && !mayHaveArrived;
    return status >= 400 && status < 500;
  }

  /**
   * The id to take when the present one won't do. Tabs that can't tell each other come to the same, so the server still
   * applies the write once. But edits that were trimmed or merged may differ from tab to tab, and under one id the
   * server would confirm the second without applying it.
   */
  get nextId(): string {
    const { id, pinned } = this.progress;
    return this.savesEdits && (pinned === "outdated" || this.mayConflict) ? randomId() : idAfter(id);
  }

  get mayBeAppliedAlready(): boolean {
    const { mayHaveArrived, pinned } = this.progress;
    // A write that may conflict fetches the server's record before it goes again.
    return this.started || (mayHaveArrived && Array.isArray(pinned) && !this.wasRefused && !this.mayConflict);
  }

  /** It waits for something that only the tab that saved it can finish. */
  get waitsForOrigin(): boolean {
    const { needsUnstoredCreate, origin } = this.progress;
    return this.status === "preparing" || (needsUnstoredCreate && origin !== this.#outbox.tab);
  }

  /** This tab may change, store and send it. Any other write is only shown. */
  get isUsable(): boolean {
    const { name } = this.disk;
    return name === "unstored" || name === "unsure" || name === "stored";
  }

  /** It is known to have reached the disk, whatever has become of it there. */
  get wasStored(): boolean {
    return this.persist && this.disk.name !== "unstored" && this.disk.name !== "unsure";
  }

  get hasEndedElsewhere(): boolean {
    const { disk } = this;
    return disk.name === "endedElsewhere" || (disk.name === "leftToNewerRelease" && !disk.isUnsent);
  }

  get map(): IdentityMap {
    return this.#outbox.registry.maps.get(this.entityName)!;
  }

  get mutationKind(): MutationKind {
    return this.action ? "action" : this.kind;
  }

  get slots(): Slot[] {
    return [...this.parts.keys()];
  }

  get input(): unknown {
    return revive((this.action ?? this.draft?.data)?.input);
  }

  get payload(): unknown[] {
    return payloadOf(this);
  }

  /** Whether it is ahead in the queue. Two pages that closed together can have given out the same place. */
  precedes(other: Write): boolean {
    const difference = comparePlaces(this.place, other.place);
    return difference < 0 || (difference === 0 && this.key < other.key);
  }

  /** Like `precedes`, but a rejected write that was retried counts from when it was first saved. */
  wasSavedBefore(other: Write): boolean {
    const difference = comparePlaces(this.progress.firstPlace ?? this.place, other.progress.firstPlace ?? other.place);
    return difference < 0 || (difference === 0 && this.key < other.key);
  }

  /** Whether it has to wait for a create whose entity it mentions. An id may also come to mean another entity later. */
  comesAfter(create: Write): boolean {
    return create.wasSavedBefore(this) || this.progress.neededCreates?.includes(create.key) === true;
  }

  changesTo(slot: Slot): Fields {
    const { changes = NO_CHANGES, superseded } = this.parts.get(slot) ?? {};
    return superseded && this.failed ? filterFields(changes, (field) => !superseded.includes(field)) : changes;
  }

  release(slot: Slot): void {
    this.#outbox.release(this, slot);
  }

  /** Call after the payload has changed. */
  findNeeds(): void {
    const { payload } = this;
    this.mentions = possibleIds(payload, this.#outbox.registry.fieldNames);
    const references = referencesIn(payload) as Slot[];
    this.needs = [...new Set([...this.parts.keys(), ...references, this.holder ?? []].flat())];
  }

  values(which: "changes" | "previous"): WriteValues {
    const own = [...this.parts].filter(([slot]) => slot.map.name === this.entityName);
    const values = own.map(([slot, part]) => [slot.id, revive(part[which])] as const);
    return this.kind === "batch" ? new Map(values) : (values[0]?.[1] ?? {});
  }

  context(signal: AbortSignal = new AbortController().signal): WriteContext {
    const { id, attempts, mayHaveArrived } = this.progress;
    const [changes, previous] = [this.values("changes"), this.values("previous")];
    return { id, mayHaveArrived, attempt: Math.max(attempts, 1), resumed: this.resumed, changes, previous, signal };
  }

  /** Settles when the write next does. */
  outcome(): Promise<unknown> {
    return new Promise((resolve, reject) => this.waiters.push({ resolve, reject }));
  }

  changed(): void {
    this.#atom?.reportChanged();
    this.#outbox.changed(this);
  }

  observed(): this {
    (this.#atom ??= createAtom("Write")).reportObserved();
    return this;
  }

  get handle(): OutboxWrite {
    return (this.#handle ??= this.#outbox.handleOf(this));
  }
}
