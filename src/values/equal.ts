import { bytesOf, type Fields, isObject, kindOf, MAX_DEPTH, modelFields, referenceTo } from "./kinds.js";

/** Compares by content, across observables, plain values and snapshots. When unsure, it says "different". */
export function equal(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b) || depth > 2 * MAX_DEPTH + 2) return false;
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return false;
  switch (kind) {
    case "array":
      return sameItems(a as unknown[], b as unknown[], depth);
    case "map":
    case "set":
      return sameItems([...(a as Iterable<unknown>)], [...(b as Iterable<unknown>)], depth);
    case "object": {
      const keys = Object.keys(a);
      return keys.length === Object.keys(b).length && keys.every((key) => key in b) && sameFields(a, b, keys, depth);
    }
    case "model":
      return a.constructor === b.constructor && sameFields(a, b, [...modelFields(a), ...Object.keys(a)], depth);
    case "date":
      return Object.is(+a, +b);
    case "bytes":
      return String(Reflect.get(a, Symbol.toStringTag)) === Reflect.get(b, Symbol.toStringTag) && sameBytes(a, b);
    case "entity":
      return referenceTo(a) === referenceTo(b);
    case "opaque":
      return false;
  }
}

function sameItems(a: unknown[], b: unknown[], depth: number): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (!equal(a[index], b[index], depth + 1)) return false;
  return true;
}

function sameFields(a: object, b: object, keys: string[], depth: number): boolean {
  return keys.every((key) => equal((a as Fields)[key], (b as Fields)[key], depth + 1));
}

function sameBytes(a: object, b: object): boolean {
  const [left, right] = [bytesOf(a), bytesOf(b)];
  return left.length === right.length && left.every((byte, index) => byte === right[index]);
}

export function sameMembers(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}
