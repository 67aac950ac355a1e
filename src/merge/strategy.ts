import type { Slot } from "../entities/identity-map.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Write } from "../outbox/write.js";
import type { WriteHandler } from "../mutations/write-handler.js";
import { fail, isThenable, libraryError } from "../values/errors.js";
import { revive, snapshot } from "../values/snapshot.js";

type Merger = (base: unknown, mine: unknown, theirs: unknown) => unknown;

/** `threeWayMerge`'s options, with the app's types erased. */
export interface Strategy {
  fetchLatest(context: object): unknown;
  merge?: Readonly<Partial<Record<string, Merger>>>;
}

/** A field's three values. */
export type Versions = Record<"base" | "mine" | "theirs", unknown>;

/** `value` is `undefined` if the merger gave up or threw. */
export interface Merged {
  value?: unknown;
  error?: Error;
}

/** For each class that has a mutation with a strategy, the fields that have a merger. */
const mergedFieldsOf = new WeakMap<object, Set<string>>();

export function noteStrategy({ constructor }: object, { merge = {} }: Strategy): void {
  if (!mergedFieldsOf.has(constructor)) mergedFieldsOf.set(constructor, new Set());
  for (const field in merge) if (merge[field]) mergedFieldsOf.get(constructor)!.add(field);
}

export function hasStrategy({ map }: Slot): boolean {
  return mergedFieldsOf.has(map.entityClass);
}

export function hasMerger({ constructor }: object, field: string): boolean {
  return mergedFieldsOf.get(constructor)?.has(field) === true;
}

export function strategyOf(outbox: Outbox, write: Write): Strategy | undefined {
  const handler = outbox.handlerOf(write) as WriteHandler | undefined;
  return handler?.definition.options.conflictStrategy?.(outbox) as Strategy | undefined;
}

/** Runs a write's merger for a field. Gives `undefined` if the field has none. */
export function runMerger(outbox: Outbox, write: Write, field: string, versions: Versions): Merged | undefined {
  const mergers = strategyOf(outbox, write)?.merge ?? {};
  const merger = Object.hasOwn(mergers, field) ? mergers[field] : undefined;
  if (!merger) return undefined;
  try {
    const result = merger(revive(versions.base), revive(versions.mine), revive(versions.theirs));
    if (isThenable(result)) fail("A merger must return its value at once, and this one returned a promise.");
    const value = snapshot(result);
    requireStorable(outbox, write, { [field]: value });
    return { value };
  } catch (cause) {
    const message = `The merger of ${write.entityName}.${field} failed, so the user is asked: ${String(cause)}`;
    return { error: libraryError(message, cause) };
  }
}

/** Throws if an update could not be stored with these values. */
export function requireStorable(outbox: Outbox, write: Write, values: object): void {
  const { parts, persist } = write;
  write.parts = new Map([...parts].map(([slot, part]) => [slot, { ...part, changes: { ...values } }]));
  try {
    if (persist) outbox.journal.check(write);
  } finally {
    write.parts = parts;
  }
}
