import { fail } from "../values/errors.js";
import { type Fields, referenceTo } from "../values/kinds.js";
import { Reference } from "../values/reference.js";
import { copy } from "../values/snapshot.js";
import type { Delivery } from "./ambient.js";
import type { IdentityMap } from "./identity-map.js";
import { identifier } from "./instances.js";
import type { Layer } from "./layers.js";
import type { EntityId } from "./pending-write.js";
import type { Slot } from "./slot.js";

export interface Arrival {
  id: EntityId | undefined;
  layer: Layer;
}

/** Returns a function that turns a record into a layer, and finds its id. The record is copied: the app may reuse it. */
export function recordReader(map: IdentityMap, source: number, delivery: Delivery): (record: unknown) => Arrival {
  const identify = identifier(map, delivery);
  let links: Slot[] | undefined;
  const copying = {
    entity(value: object): object {
      const reference = referenceTo(value);
      if (reference instanceof Reference) (links ??= []).push(reference as Slot);
      return reference;
    },
  };
  return (record) => {
    links = undefined;
    const data = copy(record, copying) as Fields;
    const { id, lookups } = identify(record);
    const layer: Layer = { kind: "record", stamp: 0, data, source, volatile: delivery.volatile };
    if (links || lookups.length) layer.links = lookups.concat(links ?? []);
    return { id, layer };
  };
}

export function requireId(map: IdentityMap, { id, layer }: Arrival): EntityId {
  if (id !== undefined) return id;
  const keys = Object.keys(layer.data).join(", ");
  return fail(`A ${map.name} record (${keys}) gave no id. Its \`hydrate\` must set \`id\` to a string or a number.`);
}

/** Records rank by arrival, but one whose request began before the entity's last confirmation goes under that. */
export function receive(map: IdentityMap, id: EntityId, layer: Layer, began: number, arrived: number): Slot {
  const slot = map.slot(id);
  layer.stamp = slot.changedAt > began ? began : arrived;
  slot.fetchedAt = arrived;
  const { storage, sweeper } = map.registry;
  // During a restore, the stamp has yet to outrank what is on the disk.
  if (slot.addLayer(layer, storage !== undefined && !sweeper.paused) && !layer.volatile) storage?.entityChanged(slot);
  return slot;
}
