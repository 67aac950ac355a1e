import { runInAction } from "mobx";
import type { Slot } from "../../src/entities/identity-map.js";
import type { Replica } from "../../src/outbox/replica.js";
import { randomId } from "../../src/values/random-id.js";
import type { CacheFollower } from "../cache/cache-follower.js";
import { getEntries, type Transaction } from "../disk/disk.js";
import { NewerData } from "../disk/errors.js";
import { isString } from "../format/checks.js";
import { type LogEntry, type Meta, META_KEY, SEAL_KEY } from "../format/format.js";
import { isIntact, isMeta } from "../format/log-entries.js";
import type { Reporter } from "../format/reporter.js";
import type { WriteReader } from "../writes/write-reader.js";
import type { Clears } from "./clears.js";
import type { Log } from "./log.js";
import type { Migrator } from "./migrator.js";
import type { Restorer } from "./restorer.js";

interface Uses {
  log: Log;
  clears: Clears;
  migrator: Migrator;
  restorer: Restorer;
  cacheFollower: CacheFollower;
  writeReader: WriteReader;
  replica: Replica;
  reporter: Reporter;
}

interface LogEvents {
  /** The disk has answered for the first time, with the latest reading of the clock that it holds. */
  firstRead(clock: number): void;
  /** `isAnotherDisk` means that the database was deleted and made again since this tab last read it. */
  restoreBegan(isAnotherDisk: boolean): void;
  /** The log can't tell what another tab did, so everything has to be read again. */
  lostTrack(): void;
}

/**
 * Every transaction starts here, by reading what other tabs have logged since this tab's last one. So whatever it
 * then writes is decided on the whole truth, and two tabs can never claim one write or one chunk.
 */
export class LogReader {
  constructor(
    readonly uses: Uses,
    readonly events: LogEvents,
  ) {}

  /** Returns false if the database had to be set up first, which takes a writing transaction of its own. */
  async catchUp(transaction: Transaction, canWrite: boolean): Promise<boolean> {
    const { log, clears, migrator } = this.uses;
    const { version } = migrator;
    const [[stored, storedSeal], entries, writes] = await Promise.all([
      transaction.getAll("meta", { from: META_KEY, upTo: SEAL_KEY }),
      readEntries(transaction, log.trusted ? log.cursor : undefined),
      log.trusted ? undefined : getEntries<string>(transaction, "writes"),
    ]);
    clears.diskAnswered();
    const meta = isMeta(stored) ? stored : { id: randomId(), version, clears: 0, hot: [] };
    if (meta.version > version) {
      // All that a tab can still learn from the data of a newer release: a logout, and which writes are left.
      clears.follow(meta);
      throw new NewerData(new Set(await transaction.keys("writes")));
    }
    log.needsSetUp = meta !== stored || meta.version < version;
    if (log.needsSetUp) {
      log.trusted = false;
      if (canWrite && meta !== stored && stored !== undefined) this.#reportDamage("The database's own record");
      if (canWrite) await this.#setUp(transaction, meta);
      return false;
    }

    const seal = isString(storedSeal) ? storedSeal : undefined;
    const isSameDisk = meta.id === log.meta?.id && meta.clears === log.meta.clears && seal === log.seal;
    const hasNoGap = (!entries[0] || entries[0].rev === log.cursor + 1) && entries.every(isIntact);
    log.seal = seal;
    if (writes) this.#beginRestore(meta, entries, writes, isSameDisk);
    else if (log.trusted && isSameDisk && hasNoGap) {
      log.meta = meta;
      if (entries.length) await this.#follow(transaction, entries);
    } else {
      const all = await Promise.all([readEntries(transaction), getEntries<string>(transaction, "writes")]);
      this.#beginRestore(meta, ...all, isSameDisk);
    }
    return true;
  }

  /** Nothing of it may reach memory before it is committed, so the transaction does no more than this. */
  async #setUp(transaction: Transaction, meta: Meta): Promise<void> {
    const { migrator } = this.uses;
    transaction.put("meta", { ...meta, version: migrator.version }, META_KEY);
    transaction.put("meta", randomId(), SEAL_KEY);
    if (meta.version < migrator.version) await migrator.migrate(transaction, meta.version);
  }

  /** At a page load, and when the log no longer reaches back to where this tab stopped. */
  #beginRestore(meta: Meta, all: LogEntry[], writes: [string, unknown][], isSameDisk: boolean): void {
    const { log, clears, cacheFollower, writeReader, replica, restorer } = this.uses;
    const isFirstRead = log.meta === undefined;
    const isAnotherDisk = !isFirstRead && log.meta?.id !== meta.id;
    const entries = this.#undamaged(all);
    runInAction(() => {
      if (isFirstRead) this.events.firstRead(entries.reduce((latest, { clock }) => Math.max(latest, clock), 0));
      // First, so that a clear of the new database doesn't take our writes for ones that it has seen sent.
      if (isAnotherDisk) replica.databaseDeleted();
      clears.follow(meta);
      const dropDeleted = cacheFollower.watchForDeleted(!isSameDisk);
      cacheFollower.forgetDisk();
      if (isAnotherDisk) cacheFollower.storeAgain();
      const dropMissing = replica.foundOnly(new Set(writes.map(([key]) => key)));
      const seen = isFirstRead || isAnotherDisk ? Infinity : log.cursor;
      log.size = 0;
      for (const entry of entries) this.#apply(entry, entry.rev > seen);
      writeReader.readWrites(writes, entries, false);
      log.meta = meta;
      log.cursor = all.at(-1)?.rev ?? 0;
      log.oldest = all[0]?.rev ?? 1;
      log.trusted = true;
      restorer.start([...meta.hot, ...entries.flatMap(({ hot = [] }) => hot)], () => {
        dropMissing();
        dropDeleted();
      });
    });
    this.events.restoreBegan(isAnotherDisk);
  }

  async #follow(transaction: Transaction, entries: LogEntry[]): Promise<void> {
    const { log, cacheFollower, writeReader, restorer } = this.uses;
    const [writes, changes] = await Promise.all([
      writeReader.readChanges(transaction, entries),
      cacheFollower.readChanges(transaction, entries),
    ]);
    runInAction(() => {
      const arrived = [...entries.flatMap((entry) => this.#apply(entry, true)), ...cacheFollower.takeChunks(changes)];
      writeReader.readWrites(writes, entries, true);
      cacheFollower.takeQueries(changes, restorer.loaded ? undefined : (hash) => restorer.revisit(hash));
      cacheFollower.holdUntilListed(entries, arrived);
      log.cursor = entries.at(-1)!.rev;
    });
  }

  /** Returns the entities that the entry brought. */
  #apply(entry: LogEntry, withOutcomes: boolean): Slot[] {
    const { log, writeReader, cacheFollower } = this.uses;
    const { registry } = log;
    registry.clock.witness(entry.clock);
    for (const [name, stamp] of entry.invalidated ?? []) {
      const target = name === "" ? registry : registry.maps.get(name);
      if (target) target.invalidatedAt = Math.max(target.invalidatedAt, stamp);
    }
    registry.clock.witnessOutcome(entry.lastOutcome);
    // A tab meets an entry of its own only if it stored it during pagehide, and it has applied those outcomes.
    const outcomes = withOutcomes && entry.tab !== log.tab ? entry.outcomes : undefined;
    if (outcomes && !writeReader.readOutcomes(outcomes)) queueMicrotask(() => this.events.lostTrack());
    if (withOutcomes) cacheFollower.takeLastRows(entry);
    log.size += entry.rows?.json?.length ?? 0;
    return cacheFollower.takeLoggedRows(entry);
  }

  #undamaged(entries: LogEntry[]): LogEntry[] {
    return entries.filter((entry) => isIntact(entry) || this.#reportDamage("An entry of the log"));
  }

  #reportDamage(what: string): void {
    this.uses.reporter.reportDamage(what, new Error("its header is not in the stored format"));
  }
}

/** An entry that the browser can't read still takes up its number. */
async function readEntries(transaction: Transaction, above?: number): Promise<LogEntry[]> {
  const entries = (await transaction.getAll("log", { above })) as (LogEntry | null)[];
  const revs = entries.includes(null) ? await transaction.keys("log", { above }) : [];
  return entries.map((entry, index) => entry ?? ({ rev: revs[index] } as LogEntry));
}
