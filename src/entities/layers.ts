import { equal } from "../values/equal.js";
import { type Fields, isObject } from "../values/kinds.js";
import type { Reference } from "../values/reference.js";
import { visit } from "../values/visit.js";
import { compareStandings, highestOf, type Standing, typeOfVersion } from "./versions.js";

/** The `source` of a record or a delete that the app has heard of by itself. No query definition has this number. */
export const PUSHED = 1_000_000;

/**
 * One thing that the server said about an entity. Replaying an entity's layers in order gives its server values.
 * A layer's `data` never changes, so a copy of a list of layers keeps its meaning.
 */
export interface Layer {
  /** A `record` for `hydrate`, the `draft` that was a create's input, confirmed `changes`, or a tombstone. */
  readonly kind: "record" | "draft" | "changes" | "deleted";
  stamp: number;
  /** For a draft: `{ input }`. For a tombstone: `{ create }`, the key of an unanswered create whose entity it ended. */
  readonly data: Fields;
  /** The query definition that fetched a record, or the name of the mutation behind a draft or changes. */
  readonly source: number | string;
  /** It must stay off the disk. */
  readonly volatile: boolean;
  /** Only in a class with `$version`. */
  standing?: Standing;
  /** A draft's field values that did not come from its input. */
  defaults?: Fields;
  /** The entities that this layer's values refer to. */
  links?: Reference[];
  /** The clock when this tab last began a request that gave this record. It is not stored. */
  requestedAt?: number;
  /** The same by the wall clock, which is all that two tabs' requests can be compared by. A first record has none. */
  requestTime?: number;
}

interface UnconfirmedCreate {
  readonly key: string;
  readonly draft: Layer | undefined;
}

const KINDS = ["draft", "record", "changes", "deleted"];

/**
 * The one place that orders layers, oldest first. It reads only what is stored, so every tab finds the same order.
 * A draft lies lowest: whatever the server says of an entity came after its input. Then versions count, then stamps.
 */
export function compareLayers(a: Layer, b: Layer): number {
  return (
    Number(b.kind === "draft") - Number(a.kind === "draft") ||
    compareStandings(standingInOrder(a), standingInOrder(b)) ||
    a.stamp - b.stamp ||
    KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
    (textOf(a) < textOf(b) ? -1 : 1)
  );
}

/** A tombstone's standing only says what can undo it. */
function standingInOrder({ kind, standing }: Layer): Standing | undefined {
  return kind === "deleted" ? undefined : standing;
}

/** Two tabs can pick the same stamp. Then the content decides. */
function textOf({ data }: Layer): string {
  let text = "";
  visit(data, (value) => (text += `${String(!isObject(value) ? value : value instanceof Date && +value)},`));
  return text;
}

/** Puts layers together, with the same result in whatever order, and however often, they arrive. */
export function mergeLayers(layers: readonly Layer[], incoming: readonly Layer[]): Layer[] {
  const added = incoming.filter((layer) => !layers.some((other) => repeats(other, layer)));
  const all = [...layers, ...added];
  const sorted = (all.some(({ standing }) => standing) ? withStandings(all) : all).sort(compareLayers);
  const draft =
    added.findLast((layer) => layer.kind === "draft" && !hasLater(sorted, layer)) ?? lastOf(sorted, "draft");
  const tombstone = lastOf(sorted, "deleted");
  // A deleted entity keeps its last values, for whoever still shows it, until its id is used again.
  const bornAt = tombstone && isOnServer(sorted) ? tombstone.stamp : -1;
  const merged: Layer[] = [];
  for (const layer of sorted) {
    if (layer.kind === "deleted" ? layer !== tombstone : layer.stamp <= bornAt) continue;
    if (layer.kind === "draft" && layer !== draft) continue;
    const below = merged.at(-1);
    if (!below || !saysTheSame(below, layer)) merged.push(layer);
    else merged[merged.length - 1] = joined(below, layer, layers.includes(below) ? below.data : layer.data);
  }
  return merged;
}

/**
 * Gives each layer that has no version of its own the highest that was known before it, so that among its neighbours it
 * goes by its stamp. A record that came after a delete, and is of no higher version, goes under that.
 */
function withStandings(layers: readonly Layer[]): Layer[] {
  // An id that this device has created again starts its versions afresh.
  const createdAt = latestOf(layers, ({ kind }) => kind === "draft")?.stamp ?? -1;
  const bornAt = latestOf(layers, ({ kind, stamp }) => kind === "deleted" && stamp < createdAt)?.stamp ?? -1;
  const isPresent = ({ kind, stamp }: Layer): boolean => kind !== "draft" && stamp > bornAt;
  // Versions of another type than the latest record's can't be compared with it, and count as none.
  const latest = latestOf(layers, ({ standing }) => standing?.basis === "own")?.standing;
  const isUsable = ({ standing }: Layer): boolean =>
    !latest || standing?.version === undefined || typeOfVersion(standing.version) === typeOfVersion(latest.version);
  const usable = layers.filter((layer) => isPresent(layer) && isUsable(layer));

  const placed = layers.map((layer): Layer => {
    if (!isPresent(layer) || (isUsable(layer) && (layer.standing?.basis ?? "known") !== "known")) return layer;
    const known = highestOf(usable.filter(({ stamp }) => stamp <= layer.stamp));
    const standing = known && { ...known, isAfter: known.isAfter || layer.kind !== "record", basis: "known" as const };
    return compareStandings(standing, layer.standing) ? { ...layer, standing } : layer;
  });
  const tombstone = latestOf(placed, (layer) => layer.kind === "deleted" && isPresent(layer));
  if (!tombstone?.standing) return placed;
  const isLate = ({ kind, stamp, standing }: Layer): boolean =>
    kind === "record" && stamp > tombstone.stamp && compareStandings(standing, tombstone.standing) <= 0;
  return placed.map((layer) => (isLate(layer) ? { ...layer, stamp: tombstone.stamp } : layer));
}

function latestOf(layers: readonly Layer[], test: (layer: Layer) => boolean): Layer | undefined {
  let latest: Layer | undefined;
  for (const layer of layers) {
    if (test(layer) && (!latest || (layer.stamp - latest.stamp || compareLayers(layer, latest)) > 0)) latest = layer;
  }
  return latest;
}

function repeats(known: Layer, layer: Layer): boolean {
  if (known.stamp !== layer.stamp || (known.volatile && !layer.volatile)) return false;
  return saysTheSame(known, layer) && compareStandings(known.standing, layer.standing) >= 0;
}

/** The same thing said twice in a row counts once. */
function joined(below: Layer, above: Layer, data: Fields): Layer {
  const volatile = below.volatile && above.volatile;
  return data === above.data && volatile === above.volatile ? above : { ...below, ...above, data, volatile };
}

export function saysTheSame(a: Layer, b: Layer): boolean {
  return a.kind === b.kind && equal(a.data, b.data);
}

function hasLater(layers: readonly Layer[], { kind, stamp }: Layer): boolean {
  return layers.some((other) => other.kind === kind && other.stamp > stamp);
}

function lastOf(layers: readonly Layer[], kind: Layer["kind"]): Layer | undefined {
  return layers.findLast((layer) => layer.kind === kind);
}

/** The layers that an instance is built from, given its unconfirmed create, whose draft then lies lowest. */
export function foundationOf(layers: readonly Layer[], create: UnconfirmedCreate | undefined): readonly Layer[] {
  if (!create?.draft) return layers;
  const areItsOwn = isOnServer(layers) || isDeletedAfter(layers, create);
  return [create.draft, ...(areItsOwn ? layers.filter(({ kind }) => kind !== "draft") : [])];
}

/** Whether the server has deleted what a create made. Any other tombstone is of an earlier entity with that id. */
export function isDeletedAfter(layers: readonly Layer[], { key }: Pick<UnconfirmedCreate, "key">): boolean {
  return lastOf(layers, "deleted")?.data.create === key && !isOnServer(layers);
}

/** Whether `hydrate` can build an instance from it. */
export function isBase({ kind }: Pick<Layer, "kind">): boolean {
  return kind === "record" || kind === "draft";
}

/** Whether the server has the entity, as far as these layers know. */
export function isOnServer(layers: readonly Layer[]): boolean {
  const end = deletedAt(layers);
  for (const layer of layers) if (isBase(layer) && layer.stamp > end) return true;
  return false;
}

/** Whether something is known of the entity, and all of it must stay off the disk. */
export function isAllVolatile(layers: readonly Layer[]): boolean {
  return layers.length > 0 && layers.every((layer) => layer.volatile);
}

export function wasPushed(layers: readonly Layer[]): boolean {
  return layers.some(({ source }) => source === PUSHED);
}

/** Whether it has a tombstone, and has not come back since. */
export function isDeleted(layers: readonly Layer[]): boolean {
  return deletedAt(layers) >= 0 && !isOnServer(layers);
}

/** Whether the server has deleted the entity, and not because this device asked it to. */
export function isDeletedElsewhere(layers: readonly Layer[]): boolean {
  return layers.some(({ kind, source }) => kind === "deleted" && source === PUSHED) && !isOnServer(layers);
}

/** The stamp of the last tombstone, or -1. */
export function deletedAt(layers: readonly Layer[]): number {
  let last = -1;
  for (const { kind, stamp } of layers) if (kind === "deleted") last = stamp;
  return last;
}
