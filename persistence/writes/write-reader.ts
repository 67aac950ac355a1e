import { MAX_WRITES } from "../../src/outbox/queue.js";
import type { Replica } from "../../src/outbox/replica.js";
import type { Catalog } from "../../src/queries/catalog.js";
import { getEach, type Transaction } from "../disk/disk.js";
import { check, isCount, isListOf } from "../format/checks.js";
import { type Coder, MissingCodec } from "../format/codec.js";
import { FIRST_PROVISIONAL, type LogEntry, type Packed } from "../format/format.js";
import { migrateLateWrite, type Versioning } from "../format/migration.js";
import type { Reporter } from "../format/reporter.js";
import { applyRow, type Row } from "../format/rows.js";
import { unpackOutcomes } from "../format/stored-outcomes.js";
import { checkProgress, type StoredProgress } from "../format/stored-progress.js";
import { decodeWrite, hasReadableHeader, headerOf, unpackBody } from "../format/stored-writes.js";
import { isRowKey, progressKeyOf, writeKeyOf } from "../format/write-keys.js";
import type { StoredOutbox } from "./stored-outbox.js";

/** Records of the `writes` store with their keys. `undefined` stands for one that is gone. */
export type Records = readonly (readonly [key: string, record: unknown])[];

/** All that the disk has of one write, unchecked. */
export interface FoundWrite {
  record: unknown;
  progress: unknown;
  rows: Map<string, unknown>;
}

interface Uses {
  replica: Replica;
  stored: StoredOutbox;
  catalog: Catalog;
  coder: Coder;
  reporter: Reporter;
  options: Versioning & { maxAge: number };
}

/** Decodes stored writes and outcomes, and reports them to the outbox: at a restore, and as other tabs store them. */
export class WriteReader {
  readonly #homes = new WeakMap<object, number[]>();
  /** The rows that the running `readWrites` has brought in, by their records. `undefined` stands for a damaged one. */
  readonly #applied = new Map<unknown, Row | undefined>();

  constructor(readonly uses: Uses) {}

  /** The chunks that a stored write's entities were in when it was stored. */
  homesOf(write: object): number[] {
    return this.#homes.get(write) ?? [];
  }

  /** The records that these entries of the log name, as they are now. */
  async readChanges(transaction: Transaction, entries: readonly LogEntry[]): Promise<Records> {
    const changed = new Set(
      entries.flatMap(({ writes = [], writeRows = [] }) => [...writes, ...writes.map(progressKeyOf), ...writeRows]),
    );
    const ended = entries.flatMap(({ ended = [] }) => ended).filter((key) => !changed.has(key));
    return [...(await getEach(transaction, "writes", changed)), ...ended.map((key) => [key, undefined] as const)];
  }

  /** Returns false if they are damaged. */
  readOutcomes(stored: Packed): boolean {
    const { reporter, coder, replica } = this.uses;
    const outcomes = reporter.skipIfDamaged("An outcome in the log", () => unpackOutcomes(stored, coder));
    for (const outcome of outcomes ?? []) replica.ended(outcome);
    return outcomes !== undefined;
  }

  /** `isLive` is for the changes that a running tab has logged. Otherwise `records` are all that the store holds. */
  readWrites(records: Records, entries: readonly LogEntry[], isLive: boolean): void {
    const { replica, stored, reporter } = this.uses;
    const { writes, progress, rows } = sortOut(records);
    if (!isLive) stored.forget();
    stored.note({ writes, rows });
    if (stored.hasUnneededRows) replica.outbox.ledger.needsTurn();

    const ended = replica.endedHere();
    for (const key of ended) if (writes.has(key)) replica.wentOnElsewhere(key);
    const present = [...writes].filter(([key, record]) => record !== undefined && !ended.has(key));
    const orderOf = (record: unknown): number => (hasReadableHeader(record) ? record.order : 0);
    orderByLog(present, entries);
    for (const [key, record] of present.sort((a, b) => orderOf(a[1]) - orderOf(b[1]))) {
      const found: FoundWrite = { record, progress: progress.get(key), rows: this.#rowsOf(key) };
      try {
        this.#read(key, found, isLive);
      } catch (cause) {
        const header = hasReadableHeader(record) ? headerOf(record) : undefined;
        const error = replica.foundUnreadable(key, header, found, cause as Error);
        if (error) reporter.report(error);
      }
    }
    this.#applied.clear();
  }

  #rowsOf(key: string): Map<string, unknown> {
    const { stored } = this.uses;
    const rows = (stored.header(key)?.needs ?? []).map((rowKey) => [rowKey, stored.row(rowKey)] as const);
    return new Map(rows.filter(([, row]) => row !== undefined));
  }

  #read(key: string, found: FoundWrite, isLive: boolean): void {
    const { replica, coder, catalog, options } = this.uses;
    check(hasReadableHeader(found.record), "header");
    const record = migrateLateWrite(options, found.record);
    const { registry } = catalog;
    const unknown = [record.entityName, ...(record.classes ?? [])].find((name) => !registry.maps.has(name));
    if (unknown !== undefined) throw new Error(`its class, ${unknown}, is not in MQClient's \`entities\``);
    const body = unpackBody(record, coder);
    for (const row of body.rows ?? []) applyRow(row, catalog);
    const rows = [
      ...(body.rows ?? []),
      ...Object.entries(record.rows ?? {}).flatMap(([rowKey, row]) => this.#applyRow(rowKey, row)),
      ...[...found.rows].flatMap(([rowKey, row]) => this.#applyRow(rowKey, row)),
    ];
    // Without its latest progress, all that is known of a write is its id, and that it may have been sent.
    const latest = found.progress === undefined ? body.progress : this.#unpackProgress(found.progress);
    const { merge } = body.progress;
    const progress = latest ?? { ...body.progress, unanswered: true, merge: merge && { ...merge, inDoubt: true } };

    const write = replica.found(
      key,
      headerOf(record),
      decodeWrite(key, record, { ...body, progress, rows }, registry),
      isLive,
    );
    if (!isLive && isListOf(record.homes, isCount)) this.#homes.set(write, record.homes);
    const { stage } = write.progress;
    if (stage.status === "rejected" && Date.now() - stage.rejectedAt > options.maxAge) write.handle.discard();
  }

  /** A write whose row is damaged is sent if the cache has the entity, and is parked until it does. */
  #applyRow(rowKey: string, record: unknown): Row[] {
    if (!this.#applied.has(record)) {
      const row = this.#unpack(`The entity that a write needs (${rowKey})`, record, (row) => {
        applyRow(row, this.uses.catalog);
        return row as Row;
      });
      this.#applied.set(record, row);
    }
    const row = this.#applied.get(record);
    return row ? [row] : [];
  }

  #unpackProgress(record: unknown): StoredProgress | undefined {
    return this.#unpack("The progress of a stored write", record, (progress) => {
      checkProgress(progress);
      return progress;
    });
  }

  /** What is damaged is skipped. What only lacks its codec is not: that parks the write, for a release that has it. */
  #unpack<T>(what: string, record: unknown, take: (value: unknown) => T): T | undefined {
    try {
      return take(this.uses.coder.unpack(record as Packed));
    } catch (error) {
      if (error instanceof MissingCodec) throw error;
      this.uses.reporter.reportDamage(what, error);
      return undefined;
    }
  }
}

function sortOut(records: Records): Record<"writes" | "progress" | "rows", Map<string, unknown>> {
  const writes = new Map<string, unknown>();
  const progress = new Map<string, unknown>();
  const rows = new Map<string, unknown>();
  for (const [key, record] of records) {
    if (isRowKey(key)) rows.set(key, record);
    else if (writeKeyOf(key) === key) writes.set(key, record);
    else if (record !== undefined) progress.set(writeKeyOf(key), record);
  }
  // Progress that has lost its write is the only trace of that write, so it counts as a damaged one.
  for (const key of progress.keys()) if (writes.get(key) === undefined) writes.set(key, null);
  return { writes, progress, rows };
}

/** Each closing page numbers its saves by itself. The log knows which page came first, whatever the clock said. */
function orderByLog(writes: readonly (readonly [string, unknown])[], entries: readonly LogEntry[]): void {
  for (const [key, stored] of writes) {
    if (!hasReadableHeader(stored) || stored.order < FIRST_PROVISIONAL) continue;
    const entry = entries.find((entry) => entry.writes?.includes(key));
    if (entry) stored.order = FIRST_PROVISIONAL + entry.rev * MAX_WRITES + entry.writes!.indexOf(key);
  }
}
