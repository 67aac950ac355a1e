import { isCount, isFields, isListOf, isString } from "./checks.js";
import type { LogEntry, Meta } from "./format.js";

export function isMeta(value: unknown): value is Meta {
  return (
    isFields(value) &&
    isString(value.id) &&
    isCount(value.version) &&
    isCount(value.clears) &&
    isListOf(value.hot, isCount)
  );
}

/** An entry's rows and outcomes are checked when they are read. */
export function isIntact(entry: LogEntry): boolean {
  const { clock, lastOutcome, invalidated = [], chunks = [], hot = [] } = entry;
  const keys = [entry.writes, entry.ended, entry.writeRows, entry.queries, entry.dropped, entry.surplus];
  const isStamp = (pair: unknown): pair is unknown => Array.isArray(pair) && isString(pair[0]) && isCount(pair[1]);
  return (
    isCount(clock) &&
    isCount(lastOutcome) &&
    isListOf(invalidated, isStamp) &&
    isListOf(chunks, isCount) &&
    isListOf(hot, isCount) &&
    keys.every((list = []) => isListOf(list, isString))
  );
}
