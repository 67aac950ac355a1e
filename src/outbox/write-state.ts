// A write's state, and the only code that changes it. docs/architecture.md draws the transitions.
import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import type { Fields } from "../values/kinds.js";

/** Where a write is on its way to the server. */
export type Stage =
  /** Its `onMutate` returned a promise that has not settled. That may be waiting for a later write, which then passes. */
  | { status: "preparing"; letsOthersPass: boolean }
  /** `pause` is the time to leave before the next attempt, or `held` until the user has logged in. */
  | { status: "queued"; pause: number | "held" }
  | { status: "sending"; sentAt: number }
  /** It failed under `keep`, and still shows. */
  | { status: "failed" }
  /** It rolled back, and is listed in `outbox.rejected`. */
  | { status: "rejected"; rejectedAt: number };

/**
 * Where a write stands in the order. A transaction that has read the log gives a `final` place. A closing page has no
 * time to read, so what it stores is `provisional`. `local` is for this tab's saves until either has happened.
 */
export interface Place {
  kind: "final" | "provisional" | "local";
  index: number;
}

/** What this tab knows of the write's copy on the disk. */
export type DiskState =
  | { name: "unstored" }
  /** A transaction has taken it, and none is known to have completed. */
  | { name: "unsure" }
  | { name: "stored" }
  /** It is damaged, or needs a codec or a class that we lack. `record` is what the persister found. */
  | { name: "unreadable"; record: unknown; ids: EntityId[] }
  /** A newer release of the app has the database. Here the write is only shown. */
  | { name: "leftToNewerRelease"; isUnsent: boolean }
  /** It is gone from the disk, and we have yet to read how it ended. It is only shown. */
  | { name: "endedElsewhere" };

/** What `mutationFn`'s copy of one entity was built from. `fields` are the values that the layers don't give. */
export interface PinnedEntity {
  slot: Slot;
  layers: readonly Layer[];
  fields: Fields;
}

/** One retry for a class of error that gets only so many, and the pause that came with it. */
export interface Spending {
  errorClass: string;
  at: number;
  pause: number;
}

/** What src/merge notes about a write that has a `conflictStrategy`. */
export interface MergeNotes {
  /** Its last request got no 2xx or 4xx, and the server has not been seen to lack it since. */
  inDoubt?: boolean;
  /** How many of its requests may have been applied although a fetch didn't show it. */
  requestsOut?: number;
  /** The fields whose values are no longer those that were saved. */
  mergedFields?: string[];
  /** How many 409s and 412s it has had in a row. */
  staleAnswers?: number;
  /** What it failed on. No field is in dispute if the entity is deleted. */
  conflict?: { fields: string[]; deleted: boolean };
}

/** How far a write has got. Tabs share it, and the higher `revision` wins. */
export interface Progress {
  stage: Stage;
  revision: number;
  /** The idempotency key. */
  id: string;
  /** What was sent under `id`. Once that is `outdated`, the next attempt needs another id. */
  pinned?: readonly PinnedEntity[] | "outdated";
  /** Its entities that another write has changed since `id` may have arrived. A replayed answer would undo that. */
  overtakenIn?: readonly EntityId[];
  attempts: number;
  /** The attempts since it was saved, or since the app retried it. */
  tries: number;
  /** How often asking for the server's latest record has failed, counted like `tries`. */
  failedChecks?: number;
  timeouts: number;
  /** The retries that each class of error has had, counted like `tries`. */
  spent: Readonly<Partial<Record<string, number>>>;
  lastSpending?: Spending;
  error: Error | null;
  mayHaveArrived: boolean;
  /** It was held up, so nobody is looking at its form any more. */
  hasWaited: boolean;
  /** The tab that runs its callbacks while it is open. */
  origin: string;
  /** It needs a create that is never stored, which only its origin knows of. Other tabs leave it to that one. */
  needsUnstoredCreate: boolean;
  /** The temporary ids in it whose creates were refused or discarded. */
  deadIds?: readonly string[];
  /** The keys of the creates that its corrected input needs. Unlike others that it waits for, they may be younger. */
  neededCreates?: readonly string[];
  /** The place that it had before it was rejected and saved again. */
  firstPlace?: Place;
  merge?: MergeNotes;
  onMutateResult: unknown;
}

export interface WriteState {
  progress: Progress;
  place: Place;
  disk: DiskState;
}

/** What an attempt that didn't succeed has taught us. */
export interface Lessons {
  mayHaveArrived?: boolean;
  hasWaited?: boolean;
  timedOut?: boolean;
  spending?: Spending;
}

/** Events that other tabs have to hear of. */
export type ProgressEvent =
  | { type: "onMutatePending" }
  | { type: "letOthersPass" }
  | { type: "onMutateDone"; result: unknown }
  | { type: "dependsOnUnstoredCreate" }
  | { type: "originClosed" }
  | { type: "attemptStarted"; id: string; pinned: readonly PinnedEntity[] | undefined; at: number }
  | ({ type: "attemptFailed"; error: Error | null; pause: number | "held" } & Lessons)
  | ({ type: "failed"; error: Error; deadIds?: readonly string[] } & Lessons)
  | { type: "rejected"; at: number }
  | { type: "rejectedAgain"; error: Error }
  | { type: "retried"; id: string; origin: string }
  | { type: "payloadChanged" }
  | { type: "mergeNoted"; notes: MergeNotes }
  /** Asking for the server's latest record failed. It counts for the backoff, but it sent nothing. */
  | { type: "checkFailed" }
  | { type: "overtaken"; id: EntityId }
  | { type: "inputCorrected"; neededCreates: readonly string[] }
  | { type: "deadIdsFound"; deadIds: readonly string[] }
  | { type: "createConfirmed"; id: string };

export type WriteEvent =
  | ProgressEvent
  | { type: "heldUp" }
  /** The progress that another tab stored, or the one from before a claim that could not be stored. */
  | { type: "progressReplaced"; progress: Progress }
  | { type: "placed"; place: Place }
  | { type: "commitStarted" | "committed" | "readFromDisk" | "goneFromDisk" | "databaseDeleted" }
  | { type: "foundUnreadable"; record: unknown; ids: EntityId[]; error: Error; wasRejected: boolean }
  | { type: "newerReleaseFound"; isUnsent: boolean };

const QUEUED: Stage = { status: "queued", pause: 0 };
const UNSTORED: DiskState = { name: "unstored" };
const UNSURE: DiskState = { name: "unsure" };
const STORED: DiskState = { name: "stored" };
const FRESH_BUDGETS = { tries: 0, failedChecks: undefined, spent: {}, lastSpending: undefined };
const RANKS = { final: 0, provisional: 1, local: 2 };

let saves = 0;

/** A place behind every write that there is. */
export function lastPlace(): Place {
  return { kind: "local", index: ++saves };
}

export function comparePlaces(a: Place, b: Place): number {
  return a.kind === b.kind ? a.index - b.index : RANKS[a.kind] - RANKS[b.kind];
}

/** A stored write that lacks one of these members, being older than it, gets it from here too. */
export function initialProgress(id: string, origin: string): Progress {
  const counts = { ...FRESH_BUDGETS, revision: 0, attempts: 0, timeouts: 0 };
  const facts = { mayHaveArrived: false, hasWaited: false, needsUnstoredCreate: false };
  return { ...counts, ...facts, stage: QUEUED, id, origin, error: null, onMutateResult: undefined };
}

export function initialState(id: string, origin: string): WriteState {
  return { progress: initialProgress(id, origin), place: lastPlace(), disk: UNSTORED };
}

export function nextState(state: WriteState, event: WriteEvent): WriteState {
  const { progress, disk } = state;
  switch (event.type) {
    // This can only become true, so it needs no revision to tell which tab is right.
    case "heldUp":
      return { ...state, progress: { ...progress, hasWaited: true } };
    case "progressReplaced":
      return { ...state, progress: { ...event.progress, hasWaited: event.progress.hasWaited || progress.hasWaited } };
    case "placed":
      return { ...state, place: event.place };
    case "commitStarted":
      return disk.name === "unstored" ? { ...state, disk: UNSURE } : state;
    case "committed":
      return disk.name === "unsure" ? { ...state, disk: STORED } : state;
    case "readFromDisk":
      return { ...state, disk: STORED };
    case "goneFromDisk":
      return { ...state, disk: { name: "endedElsewhere" } };
    case "databaseDeleted":
      return disk.name === "unreadable" ? state : { ...state, disk: UNSURE };
    case "newerReleaseFound":
      if (disk.name === "unreadable") return state;
      return { ...state, disk: { name: "leftToNewerRelease", isUnsent: event.isUnsent } };
    case "foundUnreadable": {
      const { record, ids, error, wasRejected } = event;
      const stage: Stage = wasRejected ? { status: "rejected", rejectedAt: 0 } : QUEUED;
      return { ...state, progress: { ...progress, stage, error }, disk: { name: "unreadable", record, ids } };
    }
    default:
      return { ...state, progress: { ...progress, ...changesBy(event, state), revision: progress.revision + 1 } };
  }
}

function changesBy(event: ProgressEvent, { progress, place }: WriteState): Partial<Progress> {
  const { stage } = progress;
  const unblocked = stage.status === "preparing" ? QUEUED : stage;
  switch (event.type) {
    case "onMutatePending":
    case "letOthersPass":
      return { stage: { status: "preparing", letsOthersPass: event.type === "letOthersPass" } };
    case "onMutateDone":
      return { stage: unblocked, onMutateResult: event.result };
    case "dependsOnUnstoredCreate":
      return { needsUnstoredCreate: true };
    case "originClosed":
      return { stage: unblocked, needsUnstoredCreate: false };
    case "attemptStarted":
      return {
        stage: { status: "sending", sentAt: event.at },
        id: event.id,
        pinned: event.pinned,
        overtakenIn: Array.isArray(progress.pinned) ? progress.overtakenIn : undefined,
        attempts: progress.attempts + 1,
        tries: progress.tries + 1,
        merge: progress.merge && {
          ...progress.merge,
          inDoubt: true,
          requestsOut: (progress.merge.requestsOut ?? 0) + 1,
        },
        // If it was being sent already, that page has died.
        mayHaveArrived: progress.mayHaveArrived || stage.status === "sending",
      };
    case "attemptFailed":
      return { ...learn(progress, event), stage: { status: "queued", pause: event.pause }, error: event.error };
    case "failed": {
      const deadIds = event.deadIds?.length ? event.deadIds : undefined;
      return { ...learn(progress, event), stage: { status: "failed" }, error: event.error, deadIds };
    }
    case "rejected":
      return { stage: { status: "rejected", rejectedAt: event.at } };
    case "rejectedAgain":
      return { error: event.error };
    case "retried":
      return {
        ...FRESH_BUDGETS,
        stage: QUEUED,
        error: null,
        origin: event.origin,
        hasWaited: true,
        id: event.id,
        pinned: event.id === progress.id ? progress.pinned : undefined,
        firstPlace: progress.firstPlace ?? (stage.status === "rejected" ? place : undefined),
        merge: progress.merge && { ...progress.merge, staleAnswers: 0, conflict: undefined },
      };
    case "payloadChanged":
      return { pinned: progress.pinned && "outdated" };
    case "mergeNoted":
      return { merge: { ...progress.merge, ...event.notes } };
    case "checkFailed":
      return {
        failedChecks: (progress.failedChecks ?? 0) + 1,
        mayHaveArrived: progress.mayHaveArrived || stage.status === "sending",
      };
    case "overtaken":
      return { overtakenIn: [...(progress.overtakenIn ?? []), event.id] };
    case "inputCorrected":
      return { neededCreates: event.neededCreates };
    case "deadIdsFound":
      return { deadIds: event.deadIds };
    case "createConfirmed":
      return { deadIds: progress.deadIds?.filter((id) => id !== event.id) };
  }
}

function learn(progress: Progress, { mayHaveArrived, hasWaited, timedOut, spending }: Lessons): Partial<Progress> {
  return {
    mayHaveArrived: progress.mayHaveArrived || mayHaveArrived === true,
    hasWaited: progress.hasWaited || hasWaited === true,
    timeouts: progress.timeouts + (timedOut ? 1 : 0),
    ...(spending && {
      spent: { ...progress.spent, [spending.errorClass]: (progress.spent[spending.errorClass] ?? 0) + 1 },
      lastSpending: spending,
    }),
  };
}
