import { type Fields, isObject, kindOf, MAX_DEPTH, modelFields, referenceTo } from "./kinds.js";
import { Reference } from "./reference.js";

/** Calls `see` with a value and all that it holds, keys included, and the name of the field that holds each. */
export function visit(root: unknown, see: (value: unknown, field: string) => void): void {
  const seen = new Set<object>();
  const walk = (value: unknown, field: string, depth: number): void => {
    see(value, field);
    if (!isObject(value) || seen.has(value) || depth > MAX_DEPTH) return;
    seen.add(value);
    const kind = kindOf(value);
    if (kind === "object" || kind === "model") {
      for (const key of kind === "model" ? modelFields(value) : Object.keys(value)) {
        see(key, "");
        walk((value as Fields)[key], key, depth + 1);
      }
    } else if (kind === "array" || kind === "set" || kind === "map") {
      for (const item of value as Iterable<unknown>) walk(item, field, depth + 1);
    }
  };
  walk(root, "", 0);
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
