import { fail } from "../values/errors.js";
import { type Fields, MAX_DEPTH, referenceTo } from "../values/kinds.js";
import { Reference } from "../values/reference.js";
import { copy } from "../values/snapshot.js";
import { requireShallow } from "../values/visit.js";
import type { Delivery } from "./ambient.js";
import type { IdentityMap, Slot } from "./identity-map.js";
import { identifier } from "./instances.js";
import { isOnServer, type Layer, saysTheSame } from "./layers.js";
import type { EntityId } from "./pending-write.js";
import { addsNothing } from "./pruning.js";
import { registryOf } from "./registry.js";
import { addLayers, examine } from "./server-values.js";

export interface Arrival {
  id: EntityId | undefined;
  layer: Layer;
}

/** Returns a function that turns a record into a layer, and finds its id. The record is copied: the app may reuse it. */
export function recordReader(map: IdentityMap, source: number, delivery: Delivery): (record: unknown) => Arrival {
  const identify = identifier(map, delivery);
  const { began, volatile } = delivery;
  let links: Slot[] | undefined;
  const copying = {
    entity(value: object): object {
      const reference = referenceTo(value);
      if (reference instanceof Reference) (links ??= []).push(reference as Slot);
      return reference;
    },
    tooDeep: (value: object) => requireShallow(value, `A ${map.name} record`, MAX_DEPTH),
  };
  return (record) => {
    links = undefined;
    const data = copy(record, copying) as Fields;
    const { id, lookups } = identify(record);
    const layer: Layer = { kind: "record", stamp: 0, data, source, volatile, requestedAt: began };
    if (links || lookups.length) layer.links = lookups.concat(links ?? []);
    return { id, layer };
  };
}

export function requireId(map: IdentityMap, { id, layer }: Arrival): EntityId {
  if (id !== undefined) return id;
  const keys = Object.keys(layer.data).join(", ");
  return fail(`A ${map.name} record (${keys}) gave no id. Its \`hydrate\` must set \`id\` to a string or a number.`);
}

/** Takes in a record of a delivery whose answer arrived at the given stamp. */
export function receive(map: IdentityMap, id: EntityId, layer: Layer, delivery: Delivery, arrived: number): Slot {
  const slot = map.slot(id);
  const { began } = delivery;
  slot.fetchedAt = arrived;
  if (slot.layers.length && isRepeat(slot, layer, began, arrived)) return slot;
  const { clock, storage } = registryOf(map);
  // Records rank by when they were asked for. Stamps that came from the disk or another tab while the request was out
  // can't be compared with that, so then a record ranks by its arrival, unless something is known to have overtaken it.
  layer.stamp = clock.lastHeard >= began && slot.changedAt <= began ? arrived : began;
  const incoming = slot.layers.length ? rankAmongRequests(slot, layer, delivery) : [layer];
  if (addLayers(slot, incoming) && !layer.volatile) storage?.entityChanged(slot);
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
function isRepeat({ map, layers, changedAt }: Slot, layer: Layer, began: number, arrived: number): boolean {
  const top = layers[layers.length - 1]!;
  const twin = saysTheSame(top, layer) ? top : layers.find((other) => other !== top && saysTheSame(other, layer));
  if (!twin || (twin.volatile && !layer.volatile) || !isOnServer(layers)) return false;
  const { paused } = registryOf(map).sweeper;
  if (twin === top) {
    // During a restore, the stamp has yet to outrank what is on the disk.
    if (paused && changedAt <= began) twin.stamp = Math.max(twin.stamp, arrived);
  } else if (addsNothingTo.get(twin) !== layers) {
    if (paused || !examine(map, (probe) => addsNothing(layers, layer, probe))) return false;
    addsNothingTo.set(twin, layers);
  }
  twin.requestedAt = Math.max(twin.requestedAt ?? 0, began);
  return true;
}
