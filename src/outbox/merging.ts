import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type { Conflict } from "../entities/pending-write.js";
import type { Answer } from "./attempt.js";
import type { Outcome } from "./journal.js";
import type { Verdict } from "./retries.js";
import type { Write } from "./write.js";

/** Where the outbox calls on src/merge. That code comes with the first `conflictStrategy`, so other apps bundle none. */
export interface Merging {
  /** A write with a strategy has been saved in this tab. */
  saved(write: Write): void;
  /** A turn begins, so this tab knows all that the others have stored. */
  beforeTurn(): void;
  /** The turn of a write with a strategy has come. Tells whether it is checked against the server, and can go now. */
  mayGoNow(write: Write): boolean;
  /** Hears the answer to a write with a strategy. Gives a verdict if the answer calls for another merge. */
  answered(write: Write, answer: Answer): Verdict | undefined;
  /** What any write that is about to end hands on to the edits made on top of it. `records` are its `fromResult`'s. */
  handoverOf(write: Write, type: Outcome["type"], records?: readonly [Slot, Layer][]): Partial<Outcome>;
  /** A write has ended. The tab that decided that looks after the stored writes, and each tab after its own edits. */
  ended(write: Write, outcome: Outcome, wasDecidedHere: boolean): void;
  /** Another tab has stored more of a write, and may have merged it. */
  storedElsewhere(write: Write): void;
  /** Another tab has gone on with a write that this one has ended, and may have sent it. */
  wentOnElsewhere(key: string): void;
  conflictOf(write: Write): Conflict;
}
