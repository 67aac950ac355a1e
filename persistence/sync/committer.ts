import type { Turn } from "../../src/outbox/journal.js";
import type { Outbox } from "../../src/outbox/outbox.js";
import { libraryError } from "../../src/values/errors.js";
import type { Page } from "../browser/page-lifecycle.js";
import { idleTimer } from "../browser/platform.js";
import type { CacheWriter } from "../cache/cache-writer.js";
import type { Disk } from "../disk/disk.js";
import { diskFull, isQuotaError, Unusable } from "../disk/errors.js";
import type { Reporter } from "../format/reporter.js";
import type { Commit, Scope, Wishes } from "./commit.js";
import { Compaction } from "./compaction.js";
import type { MakeRoom } from "./full-disk.js";
import type { Health } from "./health.js";
import type { Log } from "./log.js";

const TRIES = 3;
/** What `restoreAfter` waits for may itself wait for stored data. */
const LONGEST_WAIT = 3000;

interface Flush {
  resolve(): void;
  reject(error: unknown): void;
}

interface Uses {
  outbox: Outbox;
  cache: CacheWriter;
  log: Log;
  disk: Disk;
  health: Health;
  page: Page;
  reporter: Reporter;
  isRestored: () => boolean;
}

interface Steps {
  newCommit(wishes: Wishes): Commit;
  newRoomMaker(): MakeRoom;
  commitWhileClosing(): Promise<void>;
  /** A transaction has completed, and the outbox has been told. */
  committed(): void;
  writesStored(writes: Turn["writes"]): void;
}

/** Runs this tab's transactions, one at a time. Whatever is saved while one runs goes into the next, together. */
export class Committer {
  readonly #compaction: Compaction;
  #queue: Promise<unknown> = Promise.resolve();
  /** Nothing is read until `restoreAfter` settles, unless there is a write or a flush to see to. */
  #putOff = false;
  #scheduled = false;
  #stopped = false;
  #wantsTurn = false;
  #flushes: Flush[] = [];
  #running: Commit | undefined;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;

  constructor(
    readonly uses: Uses,
    readonly steps: Steps,
  ) {
    this.#compaction = new Compaction(uses.log, () => this.schedule());
  }

  start(after: PromiseLike<unknown> | undefined): void {
    const begin = (): void => {
      this.#putOff = false;
      if (!this.#isDisposed) this.schedule();
    };
    this.#putOff = true;
    if (!after) return begin();
    after.then(begin, begin);
    this.#retryTimer = idleTimer(begin, LONGEST_WAIT);
  }

  schedule(withTurn = false): void {
    this.#wantsTurn ||= withTurn;
    this.#putOff &&= !withTurn && !this.#flushes.length;
    if (this.uses.page.suspended) return this.#commitWhileClosing();
    if (this.#scheduled || this.#putOff) return;
    this.#scheduled = true;
    void this.exclusively(() => {
      this.#scheduled = false;
      return this.#commit();
    });
  }

  exclusively<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => "the caller has the error");
    return result;
  }

  flush(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#flushes.push({ resolve, reject });
      this.schedule(!this.uses.outbox.ledger.isEmpty);
    });
  }

  readAgain(): void {
    this.uses.log.trusted = false;
    this.schedule();
  }

  readFailed(error: unknown): void {
    if (this.#stopped) return;
    this.uses.disk.close();
    if (error instanceof Unusable || ++this.#failures >= TRIES) return this.#giveUp(error, this.#flushes.splice(0));
    this.uses.reporter.report(error);
    this.readAgain();
  }

  restored(): void {
    const { cache, outbox, disk, health } = this.uses;
    this.#failures = 0;
    health.succeeded(true);
    if (!disk.reserve.spent) void this.exclusively(() => disk.reserve.keep());
    if (cache.pending || !outbox.ledger.isEmpty || this.#flushes.length) this.schedule(!outbox.ledger.isEmpty);
    else this.#rest();
  }

  suspend(): void {
    this.#cancelTimers();
    this.#running?.abortIfReading();
    this.#commitWhileClosing();
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelTimers();
  }

  #cancelTimers(): void {
    clearTimeout(this.#retryTimer);
    this.#compaction.cancel();
  }

  get #isDisposed(): boolean {
    return this.uses.outbox.registry.disposed;
  }

  /** An entity that has left goes off the disk at once, whatever the length of the log. */
  get #mustCompact(): boolean {
    return this.uses.cache.hasGarbage || (this.#compaction.isDue && !this.#isDisposed);
  }

  #rest(): void {
    if (this.uses.isRestored() && !this.#isDisposed) this.#compaction.plan();
    else this.#compaction.cancel();
  }

  #commitWhileClosing(): void {
    const { disk, reporter } = this.uses;
    // With no connection they stay in the ledger, for when the page comes back.
    if (disk.isOpen) this.steps.commitWhileClosing().catch((error) => reporter.report(error));
  }

  async #commit(): Promise<void> {
    const { disk, log, health, page, reporter, isRestored } = this.uses;
    const flushes = this.#flushes.splice(0);
    const postpone = (): void => void this.#flushes.push(...flushes);
    if (disk.reserve.spent) await this.#refillReserve(flushes);
    let scope: Scope = health.isMemoryOnly || disk.reserve.spent ? "turn" : "all";
    let makeRoom: MakeRoom | undefined;
    for (let failures = 0; ;) {
      try {
        if (page.suspended || this.#stopped) return postpone();
        const tookTurn = await this.#transact(scope);
        if (tookTurn !== undefined) return this.#committed(flushes, tookTurn);
      } catch (error) {
        if (page.suspended) {
          this.#commitWhileClosing();
          continue;
        }
        if (!isQuotaError(error)) {
          if (error instanceof Unusable || ++failures >= TRIES) return this.#giveUp(error, flushes);
          reporter.report(error);
          disk.close();
          continue;
        }
        // A full disk costs, in this order: new cached data, the reserve, old cached data. Until all is read we can't
        // tell what there is to evict, and nothing can be read before the database is set up.
        if (log.trusted && !isRestored() && !this.#isDisposed) return postpone();
        makeRoom ??= this.steps.newRoomMaker();
        if (!log.needsSetUp && scope === "all") this.#giveUpOnCache(diskFull(error), flushes);
        else if (!(await makeRoom(() => this.#transact("compaction")))) return this.#giveUp(diskFull(error), flushes);
        scope = "turn";
      }
    }
  }

  /** Returns whether it took the outbox's turn, or `undefined` if another transaction has to follow. */
  async #transact(scope: Scope): Promise<boolean | undefined> {
    const { outbox, health, isRestored } = this.uses;
    const { ledger, sender } = outbox;
    const wantsTurn = scope !== "compaction" && (this.#wantsTurn || !ledger.isEmpty);
    const takeTurn = (): Turn => {
      this.#wantsTurn = false;
      return sender.takeTurn();
    };
    const compaction = scope === "compaction" || (scope === "all" && this.#mustCompact);
    const commit = this.steps.newCommit({ scope, compaction, takeTurn: wantsTurn ? takeTurn : undefined });
    this.#running = commit;
    try {
      await commit.run();
    } catch (error) {
      this.#wantsTurn ||= wantsTurn;
      if (commit.calledOff) return undefined;
      throw error;
    } finally {
      this.#running = undefined;
    }
    const { caughtUp, turn, trimmedLog } = commit;
    if (trimmedLog) this.#compaction.reset();
    if (caughtUp && (turn || ledger.isEmpty)) health.succeeded(isRestored());
    if (turn?.writes.length) this.steps.writesStored(turn.writes);
    turn?.finish("stored");
    this.steps.committed();
    return caughtUp ? turn !== undefined || !wantsTurn : undefined;
  }

  #committed(flushes: Flush[], coveredWrites: boolean): void {
    const { cache, outbox } = this.uses;
    const isRestored = this.uses.isRestored();
    const isCacheDone = !cache.pending || (this.#isDisposed && !isRestored);
    if (isRestored) this.#failures = 0;
    if (isCacheDone && outbox.ledger.isEmpty) flushes.push(...this.#flushes.splice(0));
    if (isCacheDone && coveredWrites) for (const flush of flushes) flush.resolve();
    else this.#flushes.unshift(...flushes);

    const canGoOn = isRestored || !outbox.ledger.hasOutcomes || this.#isDisposed;
    if (!coveredWrites && canGoOn) this.schedule(true);
    else if (isRestored && (cache.pending || this.#mustCompact || this.#flushes.length)) this.schedule();
    else this.#rest();
  }

  /** Fetched data is not worth evicting other fetched data for. If there are no writes, the flush was about it. */
  #giveUpOnCache(error: unknown, flushes: Flush[]): void {
    const { cache, outbox, reporter } = this.uses;
    reporter.report(error);
    if (outbox.ledger.isEmpty) for (const flush of flushes.splice(0)) flush.reject(error);
    cache.abandon();
    this.#compaction.reset();
  }

  async #refillReserve(flushes: Flush[]): Promise<void> {
    const { cache, disk } = this.uses;
    if (!cache.pending && !this.#mustCompact) return;
    await disk.reserve.keep();
    if (disk.reserve.spent) this.#giveUpOnCache(diskFull(), flushes);
  }

  #giveUp(cause: unknown, flushes: Flush[]): void {
    const { outbox, disk, health } = this.uses;
    const isNamed = cause instanceof Unusable || isQuotaError(cause);
    const error = isNamed
      ? (cause as Error)
      : libraryError(`Storage failed, so nothing is stored: ${String(cause)}`, cause);
    health.failed(error);
    this.#wantsTurn = false;
    for (const flush of flushes) flush.reject(error);
    if (!outbox.ledger.inTurn) outbox.sender.takeTurn().finish("unstored");
    if (!disk.exists) outbox.ledger.forgetOutcomes();

    this.#cancelTimers();
    if (this.#isDisposed || !disk.exists) return;
    this.#retryTimer = idleTimer(() => this.schedule(), Math.min(1000 * 2 ** this.#failures++, 30_000));
  }
}
