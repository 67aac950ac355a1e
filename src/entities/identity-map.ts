import { createAtom } from "mobx";
import { Reference } from "../values/reference.js";
import type { ClientHandle } from "./ambient.js";
import type { Instance } from "./hydration.js";
import { foundationOf, isDeletedElsewhere, isOnServer, type Layer } from "./layers.js";
import type { EntityId, PendingWrite } from "./pending-write.js";
import type { Tracker } from "./tracker.js";

/** What keeps an entity in its collection: a query, a write or another entity. */
export interface Holder {
  /** A query's hash. */
  readonly hash?: string;
  /** If set, the holder counts only while this entity is itself held. */
  readonly owner?: Slot;
  /** Hears that the entity was hidden, shown or hydrated again. */
  touch?(slot: Slot): void;
}

/** A list that shows created, edited or pushed entities until a later fetch speaks for them. */
export interface Adopter extends Holder {
  /** When its last fetch began. */
  readonly stamp: number;
  readonly adoption: "none" | "created" | "matches";
  /** Missing while its `matches` is not known. Then it adopts everything. */
  readonly reader: object | undefined;
  readonly mayPersist: boolean;
  readonly showsCollection: boolean;
  adopts(slot: Slot): boolean;
  /** Whether the entity has changed on the server since the list was asked for, and belongs in it. */
  takes(slot: Slot): boolean;
}

/** The steps of an entity's life that concern more than its map. They are in lifecycle.ts. */
export type Lifecycle = Record<"build" | "mayBeUnneeded" | "enter" | "leave", (slot: Slot) => void>;

const NONE: readonly never[] = [];

const isCreate = ({ kind }: PendingWrite): boolean => kind === "create";
const isCreateOrDelete = ({ kind }: PendingWrite): boolean => kind === "create" || kind === "delete";
const saysWhetherItExists = ({ kind }: Layer): boolean => kind !== "changes";

export function slotOf(tracker: Tracker | undefined): Slot | undefined {
  return tracker?.slot as Slot | undefined;
}

/** All that is known about one id. It is cheap: the MobX instance is built when it is first read. */
export class Slot extends Reference implements Holder {
  /** Its server values and its unconfirmed writes. Only server-values.ts sets these two. */
  layers: readonly Layer[] = NONE;
  #writes: readonly PendingWrite[] = NONE;
  /** Those of its writes that say whether it exists. They are often asked for, and the edits may be thousands. */
  #createsAndDeletes: readonly PendingWrite[] = NONE;
  tracker: Tracker | undefined;
  /** Holds the entities that the instance's fields refer to. */
  watcher: Holder | undefined;
  /** The temporary ids that it had, oldest first. */
  aliases: readonly string[] = NONE;
  /** Set on the duplicate that a refetch made before a create's answer told us that the two are one. */
  mergedInto: Slot | undefined;
  /** It is out of its collection. */
  left = false;
  /** `clear()` dropped it: it belongs to a user who has logged out. */
  cleared = false;
  /** `hydrate` can't build it from its layers. */
  broken = false;
  /** Stamps of its last confirmed write or push, its confirmed create, and the last invalidation of its queries. */
  changedAt = 0;
  createdAt = 0;
  invalidatedAt = 0;
  /** When a response last had it. */
  fetchedAt = 0;
  /** Its place among the entities that were made on this device, or pushed to it. */
  rank = 0;
  /** How its last write ended. */
  ending: { stamp: number; error: Error | null; volatile: boolean } | undefined;
  fragments: Set<{ readonly stamp: number; remove(): void }> | undefined;
  /** Where the persister keeps it, and whether that has been read. */
  home: { readonly loaded: boolean } | undefined;
  /** Most entities have one holder, and need no set. */
  #holders: Holder | Set<Holder> | undefined;

  constructor(
    readonly map: IdentityMap,
    public id: EntityId,
  ) {
    super();
  }

  /** As a holder, it keeps the entities that its layers refer to. */
  get owner(): Slot {
    return this;
  }

  get links(): Slot[] {
    return this.layers.flatMap((layer) => (layer.links ?? []) as Slot[]);
  }

  get current(): Slot {
    return this.mergedInto?.current ?? this;
  }

  get entity(): Instance | undefined {
    if (this.mergedInto) return this.mergedInto.entity;
    if (!this.tracker && !this.broken) this.map.lifecycle.build(this);
    return this.tracker?.entity;
  }

  get writes(): readonly PendingWrite[] {
    return this.#writes;
  }

  set writes(writes: readonly PendingWrite[]) {
    this.#writes = writes;
    this.#createsAndDeletes = writes.filter(isCreateOrDelete);
  }

  get pendingCreate(): PendingWrite | undefined {
    return this.#createsAndDeletes.find(isCreate);
  }

  /** Whether we have anything to say about it, if only that it is gone. */
  get known(): boolean {
    return this.layers.some(saysWhetherItExists) || this.pendingCreate !== undefined;
  }

  get visible(): boolean {
    if (this.left || this.broken) return false;
    const last = this.#createsAndDeletes.at(-1);
    return last ? last.kind === "create" : isOnServer(this.layers) || this.outlivesDelete;
  }

  /**
   * It was deleted elsewhere, and stays for as long as the user has work in it. After this device's own delete only a
   * conflict keeps it, which a tab that never heard of the delete may run into.
   */
  get outlivesDelete(): boolean {
    if (isDeletedElsewhere(this.layers)) return Boolean(this.tracker?.hasUnsavedEdits) || this.writes.length > 0;
    return !isOnServer(this.layers) && this.writes.some(({ isInConflict }) => isInConflict);
  }

  /** The layers that an instance is built from. */
  get foundation(): readonly Layer[] {
    return foundationOf(this.layers, this.pendingCreate);
  }

  get holders(): Iterable<Holder> {
    return this.#holders instanceof Set ? this.#holders : this.#holders ? [this.#holders] : NONE;
  }

  /** Held by something that doesn't itself need holding. Looks no further than the first holder. */
  get plainlyHeld(): boolean {
    const first = this.#holders instanceof Set ? this.#holders.values().next().value : this.#holders;
    return first !== undefined && !first.owner;
  }

  isHeldBy(holder: Holder): boolean {
    return this.#holders instanceof Set ? this.#holders.has(holder) : this.#holders === holder;
  }

  hold(holder: Holder): void {
    if (this.left) this.map.lifecycle.enter(this);
    if (this.#holders instanceof Set) this.#holders.add(holder);
    else if (this.#holders && this.#holders !== holder) this.#holders = new Set([this.#holders, holder]);
    else this.#holders = holder;
    this.tracker?.changed();
  }

  release(holder: Holder): void {
    if (this.#holders instanceof Set) this.#holders.delete(holder);
    else if (this.#holders === holder) this.#holders = undefined;
    this.tracker?.changed();
    if (!this.plainlyHeld) this.map.lifecycle.mayBeUnneeded(this);
  }

  end(stamp: number, error: Error | null, volatile = false): void {
    if (stamp < (this.ending?.stamp ?? 0)) return;
    this.ending = { stamp, error, volatile };
    this.tracker?.changed();
  }

  /** Tells the collection and the lists that it came or went. */
  announce(): void {
    this.map.membership.reportChanged();
    this.touchLists();
  }

  /** Has the lists that show it, or may come to, look at it again. */
  touchLists(): void {
    if (this.#holders) for (const holder of this.holders) holder.touch?.(this);
    if (this.tracker || this.map.local.has(this)) for (const list of this.map.shownLists) list.touch(this);
  }
}

/** The entities of one class, one for each id. */
export class IdentityMap {
  readonly slots = new Map<EntityId, Slot>();
  /** Entities with edits, writes, confirmed changes or pushes that some list may not have fetched yet. */
  readonly local = new Set<Slot>();
  /** Counts up in the order in which entities entered `local`. */
  readonly localOrder = new WeakMap<Slot, number>();
  readonly adopters = new Set<Adopter>();
  /** The adopters that have been on screen, which hear of each change to a local entity. */
  readonly shownLists = new Set<{ touch(slot: Slot): void }>();
  /** These change when an entity comes or goes, and when `local` does. */
  readonly membership = createAtom("EntityCollection");
  readonly edits = createAtom("EntityCollection.edits");
  /** The stamp of the last invalidation of all this class's queries. */
  invalidatedAt = 0;
  /** The tombstones of the latest deleted entities that have left, if they have a version. */
  readonly tombstones = new Map<EntityId, Layer>();
  #localCount = 0;
  /** An instance that left but that the app still holds comes back as itself, so one id never has two. */
  readonly departed = new Map<EntityId, WeakRef<Slot>>();
  readonly #collected = new FinalizationRegistry<EntityId>((id) => {
    if (!this.departed.get(id)?.deref()) this.departed.delete(id);
  });

  constructor(
    readonly client: ClientHandle,
    readonly name: string,
    readonly entityClass: new () => Instance,
    readonly lifecycle: Lifecycle,
    /** Temporary ids that the server has replaced, of all the client's classes. */
    private readonly temporaryIds: Map<EntityId, Slot>,
  ) {}

  get hasVersions(): boolean {
    return "$version" in this.entityClass;
  }

  find(id: EntityId): Slot | undefined {
    const slot = this.slots.get(id);
    if (slot) return slot;
    const renamed = this.temporaryIds.get(id);
    return renamed?.map === this ? renamed : this.departed.get(id)?.deref();
  }

  /** The tombstone of a deleted entity that has left, and of which nothing has been heard since. */
  rememberedDelete(id: EntityId): Layer | undefined {
    const tombstone = this.tombstones.size ? this.tombstones.get(id) : undefined;
    const slot = tombstone && this.find(id);
    return slot?.known && !slot.left ? undefined : tombstone;
  }

  /** The slot for an id, made or brought back if need be. It leaves again unless something comes to hold it. */
  slot(id: EntityId): Slot {
    let slot = this.find(id);
    if (slot?.left) this.lifecycle.enter(slot);
    if (!slot) {
      this.slots.set(id, (slot = new Slot(this, id)));
      this.lifecycle.mayBeUnneeded(slot);
    }
    return slot;
  }

  /** Lets go of a slot that has left. */
  forget(slot: Slot): void {
    if (this.slots.get(slot.id) !== slot) return;
    this.slots.delete(slot.id);
    for (const alias of slot.aliases) this.temporaryIds.delete(alias);
    if (!slot.tracker) return;
    this.departed.set(slot.id, new WeakRef(slot));
    this.#collected.register(slot, slot.id);
  }

  /** Call when an entity was edited, or when its writes have changed. */
  markLocal(slot: Slot): void {
    if (slot.left) return;
    if (!this.local.has(slot)) this.localOrder.set(slot, ++this.#localCount);
    this.local.add(slot);
    slot.touchLists();
    this.edits.reportChanged();
    this.lifecycle.mayBeUnneeded(slot);
  }

  /** From now on only the lists that have its id show it. */
  unmarkLocal(slot: Slot): void {
    if (!this.local.delete(slot)) return;
    for (const list of this.shownLists) list.touch(slot);
    this.edits.reportChanged();
    this.lifecycle.mayBeUnneeded(slot);
  }
}
