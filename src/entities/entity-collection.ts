import { computed } from "mobx";
import { sameMembers } from "../values/equal.js";
import { hasNodeEnv, type Process } from "../values/warnings.js";
import { ambient } from "./ambient.js";
import type { AnyEntity } from "./entity.js";
import { warnIfIdTypeDiffers } from "./id-type-warning.js";
import type { IdentityMap, Slot } from "./identity-map.js";
import { receiveDeletes, receivePushed } from "./pushes.js";

declare const process: Process;

type Callback<TEntity, TResult> = (entity: TEntity, index: number, entities: readonly TEntity[]) => TResult;

/** The entities of one class that the client holds, without the deleted ones. Every member is observable. */
export class EntityCollection<TEntity extends AnyEntity = AnyEntity> {
  readonly #map: IdentityMap;
  readonly #size = computed(() => this.#visible().length, { requiresReaction: false });
  readonly #entities = computed(() => this.#visible().flatMap((slot) => (slot.entity as TEntity | undefined) ?? []), {
    equals: sameMembers,
    requiresReaction: false,
  });

  /** @internal */
  constructor(map: IdentityMap) {
    this.#map = map;
  }

  #visible(): Slot[] {
    this.#map.membership.reportObserved();
    return [...this.#map.slots.values()].filter((slot) => slot.visible);
  }

  #local(): Slot[] {
    this.#map.edits.reportObserved();
    return [...this.#map.local];
  }

  get size(): number {
    return this.#size.get();
  }

  get entities(): TEntity[] {
    return this.#entities.get();
  }

  /** The entities whose create the server has not confirmed. */
  get clientOnlyEntities(): TEntity[] {
    return this.#local().flatMap((slot) => (slot.pendingCreate && slot.visible && (slot.entity as TEntity)) || []);
  }

  /** The ids that are hidden by a delete that the server has not confirmed. */
  get deletedRecordIds(): ReadonlySet<TEntity["id"]> {
    const deleted = this.#local().filter((slot) => !slot.visible && slot.writes.some(({ kind }) => kind === "delete"));
    return new Set(deleted.map((slot) => slot.id));
  }

  /** Also finds an entity by the temporary id that it had. */
  getEntityById(id: TEntity["id"]): TEntity | undefined {
    this.#map.membership.reportObserved();
    const slot = this.#map.find(id);
    if (hasNodeEnv && process.env.NODE_ENV !== "production") warnIfIdTypeDiffers(this.#map, id, "`getEntityById`");
    if (!slot?.visible) return undefined;
    ambient.lookups?.push(slot);
    return slot.entity as TEntity | undefined;
  }

  /**
   * Takes records that the server has pushed as its latest word. Writes and unsaved edits stay on top, and lists with
   * `matches` take each entity in or out. If `hydrate` can't take a record, this throws once the others are in.
   */
  receive(records: readonly Parameters<TEntity["hydrate"]>[0][]): void {
    receivePushed(this.#map, records);
  }

  /** Takes entities as deleted on the server. One with unsent writes or unsaved edits stays until those end. */
  receiveDeletes(ids: readonly TEntity["id"][]): void {
    receiveDeletes(this.#map, ids);
  }

  filter(predicate: Callback<TEntity, unknown>): TEntity[] {
    return this.entities.filter(predicate);
  }

  find(predicate: Callback<TEntity, unknown>): TEntity | undefined {
    return this.entities.find(predicate);
  }

  findIndex(predicate: Callback<TEntity, unknown>): number {
    return this.entities.findIndex(predicate);
  }

  findLast(predicate: Callback<TEntity, unknown>): TEntity | undefined {
    return this.entities.findLast(predicate);
  }

  findLastIndex(predicate: Callback<TEntity, unknown>): number {
    return this.entities.findLastIndex(predicate);
  }

  map<TResult>(transform: Callback<TEntity, TResult>): TResult[] {
    return this.entities.map(transform);
  }

  some(predicate: Callback<TEntity, unknown>): boolean {
    return this.entities.some(predicate);
  }

  every(predicate: Callback<TEntity, unknown>): boolean {
    return this.entities.every(predicate);
  }
}
