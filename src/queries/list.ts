import { computed, type IComputedValue } from "mobx";
import type { AnyEntity } from "../entities/entity.js";
import type { IdentityMap, Slot } from "../entities/identity-map.js";
import { sameMembers } from "../values/equal.js";
import { Corrections, type MayBeStale } from "./corrections.js";
import type { Entry } from "./entry.js";
import { type Placed, SortedRows } from "./sorted-rows.js";

/** The `index` of an entity that the server's answer lacks. Such entities come last. */
const UNLISTED = 2 ** 30 - 1;
const NONE: readonly never[] = [];

interface Row extends Placed<Row, AnyEntity> {
  readonly slot: Slot;
  /** Its place in the server's answer. */
  index: number;
  /** Set while the list shows it. */
  entity: AnyEntity | undefined;
}

/** The server's order, then new entities from the oldest, with edited ones before them as they were first edited. */
function baseOrder({ index, slot }: Row, other: Row): number {
  if (index !== other.index) return index - other.index;
  const { localOrder } = slot.map;
  return slot.rank - other.slot.rank || localOrder.get(slot)! - localOrder.get(other.slot)!;
}

/** All the entities of a class, with those that were created here last, from the oldest. */
function collectionOf(map: IdentityMap): IComputedValue<Slot[]> {
  const read = (): Slot[] => {
    map.membership.reportObserved();
    return [...map.slots.values()].filter((slot) => slot.visible).sort((a, b) => a.rank - b.rank);
  };
  return computed(read, { equals: sameMembers, requiresReaction: false });
}

/**
 * The entities that a list query shows: the server's answer, corrected for what has happened here since it was asked
 * for, and sorted. It keeps its result, and looks again only at the entities that have changed.
 */
export class List {
  /** The rows of the first answer, until something has to look one up. Many lists never change. */
  #firstRows: readonly Row[] = NONE;
  #rowsBySlot: Map<Slot, Row> | undefined;
  readonly #sorted: SortedRows<Row, AnyEntity>;
  readonly #corrections: Corrections;
  /** Stands in for the answer under `whileUnfetched: "local"`. */
  readonly #collection: IComputedValue<Slot[]> | undefined;
  #answer: readonly Slot[] = NONE;
  #shown: readonly AnyEntity[] = NONE;
  #entities: AnyEntity[] = [];

  constructor(
    private readonly entry: Entry,
    mayBeStale: MayBeStale,
  ) {
    const compare = entry.reader?.options.compare;
    this.#sorted = new SortedRows<Row, AnyEntity>(baseOrder, compare && ((a, b) => compare(a.entity!, b.entity!)));
    this.#corrections = new Corrections(entry, mayBeStale, entry.showsCollection);
    this.#collection = entry.showsCollection ? collectionOf(entry.map) : undefined;
  }

  /** `changed` has the entities that were touched since the last call. Call it in a MobX derivation. */
  read(changed: Set<Slot>): AnyEntity[] {
    const { members } = this.entry;
    const answer = this.#collection?.get() ?? (this.entry.hasData ? this.entry.slots : NONE);
    if ((this.#collection || this.entry.filtersMembers) && answer !== this.#answer) this.#corrections.include(answer);
    for (const slot of changed) this.#corrections.review(slot);
    this.#corrections.update(changed);
    if (answer !== this.#answer) {
      // Pages may overlap, and a list that the app has put in the cache may name an entity twice.
      const slots = [...new Set(answer)];
      if (this.#answer.length || this.#rows.size) this.#takeAnswer(slots, changed);
      else this.#takeFirstAnswer(slots);
      this.#answer = answer;
    }
    for (const slot of changed) {
      const row = this.#rows.get(slot) ?? this.#addRow(slot, UNLISTED);
      // The members of a delta's list come and go with no new answer.
      const index = members ? (members.get(slot)?.place ?? UNLISTED) : row.index;
      if (index !== row.index) this.#hide(row);
      row.index = index;
      this.#place(row);
    }

    const shown = this.#sorted.read();
    if (shown === this.#shown) return this.#entities;
    this.#shown = shown;
    if (!sameMembers(shown, this.#entities)) this.#entities = shown;
    return this.#entities;
  }

  get #rows(): Map<Slot, Row> {
    if (this.#rowsBySlot) return this.#rowsBySlot;
    this.#rowsBySlot = new Map();
    for (const row of this.#firstRows) this.#rowsBySlot.set(row.slot, row);
    this.#firstRows = NONE;
    return this.#rowsBySlot;
  }

  #takeFirstAnswer(slots: readonly Slot[]): void {
    this.#firstRows = slots.map((slot, index) => ({
      slot,
      index: this.entry.members?.get(slot)!.place ?? index,
      entity: this.#toShow(slot, index),
      block: undefined,
    }));
    this.#rowsBySlot = undefined;
    this.#sorted.fill(this.#firstRows.filter((row) => row.entity));
  }

  /** Rows that are in the same order as in the last answer keep their places, so a refetch sorts only what it moved. */
  #takeAnswer(slots: readonly Slot[], changed: Set<Slot>): void {
    const rows = this.#rows;
    const listed = new Set(slots);
    for (const row of rows.values()) {
      if (row.index === UNLISTED || listed.has(row.slot)) continue;
      this.#hide(row);
      rows.delete(row.slot);
      changed.add(row.slot);
    }
    let lastKept = -1;
    slots.forEach((slot, index) => {
      const row = rows.get(slot);
      if (!row) return this.#place(this.#addRow(slot, index));
      const next = rows.get(slots[index + 1]!)?.index ?? UNLISTED;
      // Keeping a row that has jumped forward would count all those that it passed as moved.
      const hasJumped = lastKept < next && next < row.index;
      if (row.index > lastKept && row.index !== UNLISTED && !hasJumped) lastKept = row.index;
      else {
        this.#hide(row);
        changed.add(slot);
      }
      row.index = index;
    });
  }

  #addRow(slot: Slot, index: number): Row {
    const row = { slot, index, entity: undefined, block: undefined };
    this.#rows.set(slot, row);
    return row;
  }

  #place(row: Row): void {
    const { slot, index } = row;
    const entity = this.#toShow(slot, index);
    if (entity !== row.entity) this.#hide(row);
    if (entity) {
      row.entity = entity;
      this.#sorted.put(row);
    } else if (index === UNLISTED) this.#rows.delete(slot);
  }

  #toShow(slot: Slot, index: number): AnyEntity | undefined {
    const belongs = this.#corrections.get(slot) ?? index !== UNLISTED;
    return belongs && slot.visible ? (slot.entity as AnyEntity | undefined) : undefined;
  }

  #hide(row: Row): void {
    if (!row.entity) return;
    this.#sorted.delete(row);
    row.entity = undefined;
  }
}
