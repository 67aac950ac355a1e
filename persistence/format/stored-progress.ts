import { initialProgress, type Progress, type Stage } from "../../src/outbox/write-state.js";
import type { Fields } from "../../src/values/kinds.js";
import { check, isCount, isFields, isListOf, isString } from "./checks.js";
import type { Coder } from "./codec.js";
import { decodeError, encodeError } from "./stored-errors.js";
import { decodePin, encodePin, isPin, type SlotOfPin, type StoredLayersOf, type StoredPin } from "./stored-pins.js";

type Renamed = "stage" | "pinned" | "error" | "mayHaveArrived" | "needsUnstoredCreate";

/** A write's `Progress`, with its stage spread out. Members that this file doesn't name are stored as they are. */
export interface StoredProgress extends Partial<Omit<Progress, Renamed>> {
  status: Exclude<Stage["status"], "preparing">;
  pause: number | "held";
  /** Its `onMutate` has not settled. */
  gated?: boolean;
  letsOthersPass?: boolean;
  sentAt?: number;
  rejectedAt?: number;
  /** `mayHaveArrived` and `needsUnstoredCreate`. */
  unanswered?: boolean;
  homebound?: boolean;
  pinned?: StoredPin[] | "outdated";
  error?: unknown;
  /** What format 1 has in place of `spent`. */
  failures?: number;
  conflicts?: number;
}

export function encodeProgress(
  progress: Progress,
  layersOf: StoredLayersOf,
  coder: Coder,
  attachments: unknown[],
): StoredProgress {
  const { stage, pinned, error, mayHaveArrived, needsUnstoredCreate, onMutateResult, ...plain } = progress;
  return {
    ...plain,
    pause: 0,
    ...(stage.status === "preparing" ? { ...stage, status: "queued", gated: true } : stage),
    unanswered: mayHaveArrived,
    homebound: needsUnstoredCreate || undefined,
    pinned:
      typeof pinned === "object"
        ? pinned.map((pin) => encodePin(pin, layersOf(pin.slot.current), coder, attachments))
        : pinned,
    error: encodeError(error, coder, attachments),
    onMutateResult: coder.encodeIfAble(onMutateResult, attachments),
  };
}

export function checkProgress(stored: unknown): asserts stored is StoredProgress {
  check(isFields(stored), "payload");
  const { id, status, origin, pause, revision, attempts, tries, failures, conflicts } = stored;
  const {
    spent = { failures, conflicts },
    timeouts = 0,
    failedChecks = 0,
    deadIds = [],
    neededCreates = [],
    overtakenIn = [],
    pinned = [],
    firstPlace,
    merge = {},
  } = stored;
  const isStatus = ["queued", "sending", "failed", "rejected"].includes(status as string);
  check(isString(id) && isString(origin) && isStatus && (isCount(pause) || pause === "held"), "status");
  check(
    isFields(spent) && [revision, attempts, tries, timeouts, failedChecks, ...Object.values(spent)].every(isCount),
    "status",
  );
  check(isListOf(neededCreates, isString) && Array.isArray(overtakenIn), "status");
  check(isListOf(deadIds, isString) && (!firstPlace || isCount((firstPlace as Fields).index)), "status");
  check(pinned === "outdated" || isListOf(pinned, isPin), "first attempt");
  check(isFields(merge) && isListOf(merge.mergedFields ?? [], isString), "status");
  check(isListOf((merge.conflict as Fields | undefined)?.fields ?? [], isString), "conflict");
}

export function decodeProgress(stored: StoredProgress, slotOf: SlotOfPin, layersOf: StoredLayersOf): Progress {
  const { status, pause, gated, letsOthersPass = false, sentAt = 0, rejectedAt = 0, ...rest } = stored;
  const { unanswered = false, homebound = false, error, failures, conflicts, ...plain } = rest;
  const stages: Record<StoredProgress["status"], Stage> = {
    queued: gated ? { status: "preparing", letsOthersPass } : { status: "queued", pause },
    sending: { status: "sending", sentAt },
    failed: { status: "failed" },
    rejected: { status: "rejected", rejectedAt },
  };
  return {
    ...initialProgress(stored.id!, stored.origin!),
    spent: { fail: failures ?? 0, busy: conflicts ?? 0 },
    ...plain,
    stage: stages[status],
    mayHaveArrived: unanswered,
    needsUnstoredCreate: homebound,
    pinned: decodePins(stored, slotOf, layersOf),
    error: decodeError(error),
  };
}

/** An empty list says that something was sent, but not what: format 1 has no pins, and a damaged row loses them. */
function decodePins(
  { pinned, tries, status }: StoredProgress,
  slotOf: SlotOfPin,
  layersOf: StoredLayersOf,
): Progress["pinned"] {
  if (!Array.isArray(pinned)) return pinned ?? (tries || status !== "queued" ? [] : undefined);
  return pinned.flatMap((pin) => {
    const slot = slotOf(pin[0], pin[3]);
    return decodePin(pin, slot, layersOf(slot)) ?? [];
  });
}
