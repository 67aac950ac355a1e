// The three-way comparison of one write with the server's record. docs/devices.md has it as a table.
import type { Slot } from "../entities/identity-map.js";
import { same } from "./same.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Write } from "../outbox/write.js";
import { equal } from "../values/equal.js";
import type { Fields } from "../values/kinds.js";
import { changesField, historyOf } from "./chain.js";
import { partOf } from "./revise.js";
import { runMerger } from "./strategy.js";

export interface Comparison {
  /** What to send, and the base that goes with it, for the fields that are not in dispute. */
  changes: Fields;
  previous: Fields;
  disputed: string[];
  /** What mergers threw. */
  errors: Error[];
}

interface Start {
  base: unknown;
  /** The earlier writes whose changes this one has as well. The base is that of the last of them. */
  builtOn: Write[];
  /** There is no telling how much of the change, or of its base, the server has had. */
  isInDoubt: boolean;
}

export function compare(outbox: Outbox, write: Write, serverValues: Fields): Comparison {
  const slot = write.slots[0]!;
  const part = write.parts.get(slot)!;
  const result: Comparison = { changes: {}, previous: {}, disputed: [], errors: [] };
  for (const [field, mine] of Object.entries(part.changes)) {
    const theirs = serverValues[field];
    const { base, builtOn, isInDoubt } = startOf(outbox, write, slot, field, theirs);
    const settle = (value: unknown, previous: unknown): void => {
      result.changes[field] = value;
      result.previous[field] = previous;
    };
    // The link to the earlier write stays, for the day when both are retried.
    if (same(theirs, base)) settle(mine, builtOn.length ? part.previous[field] : theirs);
    else if (isInDoubt || (write.progress.mayHaveArrived && equal(theirs, mine))) {
      if (equal(theirs, mine)) settle(mine, theirs);
      else result.disputed.push(field);
    } else if (equal(mine, base)) settle(theirs, theirs);
    else {
      const merged = runMerger(outbox, write, field, { base, mine, theirs });
      if (merged?.error) result.errors.push(merged.error);
      if (merged ? merged.value !== undefined : same(theirs, mine)) settle(merged ? merged.value : mine, theirs);
      else result.disputed.push(field);
    }
  }
  return result;
}

/** Where a write's change to a field starts. It may be built on failed writes, which the server has not taken. */
export function startOf(outbox: Outbox, write: Write, slot: Slot, field: string, theirs: unknown): Start {
  const isUnder = (other: Write): boolean =>
    (other.failed || other.status === "rejected") && other.wasSavedBefore(write) && changesField(other, slot, field);
  const start: Start = { base: undefined, builtOn: [], isInDoubt: false };
  for (const link of [write, ...historyOf(outbox, slot).filter(isUnder).reverse()]) {
    const { changes, previous, maybeSent = {} } = partOf(link, slot);
    if (link !== write && !same(changes[field], start.base)) {
      // This write may have been made on that one before a merge changed it. Then its base has work that was never sent.
      start.isInDoubt ||= link.progress.merge?.mergedFields?.includes(field) === true;
      continue;
    }
    const hasArrived = field in maybeSent && same(maybeSent[field], theirs);
    start.base = hasArrived ? theirs : previous[field];
    if (link !== write) start.builtOn.push(link);
    start.isInDoubt ||= field in maybeSent;
    if (same(start.base, theirs)) break;
  }
  return start;
}
