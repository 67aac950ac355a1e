import { equal } from "../values/equal.js";
import { type Fields, filterFields, isEmpty } from "../values/kinds.js";
import type { Slot } from "./slot.js";

/**
 * One thing that the server said about an entity. Replaying an entity's layers in order gives its server values.
 * Layers merge by stamp, so it doesn't matter in which order, or how often, they arrive.
 */
export interface Layer {
  /** A `record` for `hydrate`, the `draft` that was a create's input, confirmed `changes`, or the entity's end. */
  readonly kind: "record" | "draft" | "changes" | "deleted";
  stamp: number;
  /** For a draft: `{ input }`. */
  data: Fields;
  /** The query definition that fetched a record, or the name of the mutation behind a draft or changes. */
  readonly source: number | string;
  volatile: boolean;
  /** A draft's field values that did not come from its input. */
  defaults?: Fields;
  /** The entities that this layer's values refer to. */
  links?: Slot[];
}

export interface Merge {
  layers: readonly Layer[];
  /** What an instance that shows the earlier layers has to replay. */
  replay: readonly Layer[];
  /** Whether a stored copy of the earlier layers is out of date. */
  news: boolean;
}

/** Bounds the layers of an entity whose records keep changing shape. */
const MAX_RECORDS = 8;

/**
 * With `keepStamp`, a record that brings no news leaves its twin's stamp alone. Nothing is stored then, so a later
 * stamp would be this tab's only, and could outrank what another tab has just fetched.
 */
export function mergeLayer(layers: readonly Layer[], layer: Layer, keepStamp = false): Merge | undefined {
  if (layers.some((other) => other.stamp > layer.stamp && outdates(other, layer, layers))) return undefined;

  const twin = layers.find((other) => repeats(layer, other));
  let news = !twin || (twin.volatile && !layer.volatile);
  if (twin) {
    twin.volatile &&= layer.volatile;
    const keepsItsPlace = (layers[layers.indexOf(twin) + 1]?.stamp ?? Infinity) > layer.stamp;
    if (twin.stamp >= layer.stamp || keepsItsPlace) {
      if (news || !keepStamp) twin.stamp = Math.max(twin.stamp, layer.stamp);
      return news ? { layers, replay: [], news } : undefined;
    }
    layer.volatile = twin.volatile;
    news ||= layers.some((other) => other.stamp >= twin.stamp && other !== twin && contradicts(other, layer));
  }

  const end = endOf(layers);
  const isReborn = isBase(layer) && layer.stamp > end;
  const merged = layers.filter((other) => {
    if (other === twin || (isReborn && other.stamp <= end && other.kind !== "deleted")) return false;
    return other.stamp > layer.stamp || survives(other, layer);
  });
  // A draft lies under all records: whatever the server says of the entity came after its input.
  const index = layer.kind === "draft" ? 0 : merged.findLastIndex((other) => liesUnder(other, layer)) + 1;
  merged.splice(index, 0, layer);
  const replay = merged.slice(index);
  const records = merged.filter((other) => other.kind === "record");
  return {
    layers: records.length > MAX_RECORDS ? merged.filter((other) => other !== records[0]) : merged,
    replay,
    news,
  };
}

export function isBase(layer: Layer): boolean {
  return layer.kind === "record" || layer.kind === "draft";
}

/** Whether the server has the entity, as far as these layers know. */
export function isOnServer(layers: readonly Layer[]): boolean {
  const end = endOf(layers);
  for (const layer of layers) if (isBase(layer) && layer.stamp > end) return true;
  return false;
}

function endOf(layers: readonly Layer[]): number {
  let end = -1;
  for (const { kind, stamp } of layers) if (kind === "deleted") end = stamp;
  return end;
}

function liesUnder(other: Layer, layer: Layer): boolean {
  return other.kind === "draft" || other.stamp <= layer.stamp;
}

function repeats(layer: Layer, other: Layer): boolean {
  const sameEvent = layer.kind === "record" || layer.stamp === other.stamp;
  return layer.kind === other.kind && sameEvent && equal(layer.data, other.data);
}

/** A deleted entity keeps its last values, for whoever still shows it; once it is back, they are of no use. */
function outdates(newer: Layer, older: Layer, layers: readonly Layer[]): boolean {
  if (newer.kind === "deleted") return older.kind === "deleted" || isOnServer(layers);
  return older.kind === "record" && replaces(newer, older);
}

function replaces(newer: Layer, older: Layer): boolean {
  if (newer.kind !== "record" || (newer.volatile && !older.volatile)) return false;
  if (older.kind === "record" && newer.source !== older.source) return false;
  const values = older.kind === "draft" ? (Object(older.data.input) as Fields) : older.data;
  return Object.keys(values).every((key) => values[key] === undefined || newer.data[key] !== undefined);
}

/** Trims an older layer to what `newer` leaves of it, and tells whether anything is left. */
function survives(older: Layer, newer: Layer): boolean {
  if (older.kind === "deleted") return newer.kind !== "deleted";
  if (older.kind === "draft" && newer.kind === "draft") return false;
  if (older.kind !== "changes") return !replaces(newer, older);
  if (newer.kind === "draft" || (newer.volatile && !older.volatile)) return true;
  const overwritten = (field: string): boolean =>
    newer.kind === "changes" ? Object.hasOwn(newer.data, field) : newer.data[field] !== undefined;
  older.data = filterFields(older.data, (field) => !overwritten(field));
  return !isEmpty(older.data);
}

function contradicts(other: Layer, layer: Layer): boolean {
  const differs = (key: string): boolean => key in layer.data && !equal(other.data[key], layer.data[key]);
  return other.kind === "deleted" || Object.keys(other.data).some(differs);
}
