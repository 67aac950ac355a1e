// An entity's edits of one field form a chain: each write changes the value that the one before it left, and an unsaved
// edit comes last. A write's `previous` is its base. This file keeps the links right as writes are merged and end.
import type { Slot } from "../entities/identity-map.js";
import { same } from "./same.js";
import { registryOf } from "../entities/registry.js";
import type { Tracker } from "../entities/tracker.js";
import type { Handover } from "../outbox/journal.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Write } from "../outbox/write.js";
import { equal } from "../values/equal.js";
import type { Fields } from "../values/kinds.js";
import { partOf, revise, withValues } from "./revise.js";
import { hasMerger, runMerger, type Versions } from "./strategy.js";

/** Which writes a tab may change. A stored one is left to the tab that decided what calls for the change. */
export type Reach = "all" | "unstored";

/** For unsaved edits, what a part has in `maybeSent`, with the base that goes with it. */
const unsavedDoubts = new WeakMap<Tracker, Map<string, { base: unknown; maybeSent: unknown }>>();

export function changesField(write: Write, slot: Slot, field: string): boolean {
  const { changes, superseded } = write.parts.get(slot)!;
  return Object.hasOwn(changes, field) && !superseded?.includes(field);
}

/** An entity's writes in the order in which they were saved, with the rejected ones, which may yet be retried. */
export function historyOf({ queue }: Outbox, slot: Slot): readonly Write[] {
  const rejected = queue.rejectedAbout(slot).filter(({ disk }) => disk.name !== "unreadable");
  const writes = slot.writes as readonly Write[];
  return rejected.length ? [...writes, ...rejected].sort((a, b) => (a.wasSavedBefore(b) ? -1 : 1)) : writes;
}

/** The write that changes a field next after this one. */
export function nextInChain(outbox: Outbox, write: Write, slot: Slot, field: string): Write | undefined {
  return historyOf(outbox, slot).find((other) => write.wasSavedBefore(other) && changesField(other, slot, field));
}

/** Has a newly saved write start from what the writes before it leave, which another tab may have changed. */
export function linkUp(outbox: Outbox, write: Write): void {
  const slot = write.slots[0]!;
  for (const field of Object.keys(write.changesTo(slot))) {
    const isBefore = (other: Write): boolean => other.precedes(write) && changesField(other, slot, field);
    const before = (slot.writes as Write[]).findLast(isBefore);
    if (before)
      carryOn(outbox, before, slot, field, "unstored", before.progress.merge?.mergedFields?.includes(field) === true);
  }
}

/** Gives a newly saved write the doubts that its edits had been left. */
export function takeDoubts(outbox: Outbox, write: Write): void {
  const slot = write.slots[0]!;
  const doubts = unsavedDoubts.get(slot.tracker!);
  for (const [field, { base, maybeSent }] of doubts ?? []) {
    const part = partOf(write, slot);
    if (!changesField(write, slot, field)) continue;
    doubts!.delete(field);
    if (same(part.previous[field], base))
      revise(outbox, write, slot, withValues(part, { maybeSent: { [field]: maybeSent } }));
  }
}

/**
 * Brings a write's value into the later edits of a field that were made without it, so that it shows at once. One that
 * can't take it in keeps its base, and meets it as a conflict when its turn comes.
 */
export function carryOn(
  outbox: Outbox,
  write: Write,
  slot: Slot,
  field: string,
  reach: Reach,
  isMerged: boolean,
): void {
  let theirs = write.parts.get(slot)!.changes[field];
  let hasOthersWork = isMerged;
  const join = (owner: Write, versions: Versions): unknown => {
    if (equal(versions.mine, versions.base)) return theirs;
    const merged = runMerger(outbox, owner, field, versions);
    // With no merger, of two values that were both entered on this device the later counts.
    return merged ? merged.value : hasOthersWork ? undefined : versions.mine;
  };

  for (const later of slot.writes as Write[]) {
    if (!write.precedes(later) || !changesField(later, slot, field)) continue;
    const part = partOf(later, slot);
    const { previous, changes } = part;
    if (same(previous[field], theirs) || !mayRevise(outbox, later, reach) || field in (part.maybeSent ?? {})) return;
    const value = join(later, { base: previous[field], mine: changes[field], theirs });
    if (value === undefined) return;
    revise(outbox, later, slot, withValues(part, { changes: { [field]: value }, previous: { [field]: theirs } }));
    hasOthersWork ||= !equal(value, changes[field]);
    theirs = value;
  }

  const edit = unsavedEdit(slot, field);
  if (!edit || same(edit.base, theirs)) return;
  // What the user is typing changes only to keep another device's work on screen. Else it is merged once it is saved.
  const value = hasOthersWork
    ? join(write, { ...edit, theirs })
    : hasMerger(slot.entity!, field)
      ? undefined
      : edit.mine;
  if (value === undefined) return;
  slot.tracker!.setBase(field, theirs);
  slot.tracker!.show({ [field]: value });
}

/** Moves the bases of the edits that were made on top of a write that has ended. */
export function handOver(outbox: Outbox, write: Write, handover: Handover, reach: Reach): void {
  const slot = outbox.registry.maps.get(handover.entityName)?.find(handover.id)?.current;
  if (!slot) return;
  for (const [field, from] of Object.entries(handover.from)) {
    const only = (values: Fields | undefined): Fields | undefined =>
      values && field in values ? { [field]: values[field] } : undefined;
    const [base, maybeSent] = [handover.to[field], only(handover.maybeSent)];
    const next = nextInChain(outbox, write, slot, field);
    if (next) {
      const part = partOf(next, slot);
      if (!mayRevise(outbox, next, reach) || !same(part.previous[field], from)) continue;
      // What the later write may have sent is the more recent doubt.
      const values = { previous: { [field]: base }, maybeSent: only(part.maybeSent) ?? maybeSent };
      revise(outbox, next, slot, withValues(part, values));
    } else {
      const edit = unsavedEdit(slot, field);
      if (edit && same(edit.base, from)) moveUnsavedBase(slot.tracker!, field, base, maybeSent);
    }
  }
}

function moveUnsavedBase(tracker: Tracker, field: string, base: unknown, maybeSent: Fields | undefined): void {
  tracker.setBase(field, base);
  if (!unsavedDoubts.has(tracker)) unsavedDoubts.set(tracker, new Map());
  if (maybeSent) unsavedDoubts.get(tracker)!.set(field, { base, maybeSent: maybeSent[field] });
}

function unsavedEdit({ tracker, map }: Slot, field: string): Omit<Versions, "theirs"> | undefined {
  if (!tracker?.unsavedFields.includes(field)) return undefined;
  return {
    base: registryOf(map).follow(tracker.baseValues([field]))[field],
    mine: tracker.currentValues([field])[field],
  };
}

function mayRevise(outbox: Outbox, write: Write, reach: Reach): boolean {
  return (
    write.isUsable && (reach === "all" || !write.wasStored) && outbox.handlerOf(write)?.hasConflictStrategy === true
  );
}
