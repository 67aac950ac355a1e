import { fail } from "../values/errors.js";
import { type Fields, MAX_DEPTH, referenceTo } from "../values/kinds.js";
import { Reference } from "../values/reference.js";
import { copy } from "../values/snapshot.js";
import { requireShallow } from "../values/visit.js";
import type { Delivery } from "./ambient.js";
import type { IdentityMap, Slot } from "./identity-map.js";
import { identifier } from "./instances.js";
import { isOnServer, type Layer, PUSHED, saysTheSame } from "./layers.js";
import type { EntityId } from "./pending-write.js";
import { addsNothing } from "./pruning.js";
import { registryOf } from "./registry.js";
import { addLayers, examine } from "./server-values.js";
import { compareStandings, highestOf, type Standing, standingOf, typeOfVersion, versionError } from "./versions.js";

export interface Arrival {
  id: EntityId | undefined;
  layer: Layer;
}

/**
 * Returns a function that turns a record into a layer, and finds its id. The record is copied: the app may reuse it.
 * `isVolatile` is for a delivery in which it depends on the entity whether a record stays off the disk.
 */
export function recordReader(
  map: IdentityMap,
  source: number,
  delivery: Delivery,
  isVolatile?: (known: Slot | undefined) => boolean,
): (record: unknown) => Arrival {
  const identify = identifier(map);
  const seedsAtOnce = !isVolatile && !map.hasVersions;
  let links: Slot[] | undefined;
  let hasReported = false;
  const copying = {
    entity(value: object): object {
      const reference = referenceTo(value);
      if (reference instanceof Reference) (links ??= []).push(reference as Slot);
      return reference;
    },
    tooDeep: (value: object) => requireShallow(value, `A ${map.name} record`, MAX_DEPTH),
  };
  const reportOnce = (error: Error): void => {
    if (!hasReported) registryOf(map).report(error);
    hasReported = true;
  };
  return (record) => {
    links = undefined;
    const data = copy(record, copying) as Fields;
    // Whether, and how, a record seeds its fragments may depend on its entity. That takes a second run of `hydrate`.
    const seeds = seedsAtOnce ? undefined : [];
    const first = identify(record, seeds ?? delivery);
    const known = seeds && first.id !== undefined ? map.find(first.id) : undefined;
    const volatile = isVolatile?.(known) ?? delivery.volatile;
    const layer: Layer = { kind: "record", stamp: 0, data, source, volatile, requestedAt: delivery.began };
    const standing = standingOf(map, data, reportOnce);
    if (standing) layer.standing = standing;
    if (standing && known) checkTypes(known, standing, reportOnce);
    const { id, lookups } = seeds?.length
      ? identify(record, { ...delivery, volatile, isOutdated: known && isOutdated(layer, known) })
      : first;
    if (links || lookups.length) layer.links = lookups.concat(links ?? []);
    return { id, layer };
  };
}

function checkTypes({ map, id, layers }: Slot, { version }: Standing, onError: (error: Error) => void): void {
  const [type, knownType] = [version, highestOf(layers)?.version ?? version].map(typeOfVersion);
  if (type !== knownType)
    onError(versionError(map, `returned a ${type} for ${JSON.stringify(id)}, after a ${knownType}`));
}

/** Whether a record is of a lower version than one that the entity has, or than its delete. */
function isOutdated({ standing }: Layer, { layers }: Slot): boolean {
  if (!standing) return false;
  const highest = highestOf(isOnServer(layers) ? layers.filter((layer) => layer.standing?.basis === "own") : layers);
  return typeOfVersion(highest?.version) === typeOfVersion(standing.version) && compareStandings(standing, highest) < 0;
}

export function requireId(map: IdentityMap, { id, layer }: Arrival): EntityId {
  if (id !== undefined) return id;
  const keys = Object.keys(layer.data).join(", ");
  return fail(`A ${map.name} record (${keys}) gave no id. Its \`hydrate\` must set \`id\` to a string or a number.`);
}

/** Takes in a record of a delivery whose answer arrived at the given stamp. */
export function receive(map: IdentityMap, id: EntityId, layer: Layer, delivery: Delivery, arrived: number): Slot {
  const tombstone = map.rememberedDelete(id);
  const slot = map.slot(id);
  const { began } = delivery;
  slot.fetchedAt = arrived;
  if (tombstone) addLayers(slot, [tombstone]);
  // A push always gets its stamp: another tab's fetch may be about to bring an older value.
  if (slot.layers.length && layer.source !== PUSHED && isRepeat(slot, layer, began)) return slot;
  const { clock, storage } = registryOf(map);
  const isBehind = layer.source !== PUSHED && slot.visible && isOutdated(layer, slot);
  // Records rank by when they were asked for. Stamps that came from the disk or another tab while the request was out
  // can't be compared with that, so then a record ranks by its arrival, unless something is known to have overtaken it.
  layer.stamp = clock.lastHeard >= began && slot.changedAt <= began ? arrived : began;
  const incoming = slot.layers.length ? rankAmongRequests(slot, layer, delivery) : [layer];
  if (addLayers(slot, incoming) && !layer.volatile) storage?.entityChanged(slot);
  if (isBehind) {
    // An answer that is behind on an entity's values may be so on its membership, so `matches` decides that.
    slot.changedAt = clock.leap(1);
    map.markLocal(slot);
    storage?.entityChanged(slot);
  }
  return slot;
}

/** Puts a record under those that were asked for later. Returns it, and those whose stamps had to move for that. */
function rankAmongRequests(slot: Slot, layer: Layer, delivery: Delivery): Layer[] {
  const { began, time } = delivery;
  const incoming = [layer];
  layer.requestTime = time;
  // A response may have an entity twice, and then the last one counts. An earlier request's may rank by its arrival.
  const isInTheWay = ({ requestedAt = Infinity, stamp }: Layer): boolean =>
    requestedAt === began || (requestedAt < began && stamp >= layer.stamp);
  if (slot.changedAt <= began && slot.layers.some(isInTheWay)) {
    layer.stamp = registryOf(slot.map).clock.tick();
  }
  for (const other of slot.layers.filter((other) => wasAskedForAfter(other, delivery))) {
    // If it was a repeat, it has yet to get the stamp of its request.
    const stamp = Math.max(other.stamp, other.requestedAt ?? 0);
    if (stamp > other.stamp) incoming.push({ ...other, stamp });
    layer.stamp = Math.min(layer.stamp, stamp - 1);
  }
  return incoming;
}

function wasAskedForAfter({ requestedAt, requestTime }: Layer, { began, time }: Delivery): boolean {
  if (requestedAt !== undefined) return requestedAt > began;
  // A time in the future only shows that the wall clock has been set back.
  return time !== undefined && requestTime !== undefined && requestTime > time && requestTime <= Date.now();
}

/** The layers over which a record was last found to add nothing. */
const addsNothingTo = new WeakMap<Layer, readonly Layer[]>();

/**
 * Notes a record that the entity already has and that would change nothing. It is not stored again, so it keeps its
 * stamp: a later one would be this tab's only, and could outrank what another tab has just fetched.
 */
function isRepeat({ map, layers, home }: Slot, layer: Layer, began: number): boolean {
  const { paused } = registryOf(map).sweeper;
  // During a restore, the disk may have something that the record has yet to outrank.
  if (paused && !home?.loaded) return false;
  const top = layers[layers.length - 1]!;
  const twin = saysTheSame(top, layer) ? top : layers.find((other) => other !== top && saysTheSame(other, layer));
  if (!twin || (twin.volatile && !layer.volatile) || !isOnServer(layers)) return false;
  if (twin !== top && addsNothingTo.get(twin) !== layers) {
    if (paused || !examine(map, (probe) => addsNothing(layers, layer, probe))) return false;
    addsNothingTo.set(twin, layers);
  }
  twin.requestedAt = Math.max(twin.requestedAt ?? 0, began);
  return true;
}
