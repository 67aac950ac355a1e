import { runInAction } from "mobx";
import type { Replica } from "../../src/outbox/replica.js";
import type { BackgroundSync } from "../browser/background-sync.js";
import type { Page } from "../browser/page-lifecycle.js";
import type { Tabs } from "../browser/tabs.js";
import type { PlainQueries } from "../cache/plain-queries.js";
import type { Disk } from "../disk/disk.js";
import type { ClosingPage } from "./closing-page.js";
import type { Committer } from "./committer.js";
import type { Log } from "./log.js";
import type { Restorer } from "./restorer.js";

interface Uses {
  disk: Disk;
  page: Page;
  tabs: Tabs;
  backgroundSync: BackgroundSync;
  plainQueries: PlainQueries;
  replica: Replica;
  log: Log;
  restorer: Restorer;
  committer: Committer;
  closingPage: ClosingPage;
}

/** How this tab joins the others, and leaves them: for a while when the page is suspended, or for good. */
export class Presence {
  /** Set by `dispose()`: the storing of what was left. */
  #lastFlush: Promise<void> | undefined;

  constructor(readonly uses: Uses) {}

  get isDisposed(): boolean {
    return this.#lastFlush !== undefined;
  }

  join(joined?: () => void): void {
    const { tabs, disk } = this.uses;
    tabs.join(joined);
    disk.arrive(tabs.id);
  }

  suspend(): void {
    const { backgroundSync, log, replica, committer, closingPage, tabs } = this.uses;
    backgroundSync.request();
    // It hears nothing from now on.
    if (!log.meta) log.missedNews = true;
    runInAction(() => replica.outbox.sender.stop());
    committer.suspend();
    closingPage.updateBackup();
    tabs.post("log");
    this.#leave();
  }

  resume(): void {
    const { tabs, committer, log, plainQueries, replica } = this.uses;
    this.join(() => tabs.post("back"));
    committer.schedule(true);
    if (log.trusted) plainQueries.restore();
    runInAction(() => replica.pageResumed());
  }

  flush(): Promise<void> {
    return this.#lastFlush ?? this.#storeAll();
  }

  dispose(): void {
    const { restorer, plainQueries, tabs, page, closingPage, committer, disk } = this.uses;
    if (!restorer.loaded) restorer.giveUp();
    plainQueries.giveUp();
    tabs.resign();
    this.#lastFlush = (page.suspended ? closingPage.commit() : this.#storeAll()).finally(() => {
      restorer.giveUp();
      committer.stop();
      this.#leave();
      disk.close(true);
    });
    this.#lastFlush.catch(() => "it has been reported");
  }

  async #storeAll(): Promise<void> {
    await this.uses.committer.flush();
    await this.uses.plainQueries.flush();
  }

  #leave(): void {
    this.uses.tabs.leave();
    this.uses.disk.leave();
  }
}
