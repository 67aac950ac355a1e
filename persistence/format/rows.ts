import { Slot } from "../../src/entities/identity-map.js";
import { isEntityId } from "../../src/entities/instances.js";
import { isOnServer, type Layer } from "../../src/entities/layers.js";
import type { EntityId } from "../../src/entities/pending-write.js";
import { rename, restoreAlias } from "../../src/entities/rename.js";
import { addLayers } from "../../src/entities/server-values.js";
import { type Standing, typeOfVersion } from "../../src/entities/versions.js";
import type { Catalog } from "../../src/queries/catalog.js";
import { imageOf, type QueryImage } from "../../src/queries/query-image.js";
import type { Entry } from "../../src/queries/entry.js";
import { idsIn, shapeOfKey } from "../../src/queries/shapes.js";
import type { Fields } from "../../src/values/kinds.js";
import { check, isCount, isFields, isListOf, isString } from "./checks.js";
import { type Coder, packed } from "./codec.js";
import type { Packed } from "./format.js";
import { decodeError, encodeError, standInFor } from "./stored-errors.js";

export const LAYER_KINDS = ["record", "draft", "changes", "deleted"] as const;

export type StoredLayer = [
  kind: number,
  stamp: number,
  source: number | string,
  data: Fields,
  more?: Pick<Partial<Layer>, "defaults" | "links" | "volatile" | "requestTime" | "standing">,
];

interface Extras {
  aliases?: string[];
  /** `changedAt`, `createdAt`, `invalidatedAt` and `rank`. */
  stamps?: number[];
  ending?: [stamp: number, error: unknown];
  fragments?: QueryImage[];
}

/** All that is stored of one entity. Rows of one entity can be applied in any order, and any number of times. */
export type Row = [entityName: string, id: EntityId, layers: StoredLayer[], extras?: Extras];

export function encodeLayer(layer: Layer, owner: string, coder: Coder, attachments: unknown[]): unknown[] {
  const { kind, stamp, source, data, defaults, links, volatile, requestTime } = layer;
  const encode = (value: unknown): unknown => value && coder.encode(value, attachments, owner);
  const values = kind === "draft" ? { input: coder.encode(data.input, attachments, owner) } : encode(data);
  const stored = [LAYER_KINDS.indexOf(kind), stamp, source, values];
  const standing = layer.standing?.basis === "own" ? undefined : encode(layer.standing);
  if (defaults || links || volatile || requestTime || standing) {
    stored.push({
      defaults: encode(defaults),
      links: encode(links),
      volatile: volatile || undefined,
      requestTime,
      standing,
    });
  }
  return stored;
}

export function decodeLayer(stored: unknown): Layer {
  check(Array.isArray(stored), "layer");
  const [kindIndex, stamp, source, data, more] = stored as StoredLayer;
  const kind = LAYER_KINDS[kindIndex];
  check(kind && isCount(stamp) && typeof data === "object" && data, "layer");
  const layer: Layer = { kind, stamp, data, source, volatile: more?.volatile === true };
  if (isFields(more?.defaults)) layer.defaults = more.defaults;
  if (isCount(more?.requestTime)) layer.requestTime = more.requestTime;
  if (isStanding(more?.standing)) layer.standing = more.standing;
  if (isListOf(more?.links, (link) => link instanceof Slot)) layer.links = more.links;
  return layer;
}

export function isStanding(value: unknown): value is Standing {
  if (!isFields(value) || (value.basis !== "sent" && value.basis !== "known")) return false;
  return value.version === undefined || typeOfVersion(value.version) !== undefined;
}

export function encodeRow(
  slot: Slot,
  layers: unknown[][],
  coder: Coder,
  attachments: unknown[],
  fragments: Entry[] = [],
): unknown[] {
  const { map, id, aliases, changedAt, createdAt, invalidatedAt, rank, ending } = slot;
  if (!(aliases.length || changedAt || invalidatedAt || rank || ending || fragments.length))
    return [map.name, id, layers];
  const error = ending?.volatile && ending.error ? standInFor(ending.error) : ending?.error;
  const extras = {
    aliases: aliases.length ? aliases : undefined,
    stamps: [changedAt, createdAt, invalidatedAt, rank],
    ending: ending && [ending.stamp, encodeError(error, coder, attachments)],
    fragments: fragments.length
      ? fragments.flatMap((entry) => coder.encodeIfAble(imageOf(entry), attachments) ?? [])
      : undefined,
  };
  return [map.name, id, layers, extras];
}

/** Rows for the open tabs alone, of entities that may be off the disk by the time that those read the log. */
export function packLastRows(slots: readonly Slot[], coder: Coder): Packed {
  const attachments: unknown[] = [];
  const rows = slots.map(({ map, id, layers, changedAt }) => {
    const isTold = ({ kind, volatile, data, defaults }: Layer): boolean =>
      !volatile && (kind === "deleted" || (isOnServer(layers) && coder.canEncode([data, defaults])));
    const encoded = layers.filter(isTold).map((layer) => encodeLayer(layer, map.name, coder, attachments));
    return [map.name, id, encoded, { stamps: [changedAt] }];
  });
  return packed(rows, attachments);
}

export function checkImage(image: unknown): asserts image is QueryImage {
  check(isFields(image) && Array.isArray(image.key) && isCount(image.stamp) && isCount(image.updatedAt), "query");
  check(["none", "created", "matches"].includes(image.adoption as string), "query");
  check(image.usedAt === undefined || isCount(image.usedAt), "query");
  const shape = shapeOfKey(image.key);
  check(shape && image.data !== undefined && idsIn(shape, image.data).every(isEntityId), "list of ids");
}

/** Merges a decoded row into the client. Gives `undefined` for one of a class that this client doesn't have. */
export function applyRow(row: unknown, catalog: Catalog): Slot | undefined {
  check(Array.isArray(row) && isString(row[0]) && isEntityId(row[1]) && Array.isArray(row[2]), "row");
  const [entityName, id, storedLayers, extras] = row as Row;
  const { maps, clock, storage } = catalog.registry;
  const map = maps.get(entityName);
  if (!map) return undefined;
  const layers = storedLayers.map(decodeLayer);
  if (extras) checkExtras(extras);

  for (const alias of extras?.aliases ?? []) {
    const earlier = map.slots.get(alias);
    if (earlier && map.find(id) !== earlier) rename(earlier, id);
  }
  const tombstone = map.rememberedDelete(id);
  const slot = map.slot(id);
  for (const layer of layers) clock.witness(layer.stamp);
  addLayers(slot, tombstone ? [tombstone, ...layers] : layers);
  // The tab that stored this record doesn't know that it is older than a delete.
  if (tombstone && isOnServer(layers) && !isOnServer(slot.layers)) storage?.entityChanged(slot);
  if (extras) applyExtras(slot, extras, catalog);
  return slot;
}

function checkExtras({ aliases = [], stamps, ending = [0, null], fragments = [] }: Extras): void {
  check(isListOf(aliases, isString) && isListOf(stamps, isCount) && isCount(ending[0]), "row");
  fragments.forEach(checkImage);
}

function applyExtras(slot: Slot, { aliases = [], stamps, ending, fragments = [] }: Extras, catalog: Catalog): void {
  const [changedAt = 0, createdAt = 0, invalidatedAt = 0, rank = 0] = stamps!;
  const isNews = changedAt > slot.changedAt;
  slot.changedAt = Math.max(slot.changedAt, changedAt);
  slot.createdAt = Math.max(slot.createdAt, createdAt);
  slot.invalidatedAt = Math.max(slot.invalidatedAt, invalidatedAt);
  catalog.registry.entityInvalidatedAt = Math.max(catalog.registry.entityInvalidatedAt, invalidatedAt);
  slot.rank = Math.max(slot.rank, rank);
  catalog.registry.clock.witnessOutcome(Math.max(changedAt, invalidatedAt));
  if (isNews) {
    slot.map.markLocal(slot);
    catalog.registry.reviewSoon(slot.map);
  }
  for (const alias of aliases) restoreAlias(slot, alias);
  if (ending && ending[0] !== slot.ending?.stamp) slot.end(ending[0], decodeError(ending[1]));
  // A row that could not be removed may tell of a failure from before the last confirmation.
  if (slot.ending?.error && slot.ending.stamp < slot.changedAt) slot.end(slot.changedAt, null);
  for (const image of fragments) if (catalog.registry.maps.has(image.key[0] as string)) catalog.restore(image, slot);
}
