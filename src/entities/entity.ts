import { runInAction } from "mobx";
import { sameMembers } from "../values/equal.js";
import { Bookkept } from "../values/reference.js";
import { ambient } from "./ambient.js";
import { type Slot, slotOf } from "./identity-map.js";
import type { EntityId } from "./pending-write.js";
import { registryOf } from "./registry.js";
import { addChanges } from "./server-values.js";
import { failureOf, type SyncStatus, TrackedSyncStatus, writeInConflict } from "./sync-status.js";
import { Tracker, trackerOf } from "./tracker.js";
import type { Version } from "./versions.js";

export type EntityState = "pending" | "confirmed" | "failed";

export type AnyEntity = Entity<unknown, EntityId>;

/** Any entity class that can be instantiated. */
export type EntityConstructorAny = new () => AnyEntity;

/** What a class's `hydrate` takes. */
export type DataOf<TClass extends abstract new () => AnyEntity> = Parameters<InstanceType<TClass>["hydrate"]>[0];

export type IdOf<TClass extends abstract new () => AnyEntity> = InstanceType<TClass>["id"];

/** The classes that a client knows: a list, or an object whose keys name them. */
export type EntityClasses = readonly EntityClass[] | Readonly<Record<string, EntityClass>>;

/** `Entity` doesn't declare `$version`, or a class that has one would have to write `override`. */
type EntityClass = EntityConstructorAny & { $version?: (record: never) => Version | null | undefined };

function startTracking(entity: object): Tracker {
  // A constructor may make other entities with `new`. Only the first is the one that the library is building.
  const building = ambient.building?.entity ? undefined : ambient.building;
  if (building) building.entity = entity;
  return new Tracker(entity as AnyEntity, building?.role ?? "loose", ambient.client);
}

/**
 * One record of the server, with one instance for each id. It shows the server's values, then its unconfirmed
 * writes, then its unsaved edits. Observable fields are tracked for changes; plain ones are not.
 */
export abstract class Entity<TData = unknown, TEntityId extends EntityId = string> extends Bookkept {
  abstract id: TEntityId;

  /** Copies a record onto the fields. The library calls it, also on instances of its own: keep it free of effects. */
  abstract hydrate(data: TData): void;

  #sync: SyncStatus | undefined;

  constructor() {
    super(startTracking);
  }

  /** A detached copy answers for the live entity. */
  get #live(): Tracker {
    const tracker = trackerOf(this);
    return slotOf(tracker)?.current.tracker ?? tracker;
  }

  /** `pending` while a write is unsettled, `failed` if the last one failed, is kept or is in conflict. */
  get state(): EntityState {
    const tracker = this.#live;
    return tracker.memo("state", () => {
      const slot = slotOf(tracker);
      if (slot?.writes.some((write) => !write.failed) && !writeInConflict(slot)) return "pending";
      return failureOf(tracker) ? "failed" : "confirmed";
    });
  }

  /** Whether a field holds a value that the server has not confirmed. */
  get isDirty(): boolean {
    const tracker = this.#live;
    return tracker.memo("isDirty", () => tracker.dirtyFields.length > 0);
  }

  /** The hashes of the cached queries that list this entity. */
  get queryHashes(): ReadonlySet<string> {
    const tracker = this.#live;
    const collect = (): Set<string> => new Set([...(slotOf(tracker)?.holders ?? [])].flatMap(({ hash }) => hash ?? []));
    return tracker.memo("queryHashes", collect, (a, b) => sameMembers([...a], [...b]));
  }

  /** Its writes, its unsaved edits and its last error. */
  get $sync(): SyncStatus<this> {
    return (this.#sync ??= new TrackedSyncStatus(this.#live)) as SyncStatus<this>;
  }

  /** Drops the unsaved edits and this entity's part of failed updates. Writes that are on their way stay. */
  reset(): void {
    const tracker = trackerOf(this);
    runInAction(() => {
      tracker.dropEdits();
      if (tracker.role === "live" && tracker.slot) dropFailures(slotOf(tracker)!);
    });
  }

  /** Takes the unsaved edits as the server's values. */
  _clearDirty(): void {
    const tracker = trackerOf(this);
    runInAction(() => {
      if (tracker.role !== "live") tracker.start();
      else if (tracker.slot) acceptEdits(slotOf(tracker)!, tracker);
      tracker.changed();
    });
  }
}

function dropFailures(slot: Slot): void {
  const { clock, storage, sweeper } = registryOf(slot.map);
  for (const write of slot.writes) {
    if (write.failed && (write.kind === "update" || write.kind === "batch")) write.release(slot);
  }
  if (slot.ending?.error) {
    slot.end(clock.tick(), null);
    storage?.entityChanged(slot);
  }
  sweeper.consider(slot);
  // If it was deleted elsewhere, its edits may have been all that kept it there.
  slot.touchLists();
}

function acceptEdits(slot: Slot, tracker: Tracker): void {
  const { clock, storage } = registryOf(slot.map);
  const edits = tracker.currentValues(tracker.unsavedFields);
  const volatile = slot.layers.every((layer) => layer.volatile);
  slot.changedAt = clock.tick();
  addChanges(slot, edits, slot.changedAt, "", volatile);
  // A write of the same field lies over the new server value, as over any other.
  tracker.show(tracker.savedValues(Object.keys(edits)));
  slot.map.markLocal(slot);
  storage?.entityChanged(slot);
}
