import type { Turn } from "../src/outbox/journal.js";
import { libraryError } from "../src/values/errors.js";
import type { CacheCommit } from "./cache-writer.js";
import { Compaction } from "./compaction.js";
import { abort, diskFull, isQuotaError, Unusable } from "./database.js";
import { evict } from "./eviction.js";
import { STORES } from "./format.js";
import { putLastWords } from "./last-words.js";
import { putEntry, putTurn, readTail, trimLog } from "./log-writer.js";
import { idleTimer } from "./platform.js";
import type { Session } from "./session.js";

const TRIES = 3;

/** `all`, or after a full disk only the outbox's turn, or only a compaction. */
type Scope = "all" | "turn" | "compaction";

interface Flush {
  resolve(): void;
  reject(error: unknown): void;
}

/** Runs this tab's transactions, one at a time. Whatever is saved while one runs goes into the next, together. */
export class Committer {
  readonly #compaction: Compaction;
  #queue: Promise<unknown> = Promise.resolve();
  #scheduled = false;
  #stopped = false;
  #wantsTurn = false;
  #flushes: Flush[] = [];
  /** The transaction that has not begun to write yet. */
  #reading: IDBTransaction | undefined;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;

  constructor(readonly session: Session) {
    this.#compaction = new Compaction(session);
  }

  schedule(withTurn = false): void {
    this.#wantsTurn ||= withTurn;
    if (this.session.suspended) return this.#putLastWords();
    if (this.#scheduled) return;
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
      this.schedule(!this.session.outbox.ledger.empty);
    });
  }

  readAgain(): void {
    this.session.log.distrust();
    this.schedule();
  }

  readFailed(error: unknown): void {
    if (this.#stopped) return;
    this.session.database.close();
    if (error instanceof Unusable || ++this.#failures >= TRIES) return this.#giveUp(error, this.#flushes.splice(0));
    this.session.report(error);
    this.readAgain();
  }

  restored(): void {
    const { cache, outbox } = this.session;
    this.#failures = 0;
    this.session.succeeded();
    if (!this.session.reserve.spent) void this.exclusively(() => this.session.reserve.keep());
    if (cache.pending || !outbox.ledger.empty || this.#flushes.length) this.schedule(!outbox.ledger.empty);
    else this.#compaction.plan();
  }

  suspend(): void {
    this.#cancelTimers();
    abort(this.#reading);
    this.#putLastWords();
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelTimers();
  }

  #cancelTimers(): void {
    clearTimeout(this.#retryTimer);
    this.#compaction.cancel();
  }

  #putLastWords(): void {
    // With no connection they stay in the ledger, for when the page comes back.
    if (this.session.database.connection) putLastWords(this.session).catch((error) => this.session.report(error));
  }

  async #commit(): Promise<void> {
    const { session } = this;
    const flushes = this.#flushes.splice(0);
    let scope: Scope = session.isMemoryOnly ? "turn" : "all";
    if (session.reserve.spent) {
      const wantsRoom = session.cache.pending || this.#compaction.isDue;
      if (wantsRoom) await session.reserve.keep();
      if (session.reserve.spent) scope = "turn";
      if (session.reserve.spent && wantsRoom) this.#giveUpOnCache(diskFull(), flushes);
    }
    for (let failures = 0, evictions = 1; ;) {
      try {
        if (session.suspended || this.#stopped) return void this.#flushes.push(...flushes);
        const tookTurn = await this.#transact(scope);
        if (tookTurn !== undefined) return this.#committed(flushes, tookTurn);
      } catch (error) {
        if (session.suspended) continue;
        if (!isQuotaError(error)) {
          if (error instanceof Unusable || ++failures >= TRIES) return this.#giveUp(error, flushes);
          session.report(error);
          session.database.close();
        } else if (
          !session.restorer.loaded &&
          !session.log.wroteMeta &&
          !session.isMemoryOnly &&
          !session.registry.disposed
        ) {
          // Until all is read, we can't tell what there is to evict.
          return void this.#flushes.push(...flushes);
        } else if (scope === "all" && !session.log.wroteMeta) {
          scope = "turn";
          this.#giveUpOnCache(diskFull(error), flushes);
        } else if (await session.reserve.release().catch(() => false)) scope = "turn";
        else if (!session.log.wroteMeta && (await this.#makeRoom(evictions))) evictions *= 2;
        else return this.#giveUp(diskFull(error), flushes);
      }
    }
  }

  /** Returns whether it took the outbox's turn, or `undefined` if another transaction has to follow. */
  async #transact(scope: Scope): Promise<boolean | undefined> {
    const { session } = this;
    const { outbox, log, cache, restorer, chunks } = session;
    const wantsTurn = scope !== "compaction" && (this.#wantsTurn || !outbox.ledger.empty);
    const wantsCompaction = scope === "compaction" || (scope === "all" && this.#compaction.isDue);
    const writes = wantsTurn || wantsCompaction || cache.pending || !log.trusted;
    const mode = !writes ? "readonly" : outbox.ledger.hasDecisions ? "strict" : "relaxed";
    let turn: Turn | undefined;
    let cached: CacheCommit | undefined;
    let [caughtUp, logged, trimmed] = [false, false, false];
    try {
      await session.database.transact(STORES, mode, async (stores, transaction) => {
        this.#reading = transaction;
        caughtUp = await log.catchUp(stores, writes);
        const tail = caughtUp && wantsCompaction && restorer.loaded ? await readTail(session, stores) : undefined;
        this.#reading = undefined;
        if (!caughtUp || !writes) return;

        // An outcome is stored with its entities, and those can't be until all are read.
        const mustWait = !restorer.loaded && outbox.ledger.hasOutcomes && !session.registry.disposed;
        if (wantsTurn && !mustWait && (mode === "strict" || !outbox.ledger.hasDecisions)) {
          this.#wantsTurn = false;
          turn = outbox.sender.takeTurn();
        }
        // Rows must not tell of an outcome that the transaction doesn't record.
        const withCache = restorer.loaded && (turn || scope === "compaction" || !outbox.ledger.hasOutcomes);
        const rev = log.cursor + 1;
        if (withCache)
          cached = cache.write(
            stores,
            rev,
            turn?.slots ?? [],
            tail ? "compact" : scope === "all" ? "changes" : "urgent",
          );
        trimmed = Boolean(cached && tail && !chunks.stale.size);
        if (trimmed) trimLog(session, stores, tail!);
        logged = putEntry(session, stores, { ...cached?.entry, ...(turn && putTurn(session, stores, turn)) }, rev);
        // Before the commit, which this tab may not outlive. The others' reads wait for it.
        if (logged && !session.isMemoryOnly) session.tabs.post("log");
        transaction.commit?.();
      });
    } catch (error) {
      this.#reading = undefined;
      this.#wantsTurn ||= wantsTurn;
      cached?.aborted();
      turn?.finish("retry");
      throw error;
    }
    if (trimmed) this.#compaction.reset();
    if (logged) {
      // A tab whose commits keep failing speaks only afterwards, or two of them would set each other off for ever.
      if (session.isMemoryOnly) session.tabs.post("log");
      log.cursor++;
      log.size += cached?.entry.rows?.json.length ?? 0;
    }
    if (caughtUp && (turn || outbox.ledger.empty)) session.succeeded();
    if (turn?.writes.length) session.backgroundSync.stored(turn.writes);
    turn?.finish("stored");
    return caughtUp ? turn !== undefined || !wantsTurn : undefined;
  }

  #committed(flushes: Flush[], coveredWrites: boolean): void {
    const { cache, outbox, restorer, registry } = this.session;
    const isCacheDone = !cache.pending || (registry.disposed && !restorer.loaded);
    if (restorer.loaded) this.#failures = 0;
    if (isCacheDone && outbox.ledger.empty) flushes.push(...this.#flushes.splice(0));
    if (isCacheDone && coveredWrites) for (const flush of flushes) flush.resolve();
    else this.#flushes.unshift(...flushes);

    const canGoOn = restorer.loaded || !outbox.ledger.hasOutcomes || registry.disposed;
    if (!coveredWrites && canGoOn) this.schedule(true);
    else if (restorer.loaded && (cache.pending || this.#compaction.isDue || this.#flushes.length)) this.schedule();
    else this.#compaction.plan();
  }

  /** Fetched data is not worth evicting other fetched data for. If there are no writes, the flush was about it. */
  #giveUpOnCache(error: unknown, flushes: Flush[]): void {
    const { cache, outbox } = this.session;
    this.session.report(error);
    if (outbox.ledger.empty) for (const flush of flushes.splice(0)) flush.reject(error);
    cache.abandon();
    this.#compaction.reset();
  }

  async #makeRoom(queries: number): Promise<boolean> {
    const { restorer, chunks } = this.session;
    if (!restorer.loaded || !(await evict(this.session, queries).catch(() => false))) return false;
    try {
      for (let left = Infinity; left > chunks.stale.size; await this.#transact("compaction")) left = chunks.stale.size;
    } catch {
      // A disk that is still full refuses this too. The deletions may be enough.
    }
    return true;
  }

  #giveUp(cause: unknown, flushes: Flush[]): void {
    const { session } = this;
    const isNamed = cause instanceof Unusable || isQuotaError(cause);
    const error = isNamed
      ? (cause as Error)
      : libraryError(`Storage failed, so nothing is stored: ${String(cause)}`, cause);
    session.failed(error);
    this.#wantsTurn = false;
    for (const flush of flushes) flush.reject(error);
    if (!session.outbox.ledger.inTurn) session.outbox.sender.takeTurn().finish("unstored");
    if (!session.platform.indexedDB) session.outbox.ledger.forgetOutcomes();

    this.#cancelTimers();
    if (session.registry.disposed || !session.platform.indexedDB) return;
    this.#retryTimer = idleTimer(() => this.schedule(), Math.min(1000 * 2 ** this.#failures++, 30_000));
  }
}
