// This tab's copy of a write, and the one that another tab has stored: how they differ, and which one counts.
import { equal, sameMembers } from "../values/equal.js";
import type { Outcome } from "./journal.js";
import type { Ledger } from "./ledger.js";
import { without } from "./outcomes.js";
import { indexFor, type Queue } from "./queue.js";
import { payloadOf, type Write } from "./write.js";
import { comparePlaces, type Place, type Progress } from "./write-state.js";

export function laterProgress(write: Write, stored: Progress, ledger: Ledger): Progress {
  const own = write.progress;
  if (own.revision > stored.revision) return own;
  const isStillTried = own.id === stored.id && stored.stage.status !== "failed";
  // However many attempts another tab has counted, the server has answered this one.
  if (isStillTried && ledger.hasFailureOf(write)) return { ...own, revision: stored.revision + 1 };
  // The originals of these two are better than what could be stored of them.
  const isOwnError = own.revision === stored.revision && !ledger.hasChangeOf(write);
  const isOwnResult = own.origin === stored.origin && write.status !== "preparing";
  return {
    ...stored,
    error: isOwnError ? own.error : stored.error,
    onMutateResult: isOwnResult ? own.onMutateResult : stored.onMutateResult,
  };
}

/** Whether the stored place counts. With `isCurrent` false, this tab has a later state of the write. */
export function shouldMove(write: Write, place: Place, isCurrent: boolean, { writes }: Queue): boolean {
  if (comparePlaces(place, write.place) === 0) return false;
  // A retry here has put it at the end of the queue.
  if (!isCurrent && write.progress.firstPlace && write.place.kind === "local") return false;
  if (place.kind === "final") return true;
  if (write.place.kind !== "local") return isCurrent && write.progress.firstPlace !== undefined;
  // Our own save from `pagehide` stays ahead of a later page's, but may not pass a write that is never stored.
  return writes[indexFor(write, writes) - 2]?.place.kind !== "local";
}

export function differs(write: Write, other: Pick<Write, "parts" | "draft" | "action">): boolean {
  return !sameMembers(write.slots, [...other.parts.keys()]) || !equal(write.payload, payloadOf(other));
}

/** A write can lose entities and fields on its way. A tab that was behind hears of that only from the outcome. */
export function trimTo({ ids, fields }: Outcome, { parts }: Write): void {
  const kept = new Map(ids.map((id, index) => [id, fields?.[index]]));
  for (const [slot, part] of parts) {
    const left = kept.get(slot.id);
    if (!kept.has(slot.id) && parts.size > 1) parts.delete(slot);
    else if (left)
      parts.set(
        slot,
        without(
          part,
          Object.keys(part.changes).filter((field) => !left.includes(field)),
        ),
      );
  }
}
