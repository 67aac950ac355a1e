import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type { Conflict } from "../entities/pending-write.js";
import { receiveDeletes } from "../entities/pushes.js";
import type { Answer } from "../outbox/attempt.js";
import type { Outcome } from "../outbox/journal.js";
import type { Merging } from "../outbox/merging.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Verdict } from "../outbox/retries.js";
import type { Write } from "../outbox/write.js";
import { isEmpty } from "../values/kinds.js";
import { absorbFailed, coalesce } from "./absorb.js";
import { carryOn, handOver, linkUp, takeDoubts } from "./chain.js";
import { answered, mayGoNow } from "./check.js";
import { conflictOf } from "./conflict.js";
import { afterAnswer, afterUndo } from "./legacy.js";
import { note } from "./revise.js";

/** Connects this folder to one outbox. */
export class OutboxMerging implements Merging {
  /** The classes that have a mutation with a strategy. */
  readonly classes = new Set<unknown>();
  /** What this tab did without knowing what others were saving. The next turn knows, and goes over it again. */
  readonly #saves: Write[] = [];
  readonly #endings = new Map<Write, Outcome>();

  constructor(readonly outbox: Outbox) {}

  saved(write: Write): void {
    const { outbox } = this;
    note(outbox, write, { inDoubt: false });
    takeDoubts(outbox, write);
    linkUp(outbox, write);
    absorbFailed(outbox, write);
    coalesce(outbox, write, false);
    if (outbox.journal.durable) this.#saves.push(write);
  }

  beforeTurn(): void {
    const { outbox } = this;
    for (const [write, { handovers }] of this.#endings)
      for (const each of handovers!) handOver(outbox, write, each, "all");
    for (const write of this.#saves.splice(0)) {
      if (!outbox.queue.has(write) || write.wasStored) continue;
      outbox.ledger.decide(() => {
        linkUp(outbox, write);
        coalesce(outbox, write, true);
      });
    }
  }

  mayGoNow(write: Write): boolean {
    return mayGoNow(this.outbox, write);
  }

  answered(write: Write, answer: Answer): Verdict | undefined {
    return answered(this.outbox, write, answer);
  }

  legacyOf(write: Write, type: Outcome["type"], records: readonly [Slot, Layer][] = []): Partial<Outcome> {
    const isConcerned = (slot: Slot): boolean => write.parts.has(slot) && this.classes.has(slot.map.entityClass);
    const all =
      type === "confirmed"
        ? records.flatMap(([slot, record]) => (isConcerned(slot) ? afterAnswer(write, slot, record) : []))
        : write.slots.flatMap((slot) => (isConcerned(slot) && !write.draft ? afterUndo(write, slot) : []));
    const handovers = all.filter(({ from }) => !isEmpty(from));
    const isMerged = type === "confirmed" && write.progress.merge?.isMerged;
    return {
      changes: isMerged ? write.changesTo(write.slots[0]!) : undefined,
      handovers: handovers.length ? handovers : undefined,
    };
  }

  ended(write: Write, outcome: Outcome, wasDecidedHere: boolean): void {
    const { outbox } = this;
    const reach = wasDecidedHere ? "all" : "unstored";
    if (outcome.type === "confirmed" && write.progress.merge) {
      const slot = write.slots[0]!;
      for (const field in write.changesTo(slot))
        carryOn(outbox, write, slot, field, reach, outcome.changes !== undefined);
    }
    // Until now a retry could have found it again: a replica may only have been behind.
    if (outcome.type === "discarded" && wasDecidedHere && write.progress.merge?.conflict?.deleted) {
      receiveDeletes(write.map, [write.slots[0]!.id]);
    }
    for (const handover of outcome.handovers ?? []) handOver(outbox, write, handover, reach);
    if (!wasDecidedHere || !outcome.handovers) return;
    this.#endings.set(write, outcome);
    outbox.ledger.afterCommit(() => this.#endings.delete(write));
  }

  conflictOf(write: Write): Conflict {
    return conflictOf(this.outbox, write);
  }
}
