import { libraryError } from "../../src/values/errors.js";
import type { BackupStore } from "../browser/backup-store.js";
import { idleTimer } from "../browser/platform.js";
import type { Disk, Transaction } from "../disk/disk.js";
import { diskFull, isQuotaError } from "../disk/errors.js";
import { replayOf } from "../disk/recording.js";
import { type Backup, checkBackup, readReceipt, RECEIPT_PREFIX } from "../format/backup.js";
import { isFields } from "../format/checks.js";
import { FORMAT_VERSION, type Meta, META_KEY, STORES } from "../format/format.js";
import { isMeta } from "../format/log-entries.js";
import type { Reporter } from "../format/reporter.js";

/** How long a backup that the disk has no room for is left alone. */
const PAUSE = 30_000;

interface Uses {
  tab: string;
  store: BackupStore;
  disk: Disk;
  reporter: Reporter;
  tellOtherTabs: () => void;
  /** The pause of a backup that had no room is over. */
  becameDue: () => void;
}

/** Stores what other pages have left in their backups, as their own closing turns would have. */
export class BackupReader {
  /** The keys of backups to leave alone, each until when. */
  readonly #putOff = new Map<string, number>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(readonly uses: Uses) {}

  get hasWork(): boolean {
    return this.#dueKeys().length > 0;
  }

  /** How many backups are still in localStorage, for want of room or of a later release. */
  get waiting(): number {
    return this.uses.store.keys().filter((key) => this.#putOff.has(key)).length;
  }

  /** Ends the pause of the backups that had no room. They are older than any save that is stored from now on. */
  tryAgain(): void {
    for (const [key, until] of this.#putOff) if (until !== Infinity) this.#putOff.set(key, 0);
  }

  /** `began` gets each transaction, which the caller may abort. A backup goes only once it is committed. */
  async takeIn(began: (transaction: Transaction) => void = () => {}): Promise<void> {
    const { store, disk, reporter, tellOtherTabs } = this.uses;
    const keys = this.#dueKeys();
    const work = async (transaction: Transaction): Promise<number> => {
      began(transaction);
      const meta = await transaction.get("meta", META_KEY);
      let lost = 0;
      for (const key of keys) {
        const backup = this.#read(key);
        if (backup && isMeantFor(backup, isMeta(meta) ? meta : undefined)) lost += await this.#put(transaction, backup);
      }
      return lost;
    };

    try {
      const lost = await disk.transact(STORES, "strict", work);
      for (const key of keys) if (this.#putOff.get(key) !== Infinity) store.remove(key);
      tellOtherTabs();
      if (lost) reporter.report(lostSaves(lost));
    } catch (error) {
      if (!isQuotaError(error)) throw error;
      if (await disk.reserve.release().catch(() => false)) return this.takeIn(began);
      // The writes that are stored must still be read and sent, which makes room.
      if (!keys.every((key) => this.#putOff.has(key))) reporter.report(diskFull(error));
      for (const key of keys) this.#putOff.set(key, Date.now() + PAUSE);
      clearTimeout(this.#timer);
      this.#timer = idleTimer(() => {
        this.tryAgain();
        this.uses.becameDue();
      }, PAUSE);
    }
  }

  #dueKeys(): string[] {
    const { store, tab } = this.uses;
    return store.keys().filter((key) => !key.endsWith(tab) && (this.#putOff.get(key) ?? 0) <= Date.now());
  }

  #read(key: string): Backup | undefined {
    const text = this.uses.store.read(key);
    if (text === undefined) return undefined;
    return this.uses.reporter.skipIfDamaged("A backup of a closed page's saves", () => {
      const backup: unknown = JSON.parse(text);
      if (isFields(backup) && Number(backup.format) > FORMAT_VERSION) {
        // A later release will take it in.
        this.#putOff.set(key, Infinity);
        return undefined;
      }
      checkBackup(backup);
      return backup;
    });
  }

  /** Stores the steps that no transaction has stored yet. Returns how many saves are lost. */
  async #put(transaction: Transaction, { tab, version, steps, leftOut }: Backup): Promise<number> {
    const receipt = readReceipt(await transaction.get("meta", RECEIPT_PREFIX + tab));
    // All are judged before any is stored: one step may delete a write that the next stores again, as a rejected one.
    const due: string[] = [];
    for (const { version, write, requests } of steps) {
      if (version <= receipt.version) continue;
      if (write && write.firstVersion <= receipt.version && !(await isStored(transaction, write.key))) continue;
      due.push(requests);
    }
    for (const requests of due) {
      this.uses.reporter.skipIfDamaged("A save in a closed page's backup", () => replayOf(requests))?.(transaction);
    }
    if (version > receipt.version) transaction.put("meta", { version, at: Date.now() }, RECEIPT_PREFIX + tab);
    return leftOut.filter((version) => version > receipt.version).length;
  }
}

/** A clear that discards writes, or the deletion of the database, ends the backups from before it, and their receipts. */
function isMeantFor({ disk, madeAt }: Backup, meta: Meta | undefined): boolean {
  const { at = -Infinity, clears = 0 } = meta?.lastDiscard ?? {};
  return disk ? disk.id === meta?.id && disk.clears >= clears : madeAt >= at;
}

/** A write that was stored once, and is not there now, has been sent or discarded. */
async function isStored(transaction: Transaction, key: string): Promise<boolean> {
  return (await transaction.keys("writes", { from: key, upTo: key })).length > 0;
}

function lostSaves(count: number): Error {
  return libraryError(
    `A page closed before its last saves (${count}) were stored, and their backup had no room for them, or for a Blob. ` +
      "Await `persister.flush()` before leaving a page that has saved a file.",
  );
}
