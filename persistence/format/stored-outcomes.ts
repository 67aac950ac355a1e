import { isEntityId } from "../../src/entities/instances.js";
import type { Handover, Outcome } from "../../src/outbox/journal.js";
import { check, isCount, isFields, isListOf, isString } from "./checks.js";
import { type Coder, packed } from "./codec.js";
import type { Packed } from "./format.js";
import { isStanding } from "./rows.js";
import { decodeError, encodeError } from "./stored-errors.js";

/** A result is of use only to another tab that runs the callbacks; otherwise it stays off the disk. */
export function packOutcomes(outcomes: readonly Outcome[], tab: string, coder: Coder): Packed {
  const attachments: unknown[] = [];
  const encoded = outcomes.map((outcome) => ({
    ...outcome,
    result: outcome.watcher === tab ? undefined : coder.encodeIfAble(outcome.result, attachments),
    standings: outcome.standings && coder.encode(outcome.standings, attachments, outcome.entityName),
    changes: coder.encodeIfAble(outcome.changes, attachments),
    handovers: coder.encodeIfAble(outcome.handovers, attachments),
    error: encodeError(outcome.error, coder, attachments),
  }));
  return packed(encoded, attachments);
}

export function unpackOutcomes(stored: Packed, coder: Coder): Outcome[] {
  const outcomes = coder.unpack(stored);
  check(isListOf(outcomes, isFields), "outcomes");
  return outcomes.map((outcome) => {
    check(["confirmed", "kept", "rolledBack", "discarded", "merged"].includes(outcome.type as string), "outcome");
    check(isString(outcome.key) && isCount(outcome.stamp) && isListOf(outcome.ids, isEntityId), "outcome");
    const { standings = [], fields = [] } = outcome;
    check(Array.isArray(fields) && fields.every((each) => isListOf(each, isString)), "outcome");
    check(Array.isArray(standings) && standings.every((each) => Array.isArray(each) && isStanding(each[2])), "outcome");
    check(isListOf(outcome.mergedFields ?? [], isString) && isListOf(outcome.spared ?? [], Array.isArray), "outcome");
    check(isFields(outcome.changes ?? {}) && isListOf(outcome.handovers ?? [], isHandover), "outcome");
    return { ...(outcome as unknown as Outcome), error: decodeError(outcome.error) ?? undefined };
  });
}

function isHandover(value: unknown): value is Handover {
  return isFields(value) && [value.from, value.to, value.maybeSent ?? {}].every(isFields);
}
