import type { Slot } from "../entities/identity-map.js";
import { registryOf } from "../entities/registry.js";
import type { Outbox } from "../outbox/outbox.js";
import type { MergeNotes } from "../outbox/write-state.js";
import type { Part, Write } from "../outbox/write.js";
import { equal } from "../values/equal.js";
import type { Fields } from "../values/kinds.js";

export function note({ ledger }: Outbox, write: Write, notes: MergeNotes): void {
  ledger.advance(write, { type: "mergeNoted", notes });
}

/** A write that was sent with no `conflictStrategy` has no notes, and goes by what any write knows. */
function isInDoubt({ progress, status }: Write): boolean {
  return progress.merge?.inDoubt ?? (progress.mayHaveArrived || status === "sending");
}

/** A write's share of an entity, with all that it may have put on the server in `maybeSent`. */
export function partOf(write: Write, slot: Slot): Part {
  const part = write.parts.get(slot)!;
  const sent = isInDoubt(write) ? { ...part.maybeSent, ...part.changes } : part.maybeSent;
  // An edit may have begun, or another tab may have saved it, before the server replaced an id in its base.
  const [previous, maybeSent] = registryOf(slot.map).follow([part.previous, sent] as const);
  return { ...part, previous, maybeSent };
}

/** The part with some of its values replaced. */
export function withValues(part: Part, values: Partial<Record<"changes" | "previous" | "maybeSent", Fields>>): Part {
  return {
    ...part,
    changes: { ...part.changes, ...values.changes },
    previous: { ...part.previous, ...values.previous },
    maybeSent: values.maybeSent ? { ...part.maybeSent, ...values.maybeSent } : part.maybeSent,
  };
}

/** Gives a write another part, made from `partOf`. It is stored and shown, and goes under a new id. */
export function revise(outbox: Outbox, write: Write, slot: Slot, part: Part): void {
  const { ledger } = outbox;
  const { changes } = write.parts.get(slot)!;
  const changed = Object.keys({ ...changes, ...part.changes }).filter(
    (field) => !equal(changes[field], part.changes[field]),
  );
  const mergedFields = [...new Set([...(write.progress.merge?.mergedFields ?? []), ...changed])];
  ledger.revise(write, () => write.parts.set(slot, part));
  ledger.advance(write, { type: "payloadChanged" });
  if (write.progress.merge) note(outbox, write, { mergedFields, inDoubt: false, requestsOut: undefined });
}
