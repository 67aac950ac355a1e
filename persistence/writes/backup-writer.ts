import { runInAction } from "mobx";
import type { Changes, Decision, Turn } from "../../src/outbox/journal.js";
import type { Ledger } from "../../src/outbox/ledger.js";
import { libraryError } from "../../src/values/errors.js";
import type { BackupStore } from "../browser/backup-store.js";
import type { Page } from "../browser/page-lifecycle.js";
import { getEntries, type Transaction } from "../disk/disk.js";
import { record } from "../disk/recording.js";
import { type Backup, type BackupStep, readReceipt, RECEIPT_KEYS, RECEIPT_PREFIX } from "../format/backup.js";
import { FORMAT_VERSION } from "../format/format.js";

/** Browsers give localStorage about this many characters, so there is no use in encoding more. */
const MOST_CHARACTERS = 5_000_000;
/** A receipt is needed until its tab's backup has gone, which is seldom longer than one more page load. */
const KEPT_RECEIPTS = 50;

interface Uses {
  tab: string;
  ledger: Ledger;
  store: BackupStore;
  /** Stores changes and logs them, with no need to read first. */
  put: (transaction: Transaction, changes: Changes) => void;
  disk: () => Backup["disk"];
  report: (error: Error) => void;
}

/**
 * WebKit drops the transactions of a page that is closing, but keeps what it writes to localStorage. So while a page is
 * hidden or being left, the saves, retries and discards that it doesn't know to be committed have a backup there.
 */
export class BackupWriter {
  /** `state` says what it was made from. `key` is missing if there was no room. */
  #current: { state: string; key: string | undefined } | undefined;
  /** The backups that another page may have taken in, until a receipt says that they are committed. */
  #open: { version: number; committed: () => void }[] = [];
  #hasPruned = false;
  #hasReported = false;

  constructor(readonly uses: Uses) {}

  /** Makes, renews or removes the backup, so that it matches the ledger. */
  update(page: Page["state"]): void {
    const { ledger, store, disk } = this.uses;
    if (!store.exists || (page === "active" && !this.#current)) return;
    const decisions = ledger.uncommittedDecisions();
    const { id, clears } = disk() ?? {};
    const state = [ledger.version, decisions.length, page === "left", id, clears].join();
    if (state === this.#current?.state) return;
    this.remove();
    if (decisions.length) this.#current = { state, key: this.#write(decisions, page === "left") };
    else this.#open = [];
  }

  remove(): void {
    if (this.#current?.key) this.uses.store.remove(this.#current.key);
    this.#current = undefined;
  }

  /** For each transaction that stores a turn of this tab. */
  putReceipt(transaction: Transaction, { decidedUpTo: version }: Turn): void {
    const { store, tab } = this.uses;
    if (store.exists && version) transaction.put("meta", { version, at: Date.now() }, RECEIPT_PREFIX + tab);
  }

  /** Another page may have stored this tab's backup and sent its writes, and the log may no longer say so. */
  get mayBeTakenIn(): boolean {
    return this.#open.length > 0;
  }

  /** Tells the ledger which backups are committed. It comes before a transaction reads the log. */
  async readReceipt(transaction: Transaction): Promise<void> {
    const { version } = readReceipt(await transaction.get("meta", RECEIPT_PREFIX + this.uses.tab));
    runInAction(() => {
      for (const backup of this.#open) if (backup.version <= version) backup.committed();
    });
    this.#open = this.#open.filter((backup) => backup.version > version);
  }

  /** Once in a page's life, since each page adds one receipt. It is done before any later request is answered. */
  pruneReceipts(transaction: Transaction): void {
    const { store } = this.uses;
    if (!store.exists || this.#hasPruned) return;
    this.#hasPruned = true;
    const prune = (receipts: [string, unknown][]): void => {
      const backups = store.keys().join();
      receipts.sort(([, a], [, b]) => readReceipt(b).at - readReceipt(a).at);
      for (const [key] of receipts.slice(KEPT_RECEIPTS)) {
        if (!backups.includes(key.slice(RECEIPT_PREFIX.length))) transaction.delete("meta", key);
      }
    };
    getEntries<string>(transaction, "meta", RECEIPT_KEYS)
      .then(prune)
      .catch(() => "the transaction reports what is wrong");
  }

  /** Writes as many of them as it can, from the first. Returns the key. */
  #write(decisions: Decision[], isLeft: boolean): string | undefined {
    const { tab, ledger, store, disk } = this.uses;
    const steps = this.#record(decisions);
    const saves = decisions.flatMap(({ changes, version }) => (changes.writes.length ? version : []));
    let kept = before(decisions, (decision) => !steps.has(decision));
    for (;;) {
      const version = kept.reduce((latest, decision) => Math.max(latest, decision.version), 0);
      const backup: Backup = {
        ...{ format: FORMAT_VERSION, tab, madeAt: Date.now(), disk: disk(), version },
        steps: kept.map((decision) => steps.get(decision)!),
        leftOut: isLeft ? saves.filter((later) => later > version) : [],
      };
      if (!kept.length && !backup.leftOut.length) return undefined;
      try {
        const key = store.add(tab, JSON.stringify(backup));
        if (kept.length) this.#open.push({ version, committed: runInAction(() => ledger.beginCommit(kept)) });
        return key;
      } catch (cause) {
        this.#reportOnce(cause);
        if (!kept.length) return undefined;
        const middle = kept.map((decision) => decision.version).sort((a, b) => a - b)[kept.length >> 1]!;
        kept = before(kept, (decision) => decision.version >= middle);
      }
    }
  }

  #record(decisions: readonly Decision[]): Map<Decision, BackupStep> {
    const steps = new Map<Decision, BackupStep>();
    let characters = 0;
    for (const decision of decisions) {
      const { changes, version, firstVersion } = decision;
      const requests = record((transaction) => this.uses.put(transaction, changes));
      if (requests === undefined) continue;
      const write = changes.writes[0]?.write;
      steps.set(decision, {
        version,
        write: write && { key: write.key, firstVersion: write.wasStored ? 0 : firstVersion },
        requests,
      });
      if ((characters += requests.length) > MOST_CHARACTERS) break;
    }
    return steps;
  }

  #reportOnce(cause: unknown): void {
    if (this.#hasReported) return;
    this.#hasReported = true;
    const problem = `localStorage can't take a backup of the latest saves (${String(cause)})`;
    const advice = "WebKit may lose them if the page closes now. Turn it on, or make room in it";
    this.uses.report(libraryError(`${problem}. ${advice}.`, cause));
  }
}

/** The decisions that were complete before any of those that are left out began. A later one may depend on those. */
function before(decisions: readonly Decision[], isLeftOut: (decision: Decision) => boolean): Decision[] {
  if (!decisions.some(isLeftOut)) return [...decisions];
  // A write that was merged into a later one must stay, since its heir may be left out.
  const isMerge = ({ changes }: Decision): boolean => changes.outcomes[0]?.type === "merged";
  let end = Infinity;
  for (const decision of [...decisions].sort((a, b) => b.version - a.version)) {
    if (isLeftOut(decision) || isMerge(decision) || decision.version >= end) end = Math.min(end, decision.firstVersion);
  }
  return decisions.filter(({ version }) => version < end);
}
