import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type { Conflict } from "../entities/pending-write.js";
import { receiveDeletes } from "../entities/pushes.js";
import type { Answer } from "../outbox/attempt.js";
import type { Handover, Outcome } from "../outbox/journal.js";
import type { Merging } from "../outbox/merging.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Verdict } from "../outbox/retries.js";
import type { Write } from "../outbox/write.js";
import { isEmpty } from "../values/kinds.js";
import { absorbFailed, coalesce } from "./absorb.js";
import { carryOn, changesField, handOver, linkUp, takeDoubts } from "./chain.js";
import { answered, mayGoNow } from "./check.js";
import { conflictOf } from "./conflict.js";
import { afterAnswer, afterUndo, leftOutOf } from "./handovers.js";
import { note } from "./revise.js";
import { hasStrategy } from "./strategy.js";

/** Connects this folder to one outbox. */
export class OutboxMerging implements Merging {
  /** What this tab did without knowing what others were saving. The next turn knows, and goes over it again. */
  readonly #saves: Write[] = [];
  readonly #endings = new Map<string, { write: Write; handovers: Handover[]; wasUndone: boolean }>();

  constructor(readonly outbox: Outbox) {}

  saved(write: Write): void {
    const { outbox } = this;
    note(outbox, write, { inDoubt: false });
    takeDoubts(outbox, write);
    linkUp(outbox, write);
    for (const [failed, handover] of absorbFailed(outbox, write)) this.#remember(failed, [handover], true);
    coalesce(outbox, write, false);
    if (outbox.journal.durable) this.#saves.push(write);
  }

  beforeTurn(): void {
    const { outbox } = this;
    for (const { write, handovers } of this.#endings.values()) {
      for (const handover of handovers) handOver(outbox, write, handover, "all");
    }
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

  handoverOf(write: Write, type: Outcome["type"], records: readonly [Slot, Layer][] = []): Partial<Outcome> {
    const isConcerned = (slot: Slot): boolean => write.parts.has(slot) && hasStrategy(slot);
    // The server works out an action's values by itself, so they may hold other devices' changes as well.
    if (write.action && type === "confirmed") return {};
    const all =
      type === "confirmed"
        ? records.flatMap(([slot, record]) => (isConcerned(slot) ? afterAnswer(write, slot, record) : []))
        : write.slots.flatMap((slot) => (isConcerned(slot) && !write.draft ? afterUndo(write, slot) : []));
    const handovers = all.filter(({ from }) => !isEmpty(from));
    const noted = write.progress.merge?.mergedFields;
    const mergedFields = type === "confirmed" && noted?.length ? noted : undefined;
    const changes = mergedFields && write.changesTo(write.slots[0]!);
    const spared = type === "confirmed" && write.mayConflict ? leftOutOf(write) : [];
    return {
      changes,
      mergedFields,
      spared: spared.length ? spared : undefined,
      handovers: handovers.length ? handovers : undefined,
    };
  }

  ended(write: Write, outcome: Outcome, wasDecidedHere: boolean): void {
    const { outbox } = this;
    const reach = wasDecidedHere ? "all" : "unstored";
    for (const slot of outcome.type === "confirmed" ? write.slots.filter(hasStrategy) : []) {
      for (const field in write.changesTo(slot)) {
        carryOn(outbox, write, slot, field, reach, outcome.mergedFields?.includes(field) === true);
      }
    }
    // Until now a retry could have found it again: a replica may only have been behind.
    if (outcome.type === "discarded" && wasDecidedHere && write.progress.merge?.conflict?.deleted) {
      receiveDeletes(write.map, [write.slots[0]!.id]);
    }
    for (const handover of outcome.handovers ?? []) handOver(outbox, write, handover, reach);
    if (wasDecidedHere && outcome.handovers) this.#remember(write, outcome.handovers, outcome.type !== "confirmed");
  }

  storedElsewhere(write: Write): void {
    for (const field of write.progress.merge?.mergedFields ?? []) {
      const slot = write.slots[0]!;
      if (changesField(write, slot, field)) carryOn(this.outbox, write, slot, field, "unstored", true);
    }
  }

  wentOnElsewhere(key: string): void {
    const ending = this.#endings.get(key);
    for (const handover of ending?.wasUndone ? ending.handovers : []) {
      handOver(this.outbox, ending!.write, { ...handover, from: handover.to, maybeSent: handover.from }, "all");
    }
  }

  conflictOf(write: Write): Conflict {
    return conflictOf(this.outbox, write);
  }

  #remember(write: Write, handovers: Handover[], wasUndone: boolean): void {
    this.#endings.set(write.key, { write, handovers, wasUndone });
    this.outbox.ledger.afterCommit(() => this.#endings.delete(write.key));
  }
}
