import type { Queue } from "../../src/outbox/queue.js";
import { fail } from "../../src/values/errors.js";
import type { BackupStore } from "../browser/backup-store.js";
import type { Disk, Transaction } from "../disk/disk.js";
import { isQuotaError } from "../disk/errors.js";
import { RECEIPT_KEYS } from "../format/backup.js";
import { type Meta, META_KEY, STORES } from "../format/format.js";
import type { BackupReader } from "../writes/backup-reader.js";
import type { Clears } from "./clears.js";
import type { LogReader } from "./log-reader.js";
import type { Log } from "./log.js";

interface Uses {
  queue: Queue;
  disk: Disk;
  backups: BackupStore;
  backupReader: BackupReader;
  log: Log;
  logReader: LogReader;
  clears: Clears;
  tellOtherTabs: () => void;
  diskCleared: (discardWrites: boolean) => void;
}

/** Empties the disk, and then this tab. Other tabs see the count of clears go up, and empty themselves. */
export async function clear(uses: Uses, discardWrites: boolean): Promise<void> {
  const { queue, disk, backups, backupReader, log, logReader, clears, tellOtherTabs, diskCleared } = uses;
  // What a closed page has left in a backup is unsent too.
  backupReader.tryAgain();
  if (discardWrites) backups.removeAll();
  else if (backupReader.hasWork) await backupReader.takeIn();
  const unsentWrites = (): number => queue.writes.length + backupReader.waiting;
  const mayClear = (): boolean => discardWrites || unsentWrites() === 0;
  const refuseIfUnsent = (): void => {
    if (mayClear()) return;
    fail(
      `Can't clear while writes are unsent (${unsentWrites()}). Let the outbox drain, or pass \`{ discardWrites: true }\`.`,
    );
  };

  const clearDisk = (): Promise<Meta | undefined> =>
    disk.transact(STORES, "strict", async (transaction) => {
      if (!(await logReader.catchUp(transaction, true))) return undefined;
      refuseIfUnsent();
      const meta = {
        ...log.meta!,
        clears: log.meta!.clears + 1,
        discardedWrites: discardWrites,
        lastDiscard: discardWrites ? { at: Date.now(), clears: log.meta!.clears + 1 } : log.meta!.lastDiscard,
        hot: [],
      };
      emptyStores(transaction, discardWrites);
      transaction.put("meta", meta, META_KEY);
      log.put(transaction, { cleared: true }, log.cursor + 1);
      // Before the commit, which this tab may not outlive. The others' reads wait for it.
      tellOtherTabs();
      return meta;
    });

  /** A full disk refuses any put, and a delete makes room only once it is committed. */
  const makeRoom = async (error: unknown): Promise<undefined> => {
    if (!isQuotaError(error)) throw error;
    if (await disk.reserve.release()) return;
    const names = STORES.filter((name) => name !== "meta" && name !== "log" && (discardWrites || name !== "writes"));
    await disk.transact([...names, "log"], "strict", (transaction) => {
      for (const name of names) transaction.clear(name);
      log.deleteAllButLast(transaction);
    });
  };

  if (disk.exists) {
    try {
      // A try may end with setting the database up, with giving up the reserve, or with deleting.
      let meta: Meta | undefined;
      for (let tries = 0; !meta; tries++) meta = await (tries < 3 ? clearDisk().catch(makeRoom) : clearDisk());
      log.cleared(meta);
    } catch (error) {
      // The next user must not see this one's data, whatever the disk does.
      if (mayClear()) clears.apply(discardWrites);
      log.trusted = false;
      throw error;
    }
    if (discardWrites) backups.removeAll();
    diskCleared(discardWrites);
  } else refuseIfUnsent();
  clears.apply(discardWrites);
}

/** Unless writes are discarded, backups stay valid, and so need the receipts that say which of their steps are done. */
function emptyStores(transaction: Transaction, discardWrites: boolean): void {
  for (const name of STORES) if (discardWrites || name !== "meta") transaction.clear(name);
  if (discardWrites) return;
  transaction.delete("meta", { below: RECEIPT_KEYS.from });
  transaction.delete("meta", { above: RECEIPT_KEYS.upTo });
}
