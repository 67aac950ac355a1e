import type { IObservableValue } from "mobx";
import type { Attachment, ClientParts } from "../src/client/persister.js";
import type { Changes } from "../src/outbox/journal.js";
import { Replica } from "../src/outbox/replica.js";
import { guarded } from "../src/values/errors.js";
import { BackgroundSync } from "./browser/background-sync.js";
import { BackupStore } from "./browser/backup-store.js";
import { followConnectivity } from "./browser/connectivity.js";
import { Page } from "./browser/page-lifecycle.js";
import type { Platform } from "./browser/platform.js";
import { type Message, Tabs } from "./browser/tabs.js";
import { CacheFollower } from "./cache/cache-follower.js";
import { CacheWriter } from "./cache/cache-writer.js";
import { Chunks } from "./cache/chunks.js";
import { evictOldest } from "./cache/eviction.js";
import { PlainQueries } from "./cache/plain-queries.js";
import { StoredQueries } from "./cache/stored-queries.js";
import type { Disk, DiskEvents, Transaction } from "./disk/disk.js";
import { NewerData } from "./disk/errors.js";
import { Coder } from "./format/codec.js";
import { Reporter } from "./format/reporter.js";
import type { Options } from "./options.js";
import { clear } from "./sync/clear.js";
import { Clears } from "./sync/clears.js";
import { ClosingPage } from "./sync/closing-page.js";
import { Commit } from "./sync/commit.js";
import { Committer } from "./sync/committer.js";
import { roomMaker } from "./sync/full-disk.js";
import { Health, type Status } from "./sync/health.js";
import { LogReader } from "./sync/log-reader.js";
import { Log } from "./sync/log.js";
import { Migrator } from "./sync/migrator.js";
import { Presence } from "./sync/presence.js";
import { Restorer } from "./sync/restorer.js";
import { shiftStamps } from "./sync/shift-stamps.js";
import { BackupReader } from "./writes/backup-reader.js";
import { BackupWriter } from "./writes/backup-writer.js";
import { storedJournal } from "./writes/journal.js";
import { putTurn } from "./writes/put-turn.js";
import { StoredOutbox } from "./writes/stored-outbox.js";
import { WriteReader } from "./writes/write-reader.js";

export interface AttachedPersister extends Attachment {
  readonly isDisposed: boolean;
  flush(): Promise<void>;
  clear(discardWrites: boolean): Promise<void>;
}

interface Setting {
  options: Options;
  platform: Platform;
  makeDisk: (events: DiskEvents) => Disk;
  status: IObservableValue<Status>;
}

/**
 * Makes the parts of a persister for one client, from the lowest up, and starts them. A part is handed the lower parts
 * that it uses. It reaches a higher one only through an event, and this file says what each event sets off.
 */
export function wire({ registry, catalog, outbox }: ClientParts, setting: Setting): AttachedPersister {
  const { options, platform, makeDisk, status } = setting;
  const { name, buster, maxAge, version } = options;
  const listeners = new AbortController();
  const { signal } = listeners;
  const schedule = (): void => committer.schedule();
  const isRestored = (): boolean => restorer.loaded;
  const updateBackup = (): void => closingPage.updateBackup();

  // format, disk and browser
  const reporter = new Reporter(options.onError);
  const report = (error: unknown): void => reporter.report(error);
  const coder = new Coder(options.codecs, (entityName, id) => registry.maps.get(entityName)!.slot(id));
  const disk = makeDisk({ changed: () => registry.disposed || schedule(), report });
  // Before all else, so that the browser opens it while the app builds its stores.
  disk.open().catch(() => "the first transaction reports it");
  const tabs = new Tabs(platform, name, hear);
  const checkConnectivity = followConnectivity(platform, signal);
  const page = new Page(
    platform,
    {
      suspend: () => presence.suspend(),
      halt: () => disk.close(),
      resume: () => presence.resume(),
      stateChanged: updateBackup,
    },
    signal,
  );
  const backups = new BackupStore(platform, name, schedule, signal);
  const wantsSync = (): boolean => options.backgroundSync && outbox.queue.writes.some((write) => !write.failed);
  const backgroundSync = new BackgroundSync(platform, name, wantsSync, signal);

  // cache and writes
  const chunks = new Chunks(catalog, coder, reporter);
  const cache = new CacheWriter({ catalog, chunks, coder, reporter, buster, isRestored, changed: schedule });
  const queries = new StoredQueries({ catalog, cache, coder, reporter, buster, maxAge });
  const cacheFollower = new CacheFollower(catalog, chunks, cache, queries);
  const plainQueries = new PlainQueries(
    { catalog, disk, coder, reporter, options },
    {
      clears: () => log.meta?.clears,
      isClearing: () => clears.underWay,
      maySave: () => log.trusted && !health.isMemoryOnly && !page.suspended,
      saved: () => tabs.post("plain"),
    },
    signal,
  );
  const replica = new Replica(outbox, tabs);
  const storedOutbox = new StoredOutbox();
  const writeReader = new WriteReader({ replica, stored: storedOutbox, catalog, coder, reporter, options });
  const tellOtherTabs = (): void => tabs.post("log");
  const backupReader = new BackupReader({
    ...{ tab: tabs.id, store: backups, disk, reporter, tellOtherTabs },
    becameDue: () => registry.disposed || schedule(),
  });
  const backupWriter = new BackupWriter({
    ...{ tab: tabs.id, ledger: outbox.ledger, store: backups, put: putWithoutReading, report },
    disk: () => log.meta && { id: log.meta.id, clears: log.meta.clears },
  });

  // sync
  const log = new Log(tabs.id, registry);
  const health = new Health(status, reporter, {
    failed: goOnInMemory,
    recovered: () => void plainQueries.flush().catch(() => "it has been reported"),
  });
  const clears = new Clears(log, {
    emptyMemory(discardWrites) {
      replica.cleared(discardWrites);
      cacheFollower.empty();
      backupWriter.remove();
      updateBackup();
    },
    cleared: () => registry.disposed || queueMicrotask(() => guarded(options.onClear)),
  });
  const restorer = new Restorer(
    { catalog, disk, log, chunks, queries, homesOf: (write) => writeReader.homesOf(write) },
    { loaded: restored, failed: (error) => committer.readFailed(error) },
  );
  const logReader = new LogReader(
    { log, clears, restorer, cacheFollower, writeReader, replica, reporter, migrator: new Migrator(options) },
    {
      firstRead: (clock) =>
        shiftStamps(catalog, clock, log.missedNews && (health.isMemoryOnly || !!options.restoreAfter)),
      restoreBegan: (isAnotherDisk) => registry.disposed || plainQueries.restore(isAnotherDisk),
      lostTrack: () => committer.readAgain(),
    },
  );
  const committer: Committer = new Committer(
    { outbox, cache, log, disk, health, page, reporter, isRestored },
    {
      newCommit: (wishes) =>
        new Commit(
          {
            disk,
            log,
            logReader,
            outbox,
            cache,
            health,
            isRestored,
            backupReader,
            backupWriter,
            putTurn: putTurn.bind(undefined, { ...turnUses, stored: storedOutbox }),
            tellOtherTabs,
          },
          wishes,
        ),
      newRoomMaker: () =>
        roomMaker({
          disk,
          log,
          logReader,
          cache,
          isRestored,
          evictOldest: evictOldest.bind(undefined, { catalog, chunks, cache, plainQueries }),
          evicted: () => backupReader.tryAgain(),
        }),
      commitWhileClosing: () => closingPage.commit(),
      committed: updateBackup,
      writesStored: (writes) => backgroundSync.stored(writes.map(({ write }) => write)),
    },
  );
  const closingPage = new ClosingPage({
    ledger: outbox.ledger,
    disk,
    page,
    tabs,
    backgroundSync,
    backupWriter,
    clears,
    put: putWithoutReading,
  });
  const presence = new Presence({
    disk,
    page,
    tabs,
    backgroundSync,
    plainQueries,
    replica,
    log,
    restorer,
    committer,
    closingPage,
  });
  const clearUses = { queue: outbox.queue, disk, backups, backupReader, log, logReader, clears, diskCleared };
  const turnUses = { tab: tabs.id, queue: outbox.queue, coder, version };

  function putWithoutReading(transaction: Transaction, changes: Changes): void {
    log.put(transaction, putTurn(turnUses, transaction, changes).entry);
  }

  function restored(): void {
    outbox.mutationsChanged();
    outbox.sender.wake();
    committer.restored();
  }

  function goOnInMemory(error: Error): void {
    clears.followUnread();
    if (error instanceof NewerData) {
      log.trusted = false;
      replica.newerReleaseFound(error.unsent);
    }
    restorer.giveUp();
    plainQueries.giveUp();
    outbox.sender.wake();
    tabs.post({ clock: registry.clock.now });
  }

  function hear(message: Message): void {
    if (typeof message === "object") {
      if (log.meta) registry.clock.witness(message.clock);
    } else if (message === "back") outbox.sender.tabReturned();
    else if (message === "plain") {
      if (log.trusted) plainQueries.restore();
    } else {
      if (!log.meta) log.missedNews = true;
      if (message !== "log") clears.heard(message === "discarded");
      schedule();
    }
  }

  function diskCleared(discardWrites: boolean): void {
    storedOutbox.forget();
    restorer.emptied();
    tabs.post(discardWrites ? "discarded" : "cleared");
  }

  registry.storage = cache;
  registry.report = report;
  catalog.storage = {
    restoring: (entry) => restorer.restoring(entry),
    mayBeStale: (slot) => restorer.mayBeStale(slot),
    queryChanged: (entry, newIds) => cache.queryChanged(entry, newIds),
    queryRemoved: (entry) => cache.queryRemoved(entry),
    queryEvicted: (entry) => cache.queryEvicted(entry),
  };
  outbox.journal = storedJournal({
    tabs,
    coder,
    options: outbox.options,
    maySend: () => !page.suspended && (restorer.loaded || health.isMemoryOnly),
    commit() {
      checkConnectivity();
      backupReader.tryAgain();
      committer.schedule(true);
      updateBackup();
    },
  });
  if (disk.exists) presence.join();
  committer.start(options.restoreAfter);

  return {
    ready: restorer.ready,
    get restoringPlainQueries() {
      return plainQueries.restoring;
    },
    get isDisposed() {
      return presence.isDisposed;
    },
    flush: () => presence.flush(),
    clear: (discardWrites) =>
      clears.track(discardWrites, () =>
        committer.exclusively(() => clear({ ...clearUses, tellOtherTabs }, discardWrites)),
      ),
    dispose() {
      listeners.abort();
      presence.dispose();
    },
  };
}
