import { focusManager, onlineManager } from "@tanstack/react-query";
import { createAtom, runInAction, untracked } from "mobx";
import { type Answer, attempt } from "./attempt.js";
import { delayAfter, shouldRetry } from "./backoff.js";
import type { Turn } from "./journal.js";
import type { Outbox } from "./outbox.js";
import type { Plan } from "./planner.js";
import type { Write } from "./write.js";

export type OutboxStatus = "idle" | "sending" | "waiting" | "held";

interface Lease {
  granted: boolean;
  /** Tabs that were found closed, so that their backlog needn't ask the browser again for each write. */
  closedTabs: Set<string>;
  release?: () => void;
}

/** Sends the queue. A write is claimed in a committed turn before it goes, by the one tab that leads. */
export class Sender {
  held = false;
  readonly inFlight = new Map<Write, AbortController>();
  /** Writes that have left the queue while their request is still out. They keep their place until it answers. */
  readonly strays = new Set<Write>();
  readonly #pauses = new Map<Write, ReturnType<typeof setTimeout>>();
  /** Attempts that were under way when the network came back: if they fail, that says nothing about it now. */
  readonly #predated = new Set<Write>();
  readonly #atom = createAtom("Outbox.status");
  /** Asked for only while there is something to send, so that a tab with other mutations loaded gets its turn. */
  #lease: Lease | undefined;
  #stopListening: (() => void) | undefined;
  #drains: (() => void)[] = [];
  #awake = false;

  constructor(readonly outbox: Outbox) {}

  get status(): OutboxStatus {
    this.#atom.reportObserved();
    if (this.held) return "held";
    const { ready, waiting } = untracked(() => this.outbox.planner.plan());
    if (this.inFlight.size || ready.length || this.outbox.ledger.busy) return "sending";
    return waiting.length || this.outbox.planner.offline.size ? "waiting" : "idle";
  }

  wake(): void {
    this.#atom.reportChanged();
    if (this.#awake) return;
    this.#awake = true;
    queueMicrotask(() => {
      this.#awake = false;
      if (!this.outbox.registry.disposed) runInAction(() => this.#step());
    });
  }

  tryNow(): void {
    this.#endPauses();
    for (const write of this.inFlight.keys()) if (write.progress.status === "sending") this.#predated.add(write);
    this.wake();
  }

  drain(): Promise<void> {
    if (this.outbox.registry.disposed) return Promise.resolve();
    // An empty turn brings in what other tabs have saved, and their pauses.
    this.outbox.ledger.afterCommit(() => this.#endPauses());
    this.tryNow();
    return new Promise((resolve) => this.#drains.push(resolve));
  }

  pause(write: Write, length: number | "held"): void {
    const end = (): void => this.pause(write, 0);
    clearTimeout(this.#pauses.get(write));
    this.#pauses.delete(write);
    if (length === "held") this.held = true;
    else if (length > 0) this.#pauses.set(write, setTimeout(end, length));
    this.wake();
  }

  /** A tab that counted as closed may only have been frozen. */
  tabReturned(): void {
    this.#lease?.closedTabs.clear();
  }

  isPaused(write: Write): boolean {
    return this.#pauses.has(write);
  }

  /** Stops caring about a write. */
  forget(write: Write, abort: boolean): void {
    this.pause(write, 0);
    if (this.inFlight.has(write)) this.strays.add(write);
    if (abort) this.inFlight.get(write)?.abort();
  }

  /** Leaves the requests that are out as a crash would: whoever leads next sends them again. */
  stop(): void {
    for (const [write, controller] of [...this.inFlight]) {
      this.#land(write);
      controller.abort();
    }
    this.#lease?.release?.();
    this.#lease = undefined;
    this.wake();
  }

  dispose(): void {
    this.stop();
    for (const timer of this.#pauses.values()) clearTimeout(timer);
    this.#stopListening?.();
    for (const resolve of this.#drains.splice(0)) resolve();
  }

  takeTurn(): Turn {
    const { ledger, journal } = this.outbox;
    return runInAction(() => {
      const ready = this.#lease?.granted && journal.restored ? this.outbox.planner.plan().ready : [];
      const unclaims = ready.map((write) => this.#claim(write));
      const turn = ledger.take(
        (write) => this.outbox.lists(write),
        (actions) => {
          runInAction(() => this.#invalidateIfDone(this.outbox.planner.plan()));
          for (const action of actions) action();
          this.wake();
        },
      );
      const finish: Turn["finish"] = (result) => {
        turn.finish(result);
        // Another tab may store a write ahead of these before the next turn, which has to plan again.
        if (result === "retry") runInAction(() => unclaims.forEach((unclaim) => unclaim()));
      };
      return { ...turn, finish };
    });
  }

  #endPauses(): void {
    for (const write of this.#pauses.keys()) this.pause(write, 0);
  }

  #step(): void {
    const { ledger, journal, queue, mirror, planner } = this.outbox;
    const current = planner.plan();
    const hasWork = current.ready.length > 0 && journal.restored;
    this.#listen(queue.writes.length > 0);
    mirror.showPaused(this.held ? queue.writes.filter((write) => write.started) : current.waiting, planner);
    if (hasWork && !this.#lease) this.#lead();
    if (ledger.fresh || (hasWork && this.#lease?.granted)) return journal.commit();

    this.#invalidateIfDone(current);
    if (this.inFlight.size || current.ready.length || ledger.busy || !journal.restored) return;
    this.#lease?.release?.();
    this.#lease = undefined;
    if (current.waiting.some(({ progress }) => progress.gated && progress.origin === journal.tab)) return;
    for (const resolve of this.#drains.splice(0)) resolve();
  }

  /** Without a persister writes go side by side, and a slow one must not hold up the others' refetches. */
  #invalidateIfDone({ ready }: Plan): void {
    const { journal, invalidator } = this.outbox;
    invalidator.deferred = journal.durable && (this.inFlight.size > 0 || ready.length > 0);
    if (!invalidator.deferred) invalidator.flush();
  }

  #lead(): void {
    const lease: Lease = (this.#lease = { granted: false, closedTabs: new Set() });
    const granted = (): void => {
      lease.granted = true;
      this.wake();
    };
    lease.release = this.outbox.journal.lead(granted, () => this.#lease === lease && this.stop());
  }

  /** Only while there are writes: the managers are global, and would keep a forgotten client alive. */
  #listen(wanted: boolean): void {
    if (wanted === (this.#stopListening !== undefined)) return;
    this.#stopListening?.();
    const onChange = (isUp: boolean): void => (isUp ? this.tryNow() : this.wake());
    const stops = wanted ? [onlineManager.subscribe(onChange), focusManager.subscribe(onChange)] : undefined;
    this.#stopListening = stops && (() => stops.forEach((stop) => stop()));
  }

  /** Returns a function that takes the claim back. */
  #claim(write: Write): () => void {
    const before = write.progress;
    const { status, attempts, tries, unanswered } = write.progress;
    const controller = new AbortController();
    this.inFlight.set(write, controller);
    this.outbox.advance(write, {
      status: "sending",
      attempts: attempts + 1,
      tries: tries + 1,
      pause: 0,
      unanswered: unanswered || status === "sending",
    });
    this.outbox.ledger.afterCommit(() => void this.#send(write, controller));
    const claimed = write.progress;
    return () => {
      if (this.inFlight.get(write) !== controller) return;
      if (write.progress === claimed) write.progress = before;
      write.changed();
      this.#land(write);
    };
  }

  async #send(write: Write, controller: AbortController): Promise<void> {
    const { journal, queue, mirror, options } = this.outbox;
    const isOurs = (): boolean => this.inFlight.get(write) === controller && queue.has(write) && !write.ended;
    let answer: Answer | undefined;
    let openTabs: ReadonlySet<string> | undefined;
    this.#predated.delete(write);
    if (isOurs() && write.progress.status === "sending") {
      mirror.describe(write);
      answer = await attempt(write, write.handler!, controller, options.timeout);
      const { origin } = write.progress;
      const mayBeWatched = origin !== journal.tab && !this.#lease?.closedTabs.has(origin);
      if (isOurs() && (mayBeWatched || (answer.error && write.kind === "create"))) {
        openTabs = await journal.openTabs();
        if (!openTabs.has(origin)) this.#lease?.closedTabs.add(origin);
      }
    }
    runInAction(() => {
      if (answer && isOurs()) this.#conclude(write, answer, openTabs);
      if (this.inFlight.get(write) === controller) this.#land(write);
      this.#predated.delete(write);
      this.wake();
    });
  }

  #land(write: Write): void {
    this.inFlight.delete(write);
    this.strays.delete(write);
    this.outbox.planner.changed(write);
  }

  #conclude(write: Write, answer: Answer, openTabs: ReadonlySet<string> | undefined): void {
    const { journal, settlement } = this.outbox;
    if (!answer.error) return settlement.confirm(write, answer.result, openTabs);
    const { error } = answer;
    const { settings } = write.handler!;
    const { failures } = write.progress;
    const verdict = write.persist ? journal.judge(write, error) : "fail";
    if (verdict === "fail" && !shouldRetry(settings, failures, error)) return settlement.fail(write, error, openTabs);

    const next =
      verdict === "fail" ? { failures: failures + 1, pause: delayAfter(settings, failures, error) } : verdict;
    if (verdict !== "fail" && verdict.unanswered && verdict.pause !== "held" && this.#predated.has(write))
      next.pause = 0;
    this.outbox.advance(write, { ...next, status: "queued", error });
    this.pause(write, next.pause);
    // With no pause at all, a `mutationFn` that throws at once would never let the page run.
    if (next.pause === 0 && !journal.durable) this.pause(write, 1);
  }
}
