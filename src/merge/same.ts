import { equal } from "../values/equal.js";
import { type Fields, isObject, kindOf, MAX_DEPTH, modelFields } from "../values/kinds.js";

/**
 * Whether two values say the same, though one was made by `hydrate` and the other read from the disk. Unlike `equal`, it
 * looks into the app's own classes, and takes a Set in any order. An object that shows nothing is like no other.
 */
export function same(a: unknown, b: unknown, depth = 0): boolean {
  if (equal(a, b)) return true;
  if (!isObject(a) || !isObject(b) || kindOf(a) !== kindOf(b) || depth > MAX_DEPTH) return false;
  const sameAs = (left: unknown, right: unknown): boolean => same(left, right, depth + 1);
  const kind = kindOf(a);
  if (kind === "set" || kind === "map") {
    const [left, right] = [[...(a as Set<unknown>)], [...(b as Set<unknown>)]];
    return left.length === right.length && left.every((member) => right.some((other) => sameAs(member, other)));
  }
  const isOfClass = kind === "model" || kind === "opaque";
  if (kind !== "array" && kind !== "object" && !(isOfClass && a.constructor === b.constructor)) return false;
  const [left, right] = isOfClass ? [shownBy(a), shownBy(b)] : [{ ...a } as Fields, { ...b } as Fields];
  const keys = Object.keys(left);
  if (keys.length !== Object.keys(right).length || (isOfClass && !keys.length)) return false;
  return keys.every((key) => key in right && sameAs(left[key], right[key]));
}

/** What can be seen of an instance: its JSON, else its fields and its own text, else its getters. */
function shownBy(value: object): Fields {
  const instance = value as Fields & { toJSON?(): unknown };
  if (value instanceof Blob) return {};
  if (instance.toJSON) return { json: instance.toJSON() };
  const names = [...Object.keys(value), ...(kindOf(value) === "model" ? modelFields(value) : [])];
  const shown = Object.fromEntries(
    names.map((name) => [name, instance[name]]).filter(([, each]) => typeof each !== "function"),
  ) as Fields;
  if (value.toString !== Object.prototype.toString) shown["toString()"] = (value as { toString(): string }).toString();
  if (names.length) return shown;
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(value)))) {
    // A getter that makes another instance, such as `negated`, would have no end.
    if ("get" in member && !isObject(instance[name])) shown[name] = instance[name];
  }
  return shown;
}
