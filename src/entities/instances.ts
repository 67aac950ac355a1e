import { getObserverTree, runInAction, untracked } from "mobx";
import { fail, libraryError } from "../values/errors.js";
import { type Fields, isObject } from "../values/kinds.js";
import { restore, revive } from "../values/snapshot.js";
import { visit } from "../values/visit.js";
import { type Ambient, type Role, within } from "./ambient.js";
import { allFields, applyLayer, fieldsOf, type Instance, trackedFields } from "./hydration.js";
import { type IdentityMap, type Slot, slotOf } from "./identity-map.js";
import { isBase, type Layer } from "./layers.js";
import type { EntityId } from "./pending-write.js";
import { registryOf } from "./registry.js";
import type { Tracker } from "./tracker.js";
import { holdLookups } from "./watcher.js";

export function isEntityId(id: unknown): id is EntityId {
  return typeof id === "string" ? id !== "" : Number.isFinite(id);
}

const withKnownFields = new WeakSet<IdentityMap>();

export function construct(map: IdentityMap, role: Role): Instance {
  const entity = within({ client: map.client, building: { role }, seeding: "muted" }, () => new map.entityClass());
  if (!withKnownFields.has(map)) untracked(() => addFieldNames(entity, registryOf(map).fieldNames));
  withKnownFields.add(map);
  return entity;
}

function addFieldNames(entity: Instance, names: Set<string>): void {
  for (const field of allFields(entity)) names.add(field);
  for (const field of trackedFields(entity)) {
    visit(fieldsOf(entity)[field], (name, _, isKey) => isKey && names.add(name as string));
  }
}

/** Replays layers on an instance, passing over any that `hydrate` refuses. Returns whether it refused them all. */
export function hydrateLayers(tracker: Tracker, layers: readonly Layer[]): boolean {
  const { entity, role } = tracker;
  const slot = slotOf(tracker)!;
  const { id, map } = slot;
  const lookups: Slot[] = [];
  let refused = 0;
  within({ client: map.client, seeding: "muted", lookups }, () => {
    for (const layer of layers) {
      try {
        applyLayer(entity, layer, role === "live" ? restore : revive);
      } catch (cause) {
        refused++;
        const message = `${map.name}.hydrate threw on a record of ${JSON.stringify(id)}, which is skipped.`;
        if (role === "live") registryOf(map).report(libraryError(message, cause));
      }
    }
    entity.id = id;
  });
  if (role === "live") holdLookups(slot, lookups);
  return refused > 0 && refused === layers.filter(isBase).length;
}

/** Making arrays and objects observable is most of what `hydrate` costs. This puts it off until a field is read. */
function deferAssignments(scratch: Instance, field: string): void {
  if (Object.hasOwn(scratch, field) || getObserverTree(scratch, field).observers?.length) return;
  let last = fieldsOf(scratch)[field];
  Reflect.defineProperty(scratch, field, {
    configurable: true,
    set: (value: unknown) => void (last = value),
    get() {
      Reflect.deleteProperty(scratch, field);
      // The reader may be a computed value.
      runInAction(() => (fieldsOf(scratch)[field] = last));
      return fieldsOf(scratch)[field];
    },
  });
}

/**
 * Only `hydrate` knows a record's id, and building an instance costs far more than hydrating one, so one scratch
 * instance reads a whole response. This is the one run of `hydrate` in which `setQueryData` takes effect.
 */
export function identifier(
  map: IdentityMap,
): (record: unknown, seeding: Ambient["seeding"]) => { id: EntityId | undefined; lookups: Slot[] } {
  let scratch: Instance | undefined;
  let count = 0;
  return (record, seeding) => {
    if (!isObject(record)) fail(`A ${map.name} record must be an object, but ${String(record)} was given.`);
    const entity = (scratch ??= construct(map, "scratch"));
    if (++count === 2) for (const field of trackedFields(entity)) deferAssignments(entity, field);
    const lookups: Slot[] = [];
    within({ client: map.client, seeding, lookups }, () => {
      (entity as unknown as Fields).id = undefined;
      try {
        entity.hydrate(record);
      } catch (error) {
        // It may have needed what it put off seeding. The run that does seed will tell.
        if (!Array.isArray(seeding) || !seeding.length) throw error;
      }
    });
    return { id: isEntityId(entity.id) ? entity.id : undefined, lookups };
  };
}
