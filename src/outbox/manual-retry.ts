import type { Slot } from "../entities/identity-map.js";
import { setWrites } from "../entities/server-values.js";
import { fail, libraryError } from "../values/errors.js";
import { isEmpty, isObject } from "../values/kinds.js";
import { randomId } from "../values/random-id.js";
import { DependencyError } from "./dependency-error.js";
import type { Handler } from "./handler.js";
import type { Journal } from "./journal.js";
import type { Ledger } from "./ledger.js";
import type { Mirror } from "./mirror.js";
import { without } from "./outcomes.js";
import type { Queue } from "./queue.js";
import { isGone } from "./settlement.js";
import type { TemporaryIds } from "./temporary-ids.js";
import type { Traffic } from "./traffic.js";
import type { Part, Write } from "./write.js";
import { lastPlace } from "./write-state.js";

/** A request that has been out for less than this is left alone, so that a double click sends nothing twice. */
const PATIENCE = 10_000;

interface RetryParts {
  queue: Queue;
  ledger: Ledger;
  traffic: Traffic;
  mirror: Mirror;
  temporaryIds: TemporaryIds;
  journal: Pick<Journal, "tab" | "durable">;
  handlerOf(write: Write): Handler | undefined;
  discard(write: Write): void;
}

/** `write.retry()`, for a write in any state. `argument` may be a click event, which has no `input`. */
export function retry(write: Write, argument: unknown, parts: RetryParts): void {
  const { ledger, traffic, mirror, journal } = parts;
  const { stage, id } = write.progress;
  const hasFailed = stage.status === "failed" || stage.status === "rejected";
  const isCorrection = isObject(argument) && "input" in argument;
  if (isCorrection) ledger.decide(() => correctable(write, hasFailed, parts).correctInput(argument.input));
  if (stage.status === "sending") return giveUpIfSlow(write, stage.sentAt, parts);
  // A request for a write that is not being sent only asks for the server's latest record.
  if (traffic.timeInFlight(write) >= PATIENCE) traffic.abandon(write);
  traffic.pause(write, 0);
  if (!hasFailed || !write.isUsable) return;

  ledger.decide(() => {
    if (stage.status === "rejected" && !dropOutdated(write, parts)) return;
    const isIdSpent = write.progress.pinned === "outdated" || write.wasRefused;
    const nextId = isCorrection ? randomId() : isIdSpent ? write.nextId : id;
    // An action is sent whole, over whatever was saved since.
    if (write.action) ledger.revise(write, () => write.parts.forEach((part) => delete part.superseded));
    ledger.advance(write, { type: "retried", id: nextId, origin: journal.tab });
    if (stage.status === "rejected") parts.queue.move(write, lastPlace());
    for (const slot of write.parts.keys()) setWrites(slot, slot.writes);
    mirror.show(write, true);
  });
}

function correctable(write: Write, hasFailed: boolean, parts: RetryParts): Handler {
  if (write.kind !== "create") fail("`retry({ input })` is for creates. Discard this write, and save it anew.");
  if (!hasFailed) fail("`retry({ input })` is for a create that has failed. This one is still on its way.");
  return parts.handlerOf(write) ?? fail("`retry({ input })` needs the create's mutation, which this tab doesn't have.");
}

/** The request may be out in another tab, which gives it up when it reads this. */
function giveUpIfSlow(write: Write, sentAt: number, { ledger, traffic, journal }: RetryParts): void {
  if (!journal.durable || !write.persist || !write.isUsable || Math.abs(Date.now() - sentAt) < PATIENCE) return;
  ledger.advance(write, { type: "attemptFailed", error: null, pause: 0, mayHaveArrived: true, hasWaited: true });
  traffic.abandon(write);
  traffic.pause(write, 0);
}

/** Takes what was saved since out of a rejected update. Tells whether there is anything left to send. */
function dropOutdated(write: Write, parts: RetryParts): boolean {
  const { ledger, queue, temporaryIds } = parts;
  if (!write.savesEdits) return true;
  // An entity whose create came to nothing may yet be created, so its share of a batch stays, and the batch with it.
  const isUncreated = (slot: Slot): boolean =>
    temporaryIds.dead.has(slot.id as string) || queue.rejectedAbout(slot).some(({ kind }) => kind === "create");
  if (write.slots.some((slot) => isGone(slot) && isUncreated(slot))) return false;
  const slots = write.slots.filter((slot) => !isGone(slot));
  if (!slots.length) {
    // It stays in the list, which may be the only trace of the user's work.
    if (write.error instanceof DependencyError) return false;
    const error = libraryError(`This ${write.entityName} has been deleted, so the write was not sent.`);
    ledger.advance(write, { type: "rejectedAgain", error });
    return false;
  }

  const left = new Map<Slot, Part>();
  let isOutdated = slots.length < write.parts.size;
  for (const slot of slots) {
    const part = write.parts.get(slot)!;
    const later = (slot.writes as Write[]).filter((other) => write.wasSavedBefore(other));
    const savedSince = [...(part.superseded ?? []), ...later.flatMap((other) => Object.keys(other.changesTo(slot)))];
    const rest = without(part, savedSince);
    if (!isEmpty(rest.changes) || isEmpty(part.changes)) left.set(slot, rest);
    isOutdated ||= savedSince.length > 0;
  }
  if (!left.size) parts.discard(write);
  else if (isOutdated) {
    ledger.revise(write, () => (write.parts = left));
    ledger.advance(write, { type: "payloadChanged" });
  }
  return left.size > 0;
}
