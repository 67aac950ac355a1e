import type { Changes } from "../../src/outbox/journal.js";
import type { Ledger } from "../../src/outbox/ledger.js";
import type { BackgroundSync } from "../browser/background-sync.js";
import type { Page } from "../browser/page-lifecycle.js";
import type { Tabs } from "../browser/tabs.js";
import type { Disk, Transaction } from "../disk/disk.js";
import type { BackupWriter } from "../writes/backup-writer.js";
import { commitClosingTurn } from "../writes/closing-turn.js";
import type { Clears } from "./clears.js";

interface Uses {
  ledger: Ledger;
  disk: Disk;
  page: Page;
  tabs: Tabs;
  backgroundSync: BackgroundSync;
  backupWriter: BackupWriter;
  clears: Clears;
  /** Stores changes and logs them, with no need to read first. */
  put: (transaction: Transaction, changes: Changes) => void;
}

/** The two ways in which a page that may be about to end keeps its saves: a backup, and a commit that reads nothing. */
export class ClosingPage {
  constructor(readonly uses: Uses) {}

  updateBackup(): void {
    const { disk, clears, backupWriter, page } = this.uses;
    if (disk.exists && !clears.isDiscardingWrites) backupWriter.update(page.state);
  }

  async commit(): Promise<void> {
    const { ledger, disk, tabs, backgroundSync, backupWriter, clears, put } = this.uses;
    if (clears.isDiscardingWrites) return;
    await commitClosingTurn({
      ledger,
      disk,
      put(transaction, turn) {
        put(transaction, turn);
        backupWriter.putReceipt(transaction, turn);
      },
      committing() {
        tabs.postAfterLeaving();
        backgroundSync.request();
      },
    });
    this.updateBackup();
  }
}
