import type { Adopter, Slot } from "../../src/entities/identity-map.js";
import { isOnServer, wasPushed } from "../../src/entities/layers.js";
import type { Catalog } from "../../src/queries/catalog.js";
import type { Entry } from "../../src/queries/entry.js";
import type { Transaction } from "../disk/disk.js";
import type { Coder } from "../format/codec.js";
import type { LogEntry } from "../format/format.js";
import type { Reporter } from "../format/reporter.js";
import { packLastRows } from "../format/rows.js";
import { type Chunks, homeOf } from "./chunks.js";
import { DeltaSteps, stepKeys } from "./delta-steps.js";
import { forEachNeeded, isTombstoneOnly } from "./needed-slots.js";
import { putQuery } from "./put-query.js";
import { isWanted, RowBatch } from "./row-batch.js";

/** How much one transaction encodes, in characters: little enough not to stall the page, or a save behind it. */
const SLICE = 600_000;
/** A query with more entities to store than this waits for them to go in slices. */
const SLICE_ROWS = 2000;
/** A tab that can't store anything must not collect deletes for ever. */
const MAX_PARTING = 50_000;

export interface CacheCommit {
  entry: Partial<LogEntry>;
  /** Puts all of it back on the list of things to store. */
  aborted(): void;
}

interface Uses {
  catalog: Catalog;
  chunks: Chunks;
  coder: Coder;
  reporter: Reporter;
  buster: string;
  isRestored(): boolean;
  /** There is something to store. */
  changed(): void;
}

/** Notes which entities and queries have changed, and writes them, a slice in each transaction. */
export class CacheWriter {
  /** The queries whose ids are on the disk. */
  readonly onDisk = new Set<string>();
  readonly steps = new DeltaSteps(this.onDisk);
  /** Entities with nothing that can be stored, for as long as they have these layers. Another tab may bring more. */
  readonly unstorable = new WeakMap<Slot, Slot["layers"]>();
  /** What was given up on. Its stored copy is out of date, though the next fetch may bring no news. */
  #behind: WeakSet<Slot | Entry> | undefined;
  #slots = new Set<Slot>();
  /** Entities that a push takes off the disk. Other tabs may still show them, and have yet to be told why not to. */
  #parting: Slot[] = [];
  #hasLeapt = false;
  #queries = new Map<Entry, boolean>();
  /** Hashes to delete, and whether other tabs should remove the query too. */
  #removals = new Map<string, boolean>();
  /** The removals that `maxStored` asked for. */
  readonly #surplus = new Set<string>();
  /** An entity has left, and should leave the disk now rather than at the next compaction. */
  hasGarbage = false;

  constructor(readonly uses: Uses) {
    // An entity that leaves before it was stored never will be.
    uses.catalog.registry.leaveListeners.push((slot) => slot.home || this.#slots.delete(slot));
  }

  get pending(): boolean {
    return this.backlog > 0 || this.hasGarbage || this.#hasLeapt;
  }

  get backlog(): number {
    return this.#slots.size + this.#parting.length + this.#queries.size + this.#removals.size;
  }

  /** How many chunks a compaction has yet to rewrite. */
  get staleChunks(): number {
    return this.uses.chunks.stale.size;
  }

  /** The chunks with entities that a list may show although its ids lack them. */
  hotChunks(): number[] {
    const local = [...this.uses.catalog.registry.maps.values()].flatMap((map) => [...map.local]);
    return [...new Set(local.flatMap((slot) => homeOf(slot)?.id ?? []))];
  }

  entityChanged(slot: Slot): void {
    this.unstorable.delete(slot);
    this.#slots.add(slot);
    if (isTombstoneOnly(slot)) forEachNeeded([slot], (each) => this.#noteGarbage(each));
    this.uses.changed();
  }

  /** Has a compaction take what is no longer wanted of an entity out of its chunk, and out of the log. */
  #noteGarbage(slot: Slot): void {
    if (!slot.home) return;
    this.uses.chunks.stale.add(homeOf(slot)!);
    this.hasGarbage = true;
  }

  entityLeft(slot: Slot): void {
    if (this.uses.chunks.isPartial) return;
    const isNews = (list: Adopter): boolean => list.adoption === "matches" && list.stamp < slot.changedAt;
    const mayBeUnheard = this.#slots.delete(slot) || [...slot.map.adopters].some(isNews);
    if (mayBeUnheard && wasPushed(slot.layers) && isOnServer(slot.layers)) this.#noteParting(slot);
    this.uses.chunks.stale.add(homeOf(slot)!);
    this.hasGarbage = true;
    // The end of a restore asks for the commit. One that was given up on must wait for its retry, or it would spin.
    if (this.uses.isRestored()) this.uses.changed();
  }

  clockLeapt(): void {
    this.#hasLeapt = true;
    this.uses.changed();
  }

  #noteParting(slot: Slot): void {
    if (this.#parting.push(slot) > MAX_PARTING) this.#parting.splice(0, MAX_PARTING / 2);
  }

  entityDeleted(slot: Slot): void {
    this.#noteParting(slot);
    this.entityChanged(slot);
    // We can't tell yet whether the disk has it.
    this.hasGarbage ||= !this.uses.isRestored();
  }

  /** A fragment is stored in its owner's row, so it lasts exactly as long. */
  queryChanged(entry: Entry, newIds: boolean): void {
    if (entry.owner) {
      const mayRetireLocals = entry.adoption !== "none" && entry.map.local.size > 0;
      if (newIds || mayRetireLocals || entry.query.state.isInvalidated) this.entityChanged(entry.owner);
      return;
    }
    this.#removals.delete(entry.hash);
    const behind = this.#behind;
    this.#queries.set(entry, behind?.delete(entry) || newIds || this.#queries.get(entry) === true);
    if (behind)
      forEachNeeded(
        [...this.steps.slotsToStore(entry), ...entry.map.local],
        (slot) => behind.delete(slot) && this.#slots.add(slot),
      );
    this.uses.changed();
  }

  queryRemoved(entry: Entry): void {
    if (entry.owner) return this.entityChanged(entry.owner);
    this.#queries.delete(entry);
    this.#removals.set(entry.hash, true);
    // A query that stays in memory keeps its entities there, so nothing else would take them off the disk.
    for (const slot of entry.slots) this.#noteGarbage(slot);
    this.uses.changed();
  }

  queryEvicted({ hash }: Entry): void {
    this.#surplus.add(hash);
  }

  /** Deletes a query that is of no use from the disk, unless this tab has a new one to put there. */
  drop(hash: string): void {
    if (!this.uses.catalog.entries.get(hash)?.stored) this.#removals.set(hash, false);
  }

  /** Has the next commit delete an evicted query again, in case the eviction aborts, and tell the other tabs. */
  announceDropped(hash: string): void {
    this.#removals.set(hash, false);
  }

  isRemoved(hash: string): boolean {
    return this.#removals.get(hash) === true;
  }

  /** It is about to leave the disk, whether the app removed it or not. */
  isLeaving(hash: string): boolean {
    return this.#removals.has(hash);
  }

  isChanged(entry: Entry): boolean {
    return this.#queries.has(entry);
  }

  /** Gives up on what there is no room for, or no more reason to store. */
  abandon(): void {
    this.#behind ??= new WeakSet();
    for (const slot of this.#slots) this.#behind.add(slot);
    // The last change of an entity that left was not stored, and its old row stays until its chunk is rewritten.
    for (const { slots } of this.hasGarbage ? this.uses.chunks.stale : [])
      for (const slot of slots) this.#behind.add(slot);
    for (const [entry, newIds] of this.#queries) if (newIds) this.#behind.add(entry);
    this.#slots.clear();
    this.#parting = [];
    this.#hasLeapt = false;
    this.#queries.clear();
    this.hasGarbage = false;
  }

  /** `urgent` rows belong to this transaction's outcomes. With `compact`, what is left of the slice goes to chunks. */
  write(
    transaction: Transaction,
    rev: number,
    urgent: readonly Slot[],
    scope: "urgent" | "changes" | "compact",
  ): CacheCommit {
    const { chunks, coder, reporter } = this.uses;
    const batch = new RowBatch({ chunks, coder, reporter, unstorable: this.unstorable }, transaction, rev);
    const taken: Slot[] = [];
    const queries = new Map<Entry, boolean>();
    const parting = scope === "urgent" ? [] : this.#parting.splice(0);
    const [leapt, hadGarbage] = [this.#hasLeapt, this.hasGarbage];
    this.#hasLeapt = false;
    const removals = this.#removals;
    this.#removals = new Map();
    for (const slot of urgent) {
      this.#slots.delete(slot);
      batch.add(slot, true);
    }
    for (const slot of scope === "urgent" ? [] : this.#slots) {
      if (batch.size > SLICE) break;
      this.#slots.delete(slot);
      taken.push(slot);
      batch.add(slot, false);
    }
    for (const [entry, newIds] of scope === "urgent" || this.#slots.size ? [] : this.#queries) {
      if (batch.size > SLICE || !this.#addMembers(entry, batch)) break;
      this.#queries.delete(entry);
      queries.set(entry, newIds);
    }
    if (scope === "compact") batch.compact(SLICE);
    const rows = batch.write();
    if (scope === "compact" && !this.staleChunks) this.hasGarbage = false;

    for (const hash of removals.keys()) this.deleteQuery(transaction, hash);
    const { steps, onDisk } = this;
    const absent = [...queries.keys()].filter(({ hash }) => !onDisk.has(hash));
    const undo: (() => void)[] = [];
    const stored = [...queries]
      .filter(([entry, newIds]) => putQuery({ ...this.uses, steps, onDisk }, transaction, entry, newIds, undo))
      .map(([{ hash }]) => hash);
    const hashes = (shared: boolean): string[] =>
      [...removals].flatMap(([hash, flag]) => (flag === shared ? hash : []));
    const surplus = hashes(true).filter((hash) => this.#surplus.has(hash));
    this.#surplus.clear();
    const more = scope !== "urgent" && (this.#slots.size > 0 || this.#queries.size > 0);
    return {
      entry: {
        ...rows,
        queries: [...stored, ...hashes(true)],
        dropped: hashes(false),
        more,
        leapt,
        ...(parting.length && { lastRows: packLastRows(parting, coder) }),
        ...(surplus.length && { surplus }),
      },
      aborted: () => {
        batch.aborted();
        this.#hasLeapt ||= leapt;
        this.hasGarbage ||= hadGarbage;
        this.#parting = parting.concat(this.#parting);
        for (const step of undo) step();
        for (const hash of surplus) this.#surplus.add(hash);
        for (const slot of taken) this.#slots.add(slot);
        for (const [hash, flag] of removals)
          if (!this.uses.catalog.entries.get(hash)?.stored) this.#removals.set(hash, flag);
        for (const entry of queries.keys()) if (!entry.removed) this.#queries.set(entry, true);
        for (const { hash } of absent) this.onDisk.delete(hash);
      },
    };
  }

  deleteQuery(transaction: Transaction, hash: string): void {
    transaction.delete("queries", hash);
    transaction.delete("lists", stepKeys(hash));
    this.onDisk.delete(hash);
  }

  /** A query is stored only after all of its entities, and those confirmed since. Returns whether they now are. */
  #addMembers(entry: Entry, batch: RowBatch): boolean {
    const { stored, adoption, map, stamp } = entry;
    if (!stored) return true;
    const news = adoption === "none" ? [] : [...map.local].filter((slot) => slot.changedAt > stamp && isWanted(slot));
    const homeless: Slot[] = [];
    const note = (slot: Slot): unknown => slot.home || this.unstorable.get(slot) === slot.layers || homeless.push(slot);
    for (const roots of [this.steps.slotsToStore(entry), news]) forEachNeeded(roots, note);
    if (homeless.length > SLICE_ROWS) for (const slot of homeless) this.#slots.add(slot);
    else for (const slot of homeless) batch.add(slot, false);
    return homeless.length <= SLICE_ROWS;
  }
}
