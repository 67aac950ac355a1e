import { type Fields, isObject, kindOf, MAX_DEPTH, modelFields, referenceTo } from "./kinds.js";
import { Reference } from "./reference.js";

type Visitor = (value: unknown, field: string) => void;

interface Trip {
  see: Visitor;
  seen: Set<object> | undefined;
}

/** Calls `see` with a value and all that it holds, keys included, and the name of the field that holds each. */
export function visit(root: unknown, see: Visitor): void {
  walk(root, "", 0, { see, seen: undefined });
}

/** Most values are too shallow to hold a cycle, so only those that lie deeper are noted in `seen`. */
function walk(value: unknown, field: string, depth: number, trip: Trip): void {
  trip.see(value, field);
  if (!isObject(value) || trip.seen?.has(value) || depth > MAX_DEPTH) return;
  if (depth > 1) (trip.seen ??= new Set()).add(value);
  const kind = kindOf(value);
  if (kind === "object" || kind === "model") {
    for (const key of kind === "model" ? modelFields(value) : Object.keys(value)) {
      trip.see(key, "");
      walk((value as Fields)[key], key, depth + 1, trip);
    }
  } else if (kind === "array" || kind === "set" || kind === "map") {
    // Copying an observable array is far quicker than iterating it.
    const items = kind === "array" ? (value as unknown[]).slice() : (value as Iterable<unknown>);
    for (const item of items) walk(item, field, depth + 1, trip);
  }
}

export function referencesIn(root: unknown): Reference[] {
  const found: Reference[] = [];
  visit(root, (value) => {
    const reference = isObject(value) && referenceTo(value);
    if (reference instanceof Reference) found.push(reference);
  });
  return found;
}

/** What may be an id: any string, and a number in a field such as `id`, `folderId` or `label_ids`. */
export function possibleIds(root: unknown): Set<string | number> {
  const found = new Set<string | number>();
  visit(root, (value, field) => {
    if (typeof value === "string" || (typeof value === "number" && /(^id|_id|Id|ID)s?$/.test(field))) found.add(value);
  });
  return found;
}
