import { Slot } from "../../src/entities/identity-map.js";
import { isEntityId } from "../../src/entities/instances.js";
import type { Layer } from "../../src/entities/layers.js";
import type { Registry } from "../../src/entities/registry.js";
import type { WriteContent, WriteHeader } from "../../src/outbox/replica.js";
import type { Place } from "../../src/outbox/write-state.js";
import type { Action, Part, Write } from "../../src/outbox/write.js";
import { filterFields } from "../../src/values/kinds.js";
import { check, isCount, isFields, isListOf, isString } from "./checks.js";
import { type Coder, packed } from "./codec.js";
import { FIRST_PROVISIONAL, type Packed, type StoredWrite } from "./format.js";
import { decodeLayer, encodeLayer, type Row, type StoredLayer } from "./rows.js";
import type { SlotOfPin, StoredLayersOf } from "./stored-pins.js";
import { checkProgress, decodeProgress, encodeProgress, type StoredProgress } from "./stored-progress.js";
import { requireStorable } from "./write-rows.js";

export const WRITE_KINDS = ["create", "update", "delete", "batch"];

/** A stored write's JSON. */
export interface WriteBody {
  progress: StoredProgress;
  /** In the order of the write's `ids`. */
  parts: Part[];
  draft?: StoredLayer;
  action?: Action;
  scope?: string;
  holder?: Slot;
  /** Format 1 had the rows that a write needs here. */
  rows?: Row[];
}

/** Throws if the write, or a record that it can't be resumed without, can't be stored. */
export function requireStorableWrite(write: Write, coder: Coder): void {
  encodePayload(write, coder, []);
  for (const slot of write.needs) requireStorable(slot, coder);
}

/** The record that a claim or a failure stores, in place of the whole write. */
export function packProgress(write: Write, layersOf: StoredLayersOf, coder: Coder): Packed {
  const attachments: unknown[] = [];
  return packed(encodeProgress(write, withPayload(write, layersOf), coder, attachments), attachments);
}

/** `layersOf` gives what is in the write's stored rows. The caller adds where those are. */
export function encodeWrite(write: Write, place: Place, layersOf: StoredLayersOf, coder: Coder): StoredWrite {
  const { kind, entityName, name = "", savedAt } = write;
  const attachments: unknown[] = [];
  const payload = encodePayload(write, coder, attachments);
  const body = {
    progress: encodeProgress(write, withPayload(write, layersOf), coder, attachments),
    ...payload,
  };
  const ids = write.slots.map(({ id }) => id);
  const homes = [...new Set(write.slots.flatMap((slot) => (slot.home as { id: number } | undefined)?.id ?? []))];
  const order = orderOf(place);
  const stored: StoredWrite = { order, kind, entityName, ids, name, savedAt, homes, ...packed(body, attachments) };
  if (write.action) stored.classes = write.slots.map(({ map }) => map.name);
  if (write.status === "rejected") stored.rejected = true;
  return stored;
}

/** What the app saved. `decodeWrite` is its counterpart. */
function encodePayload(
  { entityName, parts, draft, action, scope, holder }: Write,
  coder: Coder,
  attachments: unknown[],
): object {
  const encode = (value: unknown): unknown => coder.encode(value, attachments, entityName);
  return {
    parts: [...parts.values()].map(({ changes, previous, superseded, maybeSent }) => ({
      changes: encode(changes),
      previous: encode(filterFields(previous, (field) => coder.canEncode(previous[field]))),
      superseded,
      maybeSent: maybeSent && encode(maybeSent),
    })),
    draft: draft && encodeLayer(draft, entityName, coder, attachments),
    action: action && { input: encode(action.input) },
    scope,
    holder: holder && encode(holder),
  };
}

/** Adds the write's own input and changes to the layers that its pins can refer to. */
function withPayload(
  { parts, draft, name = "" }: Pick<Write, "parts" | "draft" | "name">,
  layersOf: StoredLayersOf,
): StoredLayersOf {
  return (slot) => {
    const data = parts.get(slot)?.changes ?? {};
    const changes: Layer = { kind: "changes", stamp: 0, data, source: name, volatile: true };
    return [...(draft ? [draft] : []), changes, ...layersOf(slot)];
  };
}

export function orderOf({ kind, index }: Place): number {
  return kind === "final" ? index : FIRST_PROVISIONAL + index;
}

/** The name of the class of each of a write's `ids`. */
export function classesOf({ classes, ids, entityName }: StoredWrite): string[] {
  return classes ?? ids.map(() => entityName);
}

export function headerOf(stored: StoredWrite): WriteHeader {
  const { kind, entityName, name, savedAt, order, rejected } = stored;
  const ids = stored.ids.filter((_, index) => (stored.classes?.[index] ?? entityName) === entityName);
  const place: Place =
    order < FIRST_PROVISIONAL
      ? { kind: "final", index: order }
      : { kind: "provisional", index: order - FIRST_PROVISIONAL };
  return { kind, entityName, ids, name, savedAt, place, isRejected: rejected === true };
}

export function hasReadableHeader(stored: unknown): stored is StoredWrite {
  if (!isFields(stored) || !WRITE_KINDS.includes(stored.kind as string) || !isString(stored.entityName)) return false;
  if (!isListOf(stored.needs ?? [], isString) || !isListOf(stored.classes ?? [], isString)) return false;
  return isCount(stored.order) && isListOf(stored.ids, isEntityId) && isString(stored.name) && isCount(stored.savedAt);
}

export function checkBody(stored: StoredWrite, body: unknown): asserts body is WriteBody {
  check(isFields(body) && Array.isArray(body.rows ?? []), "payload");
  checkProgress(body.progress);
  const isPart = (part: unknown): part is Part =>
    isFields(part) && [part.changes, part.previous, part.maybeSent ?? {}].every(isFields);
  check(isListOf(body.parts, isPart) && body.parts.length === stored.ids.length, "changes");
  check(isFields(body.action) ? stored.classes?.length === stored.ids.length : body.parts.length > 0, "changes");
  check((stored.kind === "create") === (body.draft !== undefined), "input");
}

/** Throws if it is damaged. */
export function unpackBody(stored: StoredWrite, coder: Coder): WriteBody {
  const body = coder.unpack(stored);
  checkBody(stored, body);
  return body;
}

/** `body` has the write's latest progress and all of its rows. Of two rows of one entity, pins refer to the later. */
export function decodeWrite(key: string, stored: StoredWrite, body: WriteBody, { maps }: Registry): WriteContent {
  const { ids, name } = stored;
  const classes = classesOf(stored);
  const slots = ids.map((id, index) => maps.get(classes[index]!)!.slot(id));
  const payload = {
    parts: new Map(slots.map((slot, index) => [slot, body.parts[index]!])),
    draft: body.draft && decodeLayer(body.draft),
    action: body.action,
    scope: isString(body.scope) ? body.scope : undefined,
    holder: body.holder instanceof Slot ? body.holder : undefined,
  };
  const rows = (body.progress.pinned && body.rows) || [];
  const layers = new Map(rows.map(([entityName, id, row]) => [maps.get(entityName)?.find(id), row.map(decodeLayer)]));
  const slotOf: SlotOfPin = (id, entityName = stored.entityName) => maps.get(entityName)!.slot(id);
  const storedLayers = withPayload({ ...payload, name }, (slot) => layers.get(slot) ?? []);
  return { ...payload, progress: decodeProgress(body.progress, key, slotOf, storedLayers) };
}
