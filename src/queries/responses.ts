import { fail, isThenable } from "../values/errors.js";
import { isObject } from "../values/kinds.js";
import type { Entry } from "./entry.js";
import type { AnyQueryOptions } from "./query-options.js";

/** The records in what a list's `queryFn` returned, which may be an envelope or a page. */
export function recordsIn(entry: Entry, options: AnyQueryOptions, response: unknown): unknown[] {
  if (options.getRecords && !entry.shape.isFragment) {
    const fix = "Have its `getRecords` return the array in the response, such as `(response) => response.results`.";
    return requireRecords(entry, options.getRecords(response), fix);
  }
  const isEnvelope = isObject(response) && !entry.shape.isFragment;
  const envelopeFix = "If they come in an envelope, add `getRecords`, such as `(response) => response.results`.";
  return requireRecords(entry, response, isEnvelope ? envelopeFix : "Have its `queryFn` return one.");
}

export function requireRecords({ hash }: Entry, records: unknown, fix: string): unknown[] {
  if (Array.isArray(records)) return records;
  return fail(`The query ${hash} needs an array of records, but got ${describe(records)}. ${fix}`);
}

export function describe(value: unknown): string {
  if (isThenable(value)) return "a promise";
  if (Array.isArray(value)) return "an array";
  if (isObject(value)) return `an object with the keys [${Object.keys(value).slice(0, 5).join(", ")}]`;
  return value === null ? "null" : typeof value;
}
