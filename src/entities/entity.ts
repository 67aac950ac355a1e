import { runInAction } from "mobx";
import { sameMembers } from "../values/equal.js";
import { Bookkept } from "../values/reference.js";
import { ambient } from "./ambient.js";
import type { EntityId } from "./pending-write.js";
import { failureOf, type SyncStatus, TrackedSyncStatus } from "./sync-status.js";
import { Tracker, trackerOf } from "./tracker.js";

export type EntityState = "pending" | "confirmed" | "failed";

export type AnyEntity = Entity<unknown, EntityId>;

/** Any entity class that can be instantiated. */
export type EntityConstructorAny = new () => AnyEntity;

/** What a class's `hydrate` takes. */
export type DataOf<TClass extends abstract new () => AnyEntity> = Parameters<InstanceType<TClass>["hydrate"]>[0];

export type IdOf<TClass extends abstract new () => AnyEntity> = InstanceType<TClass>["id"];

function startTracking(entity: object): Tracker {
  const building = ambient.building?.tracker ? undefined : ambient.building;
  const tracker = new Tracker(entity as AnyEntity, building?.role ?? "loose", ambient.registry);
  if (building) building.tracker = tracker;
  return tracker;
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
    return tracker.slot?.current.tracker ?? tracker;
  }

  /** `pending` while a write is unsettled, `failed` if the last one failed or a failed one is kept. */
  get state(): EntityState {
    const tracker = this.#live;
    return tracker.memo("state", () => {
      if (tracker.slot?.writes.some((write) => !write.failed)) return "pending";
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
    const collect = (): Set<string> => new Set([...(tracker.slot?.holders ?? [])].flatMap(({ hash }) => hash ?? []));
    return tracker.memo("queryHashes", collect, (a, b) => sameMembers([...a], [...b]));
  }

  /** Its writes, its unsaved edits and its last error. */
  get $sync(): SyncStatus {
    return (this.#sync ??= new TrackedSyncStatus(this.#live));
  }

  /** Drops the unsaved edits and this entity's part of failed updates. Writes that are on their way stay. */
  reset(): void {
    const tracker = trackerOf(this);
    runInAction(() => {
      tracker.show(tracker.savedValues(tracker.unsavedFields));
      if (tracker.role === "live") tracker.slot?.map.dropFailures(tracker.slot);
    });
  }

  /** Takes the unsaved edits as the server's values. */
  _clearDirty(): void {
    const tracker = trackerOf(this);
    runInAction(() => {
      if (tracker.role === "live") tracker.slot?.map.acceptEdits(tracker);
      else tracker.start();
      tracker.changed();
    });
  }
}
