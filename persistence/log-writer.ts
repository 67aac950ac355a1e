import type { Turn } from "../src/outbox/journal.js";
import { UNPLACED, UNSAVED } from "../src/outbox/write.js";
import { homeOf } from "./chunks.js";
import { result, type Stores } from "./database.js";
import { type LogEntry, META_KEY } from "./format.js";
import type { Session } from "./session.js";
import { encodeWrite, packOutcomes } from "./stored-writes.js";

/** The entries that outlast a compaction, for tabs that are a moment behind. */
const TAIL = 16;

export function putTurn({ coder, tabs }: Session, stores: Stores, { writes, outcomes }: Turn): Partial<LogEntry> {
  for (const { type, key } of outcomes) if (type !== "kept") stores.writes.delete(key);
  for (const write of writes) stores.writes.put(encodeWrite(write, coder), write.key);
  return {
    writes: writes.map(({ key }) => key),
    outcomes: outcomes.length ? packOutcomes(outcomes, tabs.id, coder) : undefined,
  };
}

/** Logs what the transaction did, if anything. Without a `rev`, the store picks the next. */
export function putEntry({ registry, tabs }: Session, stores: Stores, parts: Partial<LogEntry>, rev?: number): boolean {
  const told = Object.entries(parts).filter(([, part]) => (Array.isArray(part) ? part.length : part));
  if (told.every(([name]) => name === "more")) return false;
  const stamps = [["", registry], ...registry.maps] as const;
  const invalidated = stamps.flatMap(([name, { invalidatedAt }]) => (invalidatedAt ? [[name, invalidatedAt]] : []));
  const { now: clock, lastOutcome } = registry.clock;
  stores.log.put({ ...(rev && { rev }), tab: tabs.id, clock, lastOutcome, invalidated, ...Object.fromEntries(told) });
  return true;
}

export function readTail({ platform, log }: Session, stores: Stores): Promise<LogEntry[]> {
  return result(stores.log.getAll(platform.IDBKeyRange.lowerBound(log.cursor - TAIL, true)));
}

/** Call when every logged row is in its chunk. A tab that reads the tail also reads which chunks those are. */
export function trimLog({ platform, log, registry }: Session, stores: Stores, tail: readonly LogEntry[]): void {
  stores.log.delete(platform.IDBKeyRange.upperBound(log.cursor - TAIL));
  for (const entry of tail) if (entry.rows) stores.log.put({ ...entry, rows: undefined });
  const local = [...registry.maps.values()].flatMap((map) => [...map.local]);
  const hot = new Set(local.flatMap((slot) => homeOf(slot)?.id ?? []));
  stores.meta.put({ ...log.meta, hot: [...hot] }, META_KEY);
}

/**
 * A page that is closing won't live to see a read answered, so its last saves go in blind. They have no place in the
 * order yet: the next transaction, of any tab, gives them one.
 */
export function putLastWords(session: Session): void {
  const { outbox, database, coder, log } = session;
  const writes = outbox.queue.writes.filter((write) => write.persist && write.order >= UNSAVED);
  if (!writes.length || !database.connection || !log.meta) return;
  database
    .transact(["writes", "log"], "strict", (stores, transaction) => {
      for (const write of writes) {
        write.stored = "maybe";
        stores.writes.put({ ...encodeWrite(write, coder), order: write.order - UNSAVED + UNPLACED }, write.key);
      }
      putEntry(session, stores, { writes: writes.map(({ key }) => key) });
      transaction.commit?.();
    })
    .then(
      () => writes.forEach((write) => (write.stored = "yes")),
      (error: unknown) => session.report(error),
    );
}
