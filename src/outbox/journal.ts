import type { EntityId } from "../entities/pending-write.js";
import type { Slot } from "../entities/slot.js";
import type { Progress, Write } from "./write.js";

/** How a write ended, or that it failed and is kept. Every tab applies it alike. */
export interface Outcome {
  key: string;
  type: "confirmed" | "kept" | "rolledBack" | "discarded" | "merged";
  stamp: number;
  entityName: string;
  /** The write's entities, a server-assigned id included. */
  ids: EntityId[];
  invalidates?: string;
  /** The one tab that runs the callbacks. */
  watcher?: string;
  result?: unknown;
  error?: Error;
  /** The key of the write that took over a merged one's changes. */
  heir?: string;
}

/** What the outbox has for one transaction. Nothing is sent, and no callback runs, until it is finished. */
export interface Turn {
  writes: Write[];
  outcomes: Outcome[];
  /** The entities that the outcomes changed. */
  slots: Slot[];
  /** `retry` keeps all of it for the next turn. `unstored` does too, but lets the outbox go on meanwhile. */
  finish(result: "stored" | "retry" | "unstored"): void;
}

/** What to do about a failed attempt: pause for so many milliseconds, hold the outbox, or count it as a failure. */
export type Verdict = { pause: Progress["pause"]; unanswered?: boolean; conflicts?: number } | "fail";

/** Where the outbox records its writes. Without a persister it is `memoryJournal`, and a write takes the same path. */
export interface Journal {
  readonly tab: string;
  readonly durable: boolean;
  /** Whether the stored writes, and the entities that they need, are here. */
  readonly restored: boolean;
  /** Throws if the write can't be stored. */
  check(write: Write): void;
  /** Takes a turn from the outbox soon, once it has told the outbox what other tabs did. */
  commit(): void;
  /** Asks to be the one tab that sends. Returns a function that gives that up. */
  lead(granted: () => void, lost: () => void): () => void;
  openTabs(): Promise<ReadonlySet<string>>;
  judge(write: Write, error: Error): Verdict;
}

export function memoryJournal(takeTurn: () => Turn): Journal {
  return {
    tab: "",
    durable: false,
    restored: true,
    check() {},
    commit: () => takeTurn().finish("stored"),
    lead(granted) {
      granted();
      return () => {};
    },
    openTabs: () => Promise.resolve(new Set()),
    judge: () => "fail",
  };
}
