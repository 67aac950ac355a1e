import { isComputedProp, isObservableMap, isObservableObject, isObservableProp, isObservableSet } from "mobx";
import { bookkeepingOf, Reference } from "./reference.js";

export type Fields = Record<string, unknown>;

/** A `model` is an instance of an observable class. An `opaque` value is only ever compared and kept by identity. */
export type Kind = "array" | "object" | "map" | "set" | "date" | "bytes" | "entity" | "model" | "opaque";

/** A model's snapshot has the model's prototype and plain fields. This finds the model that it was taken from. */
export const originals = new WeakMap<object, object>();

export const MAX_DEPTH = 100;

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

export function kindOf(value: object): Kind {
  if (Array.isArray(value)) return "array";
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype)) return "object";
  if (prototype === Date.prototype || value.constructor?.name === "Date") return "date";
  if (prototype === Map.prototype || isObservableMap(value)) return "map";
  if (prototype === Set.prototype || isObservableSet(value)) return "set";
  if (value instanceof Reference || bookkeepingOf(value)) return "entity";
  if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return "bytes";
  return originals.has(value) || isObservableObject(value) ? "model" : "opaque";
}

export function referenceTo(entity: object): object {
  return bookkeepingOf(entity)?.slot ?? entity;
}

export function bytesOf(value: object): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value as ArrayBuffer);
}

const fieldsByPrototype = new WeakMap<object, string[]>();

/** Walks the prototype chain, because `@observable accessor` fields are not own keys. */
export function observableFields(instance: object): string[] {
  const prototype = Object.getPrototypeOf(instance) as object;
  let fields = fieldsByPrototype.get(prototype);
  if (!fields) {
    const names = new Set<string>();
    for (let level: unknown = instance; level; level = Object.getPrototypeOf(level)) {
      for (const name of Object.getOwnPropertyNames(level)) names.add(name);
    }
    fields = [...names].filter((name) => isObservableProp(instance, name) && !isComputedProp(instance, name));
    fieldsByPrototype.set(prototype, fields);
  }
  return fields;
}

export function modelFields(model: object): string[] {
  return observableFields(originals.get(model) ?? model);
}

/** Unlike an assignment, this runs no setter, so a key such as `__proto__` stays data. */
export function defineField(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

export function setField(target: Fields, key: string, value: unknown): void {
  if (key === "__proto__") defineField(target, key, value);
  else target[key] = value;
}

export function filterFields(fields: Fields, keep: (name: string) => boolean): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => keep(name)));
}

export function isEmpty(fields: Fields): boolean {
  return Object.keys(fields).length === 0;
}
