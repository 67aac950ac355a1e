import { type Query, type QueryCache, replaceEqualDeep } from "@tanstack/react-query";
import { createAtom, type IAtom } from "mobx";
import type { AnyEntity } from "../entities/entity.js";
import type { Adopter, Holder, IdentityMap, Slot } from "../entities/identity-map.js";
import { isBase } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import { registryOf } from "../entities/registry.js";
import { possibleIds } from "../values/ids.js";
import type { Members } from "./members.js";
import { type AnyQueryOptions, mayPersist } from "./query-options.js";
import { DELTA, idsIn, type Shape } from "./shapes.js";

/** Which local entities a list shows: none, the new ones, or those that its `matches` accepts. */
export type Adoption = "none" | "created" | "matches";

/** A list notes this many changes between two reads, and more if it is long. Past that, it starts afresh. */
const MAX_TOUCHED = 1000;

/** Of an entity that was deleted elsewhere, the disk keeps only that. */
const hasValues = (slot: Slot): boolean => slot.layers.some(isBase) || slot.pendingCreate !== undefined;

/** One query in the TanStack cache, with the entities that its ids stand for. */
export class Entry implements Holder, Adopter {
  /** The values in its key that may be ids. */
  readonly mentions: readonly EntityId[];
  slots: readonly Slot[] = [];
  data: unknown;
  /** Set while it is the list of a `QueryDelta`, and has a cursor. */
  members: Members | undefined;
  /** The clock when the fetch that brought `data` began. */
  stamp = 0;
  /** The same for the fetch in flight, and the stamp that its answer will have. */
  began = 0;
  nextStamp: number | undefined;
  /** The clock when the request that last seeded it began. A slower, earlier one must not undo that. */
  seededAt = 0;
  /** What `getInfo` took from the answer, and from that of the fetch in flight. */
  info: unknown;
  nextInfo: { value: unknown } | undefined;
  /** Whether its key ends in arguments. */
  hasArgs = false;
  /** Its query's `maxStored`, once the app has asked for it, and when it was last used under such a limit. */
  maxStored: number | undefined;
  usedAt: number | undefined;
  owner: Slot | undefined;
  adoption: Adoption = "none";
  /** Whether its data goes to the disk. */
  stored = false;
  removed = false;
  /** The definition and arguments that last read it. A restored query has none until the app asks for it. */
  reader: { options: AnyQueryOptions; args: unknown } | undefined;
  /** The entity that `entityId` found, which it holds until it has data of its own. */
  #standIn: { slot: Slot; holder: Holder } | undefined;
  #complete = false;
  #dataAtom: IAtom | undefined;
  #entitiesAtom: IAtom | undefined;
  #touched: Set<Slot> | undefined;

  constructor(
    private readonly cache: QueryCache,
    readonly query: Query,
    readonly map: IdentityMap,
    readonly shape: Shape,
  ) {
    this.mentions = [...possibleIds(query.queryKey.slice(2), registryOf(map).fieldNames)];
  }

  get hash(): string {
    return this.query.queryHash;
  }

  /** Cached ids whose entities are missing count as no data. */
  get hasData(): boolean {
    const isThere = (slot: Slot): boolean => (this.shape.holds === "one" ? hasValues(slot) : slot.known);
    return (this.#complete ||= this.data !== undefined && this.slots.every(isThere));
  }

  /** Unlike `stored`, it is known before the first answer. */
  get mayPersist(): boolean {
    return this.hasData || !this.reader ? this.stored : mayPersist(this.reader.options);
  }

  get isOnScreen(): boolean {
    return this.query.getObserversCount() > 0;
  }

  /** Whether it shows the collection's matching entities, for want of data. */
  get showsCollection(): boolean {
    return this.reader?.options.whileUnfetched === "local" && !this.hasData && !this.removed;
  }

  /** Whether `matches` is asked about all that it lists: a feed also brings the entities that have stopped matching. */
  get filtersMembers(): boolean {
    return this.shape === DELTA && this.adoption === "matches";
  }

  /** Whether the server's answer has an entity. */
  lists(slot: Slot): boolean {
    return this.hasData && slot.isHeldBy(this);
  }

  /** Whether a write that invalidates it settled after its data was asked for. */
  get outdated(): boolean {
    const { stamp, map } = this;
    if (stamp < registryOf(map).invalidatedAt || stamp < map.invalidatedAt) return true;
    return stamp < registryOf(map).entityInvalidatedAt && this.slots.some((slot) => stamp < slot.invalidatedAt);
  }

  /** Returns whether the data differs from what it was. */
  setData(data: unknown): boolean {
    if (data === this.data) return false;
    const before = this.slots;
    this.data = data;
    if (data === undefined) this.info = undefined;
    this.#complete = false;
    if (data !== this.members?.ids) this.members = undefined;
    this.slots = this.members?.slots ?? idsIn(this.shape, data).map((id) => this.map.slot(id));
    for (const slot of this.slots) slot.hold(this);
    this.standIn = undefined;
    if (before.length) {
      const kept = new Set(this.slots);
      for (const slot of before) if (!kept.has(slot)) slot.release(this);
    }
    return true;
  }

  /** Info that is equal to the last keeps its identity, so that nothing renders for it. */
  setInfo(info: unknown): void {
    this.info = replaceEqualDeep(this.info, info);
  }

  get standIn(): Slot | undefined {
    return this.#standIn?.slot;
  }

  set standIn(slot: Slot | undefined) {
    if (slot === this.standIn) return;
    this.#standIn?.slot.release(this.#standIn.holder);
    this.#standIn = slot && { slot, holder: {} };
    slot?.hold(this.#standIn!.holder);
  }

  describe(adoption: Adoption, owner: Slot | undefined): void {
    this.adoption = adoption;
    if (adoption === "none") this.map.adopters.delete(this);
    else this.map.adopters.add(this);
    if (!owner || owner === this.owner) return;
    this.owner?.fragments?.delete(this);
    this.owner = owner;
    (owner.fragments ??= new Set()).add(this);
  }

  adopts(slot: Slot): boolean {
    const isNewSince = (stamp: number): boolean => slot.createdAt > stamp || slot.pendingCreate !== undefined;
    if (this.adoption === "created") return isNewSince(this.stamp);
    const { options, args } = this.reader ?? {};
    if (!options?.matches) return true;
    return options.matches(slot.entity as AnyEntity, args, {
      isListed: this.lists(slot),
      isNew: isNewSince(this.hasData ? this.stamp : 0),
    });
  }

  takes(slot: Slot): boolean {
    try {
      return slot.changedAt > this.stamp && this.adopts(slot);
    } catch {
      // Keeping it loses nothing, and the list's hooks throw what `matches` does.
      return true;
    }
  }

  /** Makes the running MobX derivation depend on the data and its stamp. */
  observeData(): void {
    (this.#dataAtom ??= createAtom(this.hash)).reportObserved();
  }

  dataChanged(): void {
    this.#dataAtom?.reportChanged();
  }

  /** Makes the running MobX derivation depend on `touch`. */
  observeEntities(): void {
    (this.#entitiesAtom ??= createAtom(this.hash)).reportObserved();
  }

  /** Hears of a change to an entity that it shows, or may come to show. */
  touch(slot: Slot): void {
    this.members?.noteIfDeleted(slot);
    if (this.#touched && this.#touched.add(slot).size > MAX_TOUCHED + this.slots.length / 2) this.#touched = undefined;
    this.#entitiesAtom?.reportChanged();
  }

  /** The entities that were touched since the last call. `undefined` means that any may have been. */
  takeTouched(): Set<Slot> | undefined {
    const touched = this.#touched;
    this.#touched = new Set();
    if (this.adoption !== "none" && !this.removed) this.map.shownLists.add(this);
    return touched;
  }

  remove(): void {
    this.cache.remove(this.query);
  }

  /** Lets go of everything, once TanStack has dropped the query. */
  detach(): void {
    this.removed = true;
    this.setData(undefined);
    this.standIn = undefined;
    this.map.adopters.delete(this);
    this.map.shownLists.delete(this);
    this.owner?.fragments?.delete(this);
    this.#touched = undefined;
    this.dataChanged();
  }
}
