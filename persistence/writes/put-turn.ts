import type { Slot } from "../../src/entities/identity-map.js";
import type { Layer } from "../../src/entities/layers.js";
import type { Changes, WriteChange } from "../../src/outbox/journal.js";
import type { Queue } from "../../src/outbox/queue.js";
import { Write } from "../../src/outbox/write.js";
import { equal } from "../../src/values/equal.js";
import type { Transaction } from "../disk/disk.js";
import type { Coder } from "../format/codec.js";
import type { LogEntry, Packed, StoredWrite } from "../format/format.js";
import { packOutcomes } from "../format/stored-outcomes.js";
import { storedIdOf } from "../format/stored-progress.js";
import { encodeWrite, hasReadableHeader, orderOf, packProgress } from "../format/stored-writes.js";
import { progressKeyOf, rowKeyOf } from "../format/write-keys.js";
import { packWriteRow, type WriteRow } from "../format/write-rows.js";
import type { RecordChanges, StoredOutbox } from "./stored-outbox.js";
import type { FoundWrite } from "./write-reader.js";

/** In characters of JSON. */
const SMALL_ROW = 1000;

interface Uses {
  tab: string;
  queue: Queue;
  coder: Coder;
  /** The app's data version. */
  version: number;
  /** Missing for a closing page, which has not read the log and so can't know what the disk holds. */
  stored?: StoredOutbox;
}

export interface PutTurn {
  /** What to log. */
  entry: Partial<LogEntry>;
  committed(): void;
}

/** The one place where a transaction changes the stored outbox. */
export function putTurn(uses: Uses, transaction: Transaction, { writes, outcomes }: Changes): PutTurn {
  const { stored, tab, coder } = uses;
  const batch = new WriteBatch(uses, transaction);
  const ended = outcomes.flatMap(({ type, key }) => (type === "kept" ? [] : key));
  for (const key of ended) batch.delete(key);
  const changed = batch.putAll(writes);
  for (const rowKey of stored?.unneededAfter(batch.changes.writes) ?? []) batch.setRow(rowKey, undefined);
  return {
    entry: {
      writes: changed,
      ended,
      writeRows: [...batch.changes.rows.keys()],
      outcomes: outcomes.length ? packOutcomes(outcomes, tab, coder) : undefined,
    },
    committed: () => stored?.note(batch.changes),
  };
}

class WriteBatch {
  readonly changes: RecordChanges = { writes: new Map(), rows: new Map() };
  readonly #due = new Map<Write, WriteChange>();
  readonly #rows = new Map<Slot, WriteRow>();
  readonly #layersOf = (slot: Slot): readonly Layer[] => this.#rows.get(slot)?.layers ?? [];

  constructor(
    readonly uses: Uses,
    readonly transaction: Transaction,
  ) {}

  /** Returns the keys of the writes that it stored. */
  putAll(changes: readonly WriteChange[]): string[] {
    const { stored } = this.uses;
    for (const change of changes) this.#due.set(change.write, change);
    // A changed row can add to `#due` on the way.
    for (const change of this.#due.values()) {
      const { write } = change;
      if (write.disk.name === "unreadable") this.#putAsFound(change, write.disk.record as FoundWrite);
      else if (stored) this.#put(change, stored);
      else this.#putStandalone(change);
    }
    return [...this.#due.keys()].map(({ key }) => key);
  }

  delete(key: string): void {
    this.transaction.delete("writes", { from: key, upTo: progressKeyOf(key) });
    this.changes.writes.set(key, undefined);
  }

  setRow(rowKey: string, record: unknown): void {
    if (record === undefined) this.transaction.delete("writes", rowKey);
    else this.transaction.put("writes", record, rowKey);
    this.changes.rows.set(rowKey, record);
  }

  /** Stores as little as it can: a write's payload only if that is new, and a row only if it has changed. */
  #put({ write, place, hasNewPayload }: WriteChange, stored: StoredOutbox): void {
    const { coder } = this.uses;
    const id = storedIdOf(write);
    const needs = write.needs.map(rowKeyOf);
    const before = stored.header(write.key);
    const isWhole =
      hasNewPayload || place !== write.place || !before || before.id !== id || !equal(before.needs, needs);
    let rows: StoredWrite["rows"];
    for (const [index, slot] of write.needs.entries()) {
      const rowKey = needs[index]!;
      const { record } = this.#rowOf(slot);
      const shared = (this.changes.rows.get(rowKey) ?? stored.row(rowKey)) as Packed | null | undefined;
      const current = shared === undefined && !isWhole ? before.rows?.[rowKey] : shared;
      if (isWhole && shared === undefined && fitsInside(write, slot, record)) (rows ??= {})[rowKey] = record;
      else if (record.json !== current?.json) this.#putRow(slot, rowKey, record);
    }
    if (isWhole) this.#putWhole(write, { ...encodeWrite(write, place, this.#layersOf, coder), id, needs, rows });
    else this.transaction.put("writes", packProgress(write, this.#layersOf, coder), progressKeyOf(write.key));
  }

  /** A closing page leaves the shared rows alone, since they may be newer than its own. */
  #putStandalone({ write, place }: WriteChange): void {
    const { coder, version } = this.uses;
    const rows = Object.fromEntries(write.needs.map((slot) => [rowKeyOf(slot), this.#rowOf(slot).record]));
    this.#putWhole(write, { ...encodeWrite(write, place, this.#layersOf, coder), rows, version });
  }

  #rowOf(slot: Slot): WriteRow {
    if (!this.#rows.has(slot)) this.#rows.set(slot, packWriteRow(slot, this.uses.coder));
    return this.#rows.get(slot)!;
  }

  #putRow(slot: Slot, rowKey: string, record: Packed): void {
    this.setRow(rowKey, record);
    // Their pins refer to the row as it was.
    for (const write of this.uses.queue.triedFor(slot)) {
      if (!write.isUsable || !write.wasStored || this.#due.has(write)) continue;
      const { pinned } = write.progress;
      if (typeof pinned === "object" && pinned.some((pin) => pin.slot.current === slot)) {
        this.#due.set(write, { write, place: write.place, hasNewPayload: false });
      }
    }
  }

  /** The record has the write's progress too, so an earlier record of that has to go. */
  #putWhole(write: Write, record: unknown): void {
    const { key } = write;
    const mayHaveProgress = this.uses.stored ? this.uses.stored.header(key) : write.disk.name !== "unstored";
    if (mayHaveProgress) this.transaction.delete("writes", progressKeyOf(key));
    this.transaction.put("writes", record, key);
    this.changes.writes.set(key, record);
  }

  /** A write that this tab can't read gets its place in the order, or goes to a database that was made anew. */
  #putAsFound({ write, place }: WriteChange, { record, progress, rows }: FoundWrite): void {
    this.#putWhole(write, hasReadableHeader(record) ? { ...record, order: orderOf(place) } : record);
    if (progress !== undefined) this.transaction.put("writes", progress, progressKeyOf(write.key));
    for (const [rowKey, row] of rows) {
      if (this.uses.stored?.row(rowKey) === undefined && !this.changes.rows.has(rowKey)) this.setRow(rowKey, row);
    }
  }
}

/** A record of its own costs a request to put and one to delete. A small row that no other write needs is spared that. */
function fitsInside(write: Write, slot: Slot, { json, attachments }: Packed): boolean {
  if (attachments || json.length > SMALL_ROW) return false;
  for (const other of slot.holders) if (other instanceof Write && other !== write) return false;
  return true;
}
