import type { Slot } from "../entities/identity-map.js";
import type { EntityId } from "../entities/pending-write.js";
import type { Standing } from "../entities/versions.js";
import type { Fields } from "../values/kinds.js";
import type { Answer } from "./attempt.js";
import { judgeAsFailure, type Verdict } from "./retries.js";
import type { Write } from "./write.js";
import type { Place } from "./write-state.js";

/** How a write ended, or that it failed and is kept. Every tab applies it alike. */
export interface Outcome {
  key: string;
  type: "confirmed" | "kept" | "rolledBack" | "discarded" | "merged";
  stamp: number;
  entityName: string;
  /** The write's entities, a server-assigned id included. */
  ids: EntityId[];
  /** For an update or batch that was retried: the fields that it still changed, for each of `ids`. */
  fields?: string[][];
  /** A delete was confirmed. Its entity may leave the disk before a tab that never saw the write has read of it. */
  isDeletion?: boolean;
  /** For an action: the entities that it edited in other classes, by the name of each. */
  others?: [entityName: string, ids: EntityId[]][];
  /** Where a confirmed write stands among the versions of those of its entities that have `$version`. */
  standings?: [entityName: string, id: EntityId, standing: Standing][];
  invalidates?: string;
  /** The one tab that runs the callbacks. */
  watcher?: string;
  result?: unknown;
  error?: Error;
  /** The key of the write that took over a merged one's changes. */
  heir?: string;
  /** What a confirmed update had come to by merging, and in which fields. A tab may have missed that. */
  changes?: Fields;
  mergedFields?: string[];
  handovers?: Handover[];
  /** Fields that failed writes keep, though this one has passed them: it was made without their changes. */
  spared?: [key: string, field: string][];
}

/** An edit that began from a value in `from` now counts as begun from the one in `to`. See src/merge/chain.ts. */
export interface Handover {
  entityName: string;
  id: EntityId;
  from: Fields;
  to: Fields;
  maybeSent?: Fields;
}

/** One write to store, and the place to store it with. */
export interface WriteChange {
  write: Write;
  place: Place;
  /** False if the disk has its payload already, and only its progress or its place is new. */
  hasNewPayload: boolean;
}

/** What one transaction has to store. */
export interface Changes {
  writes: WriteChange[];
  outcomes: Outcome[];
  /** The entities that the outcomes changed. */
  slots: Slot[];
}

/** One save, retry or discard of one write, which no transaction is known to have stored. */
export interface Decision {
  changes: Changes;
  /** The ledger's version when the app last decided on it, and when it began to. */
  version: number;
  firstVersion: number;
}

/** The outbox's share of one transaction. Nothing is sent, and no callback runs, until it is finished. */
export interface Turn extends Changes {
  /** If it holds any of the app's decisions, it holds all of them up to this version of the ledger. */
  decidedUpTo: number | undefined;
  /** After `retry` all of it is in the next turn. After `unstored` it is too, but the outbox goes on meanwhile. */
  finish(result: "stored" | "retry" | "unstored"): void;
}

/** Where the outbox records its writes. Without a persister it is `memoryJournal`, and a write takes the same path. */
export interface Journal {
  readonly tab: string;
  readonly durable: boolean;
  /** False until the stored writes and their entities are here, and while the page is suspended. */
  readonly maySend: boolean;
  /** Throws if the write can't be stored. */
  check(write: Write): void;
  /** Takes a turn from the outbox soon, once it has told the outbox what other tabs did. */
  commit(): void;
  /** Asks to be the one tab that sends. Returns a function that gives that up. */
  lead(granted: () => void, lost: () => void): () => void;
  openTabs(): Promise<ReadonlySet<string>>;
  /**
   * What to do after an attempt. It comes with the persister, so that other apps don't bundle the error classes.
   * `proposed` takes the place of the default, though not of the app's `classifyError`.
   */
  judge(write: Write, answer: Answer, proposed?: Verdict): Verdict;
}

export function memoryJournal(takeTurn: () => Turn): Journal {
  return {
    tab: "",
    durable: false,
    maySend: true,
    check() {},
    commit: () => takeTurn().finish("stored"),
    lead(granted) {
      granted();
      return () => {};
    },
    openTabs: () => Promise.resolve(new Set()),
    judge: judgeAsFailure,
  };
}
