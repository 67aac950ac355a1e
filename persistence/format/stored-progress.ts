import { initialProgress, type Progress, type Stage } from "../../src/outbox/write-state.js";
import type { Write } from "../../src/outbox/write.js";
import { type Fields, isEmpty } from "../../src/values/kinds.js";
import { check, isCount, isFields, isListOf, isString } from "./checks.js";
import type { Coder } from "./codec.js";
import { decodeError, encodeError } from "./stored-errors.js";
import { decodePin, encodePin, isPin, type SlotOfPin, type StoredLayersOf, type StoredPin } from "./stored-pins.js";

type Renamed = "stage" | "pinned" | "error" | "mayHaveArrived" | "needsUnstoredCreate";

/**
 * A write's `Progress`, with its stage spread out. Members that this file doesn't name are stored as they are. What is
 * still as it was when the write was saved is left out, as is an `id` that is the write's key.
 */
export interface StoredProgress extends Partial<Omit<Progress, Renamed>> {
  status: Exclude<Stage["status"], "preparing">;
  pause?: number | "held";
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

const COUNTS = ["revision", "attempts", "tries", "timeouts", "failedChecks", "failures", "conflicts"] as const;
const LEFT_OUT_IF_UNSET = [...COUNTS, "pause", "hasWaited", "unanswered", "homebound"] as const;

export function storedIdOf({ progress, key }: Pick<Write, "progress" | "key">): string | undefined {
  return progress.id === key ? undefined : progress.id;
}

export function encodeProgress(
  write: Pick<Write, "progress" | "key">,
  layersOf: StoredLayersOf,
  coder: Coder,
  attachments: unknown[],
): StoredProgress {
  const { spent, stage, pinned, error, mayHaveArrived, needsUnstoredCreate, onMutateResult, ...plain } = write.progress;
  const stored: StoredProgress = {
    ...plain,
    id: storedIdOf(write),
    spent: isEmpty(spent) ? undefined : spent,
    ...(stage.status === "preparing" ? { ...stage, status: "queued", gated: true } : stage),
    unanswered: mayHaveArrived,
    homebound: needsUnstoredCreate,
    pinned:
      typeof pinned === "object"
        ? pinned.map((pin) => encodePin(pin, layersOf(pin.slot.current), coder, attachments))
        : pinned,
    error: encodeError(error, coder, attachments),
    onMutateResult: coder.encodeIfAble(onMutateResult, attachments),
  };
  for (const name of LEFT_OUT_IF_UNSET) stored[name] ||= undefined as never;
  return stored;
}

export function checkProgress(stored: unknown): asserts stored is StoredProgress {
  check(isFields(stored), "payload");
  const { id = "", status, origin, pause = 0, spent = {}, firstPlace } = stored;
  const { deadIds = [], neededCreates = [], overtakenIn = [], pinned = [], merge = {} } = stored;
  const isStatus = ["queued", "sending", "failed", "rejected"].includes(status as string);
  check(isString(id) && isString(origin) && isStatus && (isCount(pause) || pause === "held"), "status");
  check(isFields(spent) && Object.values(spent).every(isCount), "status");
  check(
    COUNTS.every((name) => stored[name] === undefined || isCount(stored[name])),
    "status",
  );
  check(isListOf(neededCreates, isString) && Array.isArray(overtakenIn), "status");
  check(isListOf(deadIds, isString) && (!firstPlace || isCount((firstPlace as Fields).index)), "status");
  check(pinned === "outdated" || isListOf(pinned, isPin), "first attempt");
  check(isFields(merge) && isListOf(merge.mergedFields ?? [], isString), "status");
  check(isListOf((merge.conflict as Fields | undefined)?.fields ?? [], isString), "conflict");
}

export function decodeProgress(
  stored: StoredProgress,
  key: string,
  slotOf: SlotOfPin,
  layersOf: StoredLayersOf,
): Progress {
  const { status, pause = 0, gated, letsOthersPass = false, sentAt = 0, rejectedAt = 0, ...rest } = stored;
  const { unanswered = false, homebound = false, error, failures, conflicts, ...plain } = rest;
  const stages: Record<StoredProgress["status"], Stage> = {
    queued: gated ? { status: "preparing", letsOthersPass } : { status: "queued", pause },
    sending: { status: "sending", sentAt },
    failed: { status: "failed" },
    rejected: { status: "rejected", rejectedAt },
  };
  return {
    ...initialProgress(key, stored.origin!),
    ...((failures || conflicts) && { spent: { fail: failures ?? 0, busy: conflicts ?? 0 } }),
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
