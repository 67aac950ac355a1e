import { focusManager, onlineManager } from "@tanstack/react-query";
import { createAtom, runInAction, untracked } from "mobx";
import type { Answer } from "./attempt.js";
import { type Exchange, type Reply, runExchange } from "./exchange.js";
import type { Request } from "./handler.js";
import type { Journal, Turn } from "./journal.js";
import type { Ledger } from "./ledger.js";
import type { Merging } from "./merging.js";
import type { Mirror } from "./mirror.js";
import type { Invalidations } from "./outcomes.js";
import type { Permission } from "./permission.js";
import type { Plan, Planner } from "./planner.js";
import type { Queue } from "./queue.js";
import { judgeAsFailure, pauseAfter, type Verdict } from "./retries.js";
import { noteSending } from "./sent-on.js";
import type { Settlement } from "./settlement.js";
import type { Traffic } from "./traffic.js";
import type { Write } from "./write.js";

export type OutboxStatus = "idle" | "sending" | "waiting" | "held";

interface Lease {
  granted: boolean;
  /** Tabs that were found closed, so that their backlog needn't ask the browser again for each write. */
  closedTabs: Set<string>;
  release?: () => void;
}

interface SenderParts {
  queue: Queue;
  ledger: Ledger;
  planner: Planner;
  traffic: Traffic;
  permission: Permission;
  settlement: Settlement;
  mirror: Mirror;
  invalidator: Invalidations;
  timeout: number | undefined;
  journal(): Journal;
  merging(): Merging | undefined;
}

/** Sends the queue. The one tab that leads records each attempt in a committed turn before its request goes. */
export class Sender {
  readonly #atom = createAtom("Outbox.status");
  /** Asked for only while there is something to send, so that a tab with other mutations loaded gets its turn. */
  #lease: Lease | undefined;
  #stopListening: (() => void) | undefined;
  #drains: (() => void)[] = [];
  #isAwake = false;
  #isDisposed = false;

  constructor(readonly parts: SenderParts) {}

  get status(): OutboxStatus {
    const { traffic, planner, ledger } = this.parts;
    this.#atom.reportObserved();
    if (traffic.isHeld) return "held";
    const { ready, waiting } = untracked(() => planner.plan());
    if (traffic.inFlight.size || ready.length || ledger.isBusy) return "sending";
    return waiting.length || planner.offline.size ? "waiting" : "idle";
  }

  wake(): void {
    this.#atom.reportChanged();
    if (this.#isAwake) return;
    this.#isAwake = true;
    queueMicrotask(() => {
      this.#isAwake = false;
      if (!this.#isDisposed) runInAction(() => this.#step());
    });
  }

  tryNow(): void {
    const { traffic, permission } = this.parts;
    traffic.endPauses();
    permission.askAgain();
    for (const controller of traffic.inFlight.values()) traffic.predated.add(controller);
    this.wake();
  }

  drain(): Promise<void> {
    if (this.#isDisposed) return Promise.resolve();
    // An empty turn brings in what other tabs have saved, and their pauses.
    this.parts.ledger.afterCommit(() => this.parts.traffic.endPauses());
    this.tryNow();
    return new Promise((resolve) => this.#drains.push(resolve));
  }

  /** A tab that counted as closed may only have been frozen. */
  tabReturned(): void {
    this.#lease?.closedTabs.clear();
  }

  /** Leaves the requests that are out as a crash would: whoever leads next sends them again. */
  stop(): void {
    const { traffic, permission } = this.parts;
    for (const write of [...traffic.inFlight.keys()]) traffic.abandon(write);
    permission.forgetAll();
    this.#resign();
    this.wake();
  }

  dispose(): void {
    this.#isDisposed = true;
    this.stop();
    this.parts.traffic.endPauses();
    this.#stopListening?.();
    for (const resolve of this.#drains.splice(0)) resolve();
  }

  takeTurn(): Turn {
    const { ledger, planner } = this.parts;
    return runInAction(() => {
      this.parts.merging()?.beforeTurn();
      const ready = this.#lease?.granted && this.parts.journal().maySend ? this.#plan().ready : [];
      const undoings = ready.filter((write) => this.#mayGoNow(write)).map((write) => this.#startAttempt(write));
      const turn = ledger.takeTurn((actions) => {
        runInAction(() => this.#invalidateIfDone(planner.plan()));
        for (const action of actions) action();
        this.wake();
      });
      const finish: Turn["finish"] = (result) => {
        turn.finish(result);
        // Another tab may store a write ahead of these before the next turn, which has to plan again.
        if (result === "retry") runInAction(() => undoings.forEach((undo) => undo()));
      };
      return { ...turn, finish };
    });
  }

  /** Uses a write's turn for a request that changes nothing on the server, and so is no attempt. */
  ask(write: Write, request: Request, hear: (reply: Reply) => void): void {
    const controller = this.parts.traffic.takeOff(write);
    this.#exchange({ write, status: write.status, request, controller, hear });
  }

  judge(write: Write, answer: Answer, proposed?: Verdict): Verdict {
    return write.persist
      ? this.parts.journal().judge(write, answer, proposed)
      : judgeAsFailure(write, answer, proposed);
  }

  carryOut(write: Write, verdict: Verdict, { openTabs, isPredated }: Reply): void {
    const { settlement, ledger, traffic, permission } = this.parts;
    permission.forget(write);
    if (verdict.next === "confirm") return settlement.confirm(write, verdict.answer, openTabs);
    if (verdict.next !== "tryAgain")
      return settlement.fail(write, verdict.error, verdict, openTabs, verdict.next === "keep");
    const pause = pauseAfter(verdict, isPredated);
    ledger.advance(write, { ...verdict, type: "attemptFailed", pause });
    // With no pause at all, a `mutationFn` that throws at once would never let the page run.
    traffic.pause(write, pause === 0 && !this.parts.journal().durable ? 1 : pause);
  }

  #plan(): Plan {
    const { planner, ledger } = this.parts;
    const { tab } = this.parts.journal();
    const plan = planner.plan();
    // The tab that sends it in the end may not have seen it wait. What held it up in its own tab is what counts.
    for (const write of planner.noteHeldUp(plan)) {
      if (write.progress.origin === tab && write.persist && write.isUsable) ledger.refresh(write);
    }
    return plan;
  }

  #step(): void {
    const { ledger, queue, mirror, planner, traffic, permission } = this.parts;
    const journal = this.parts.journal();
    const plan = this.#plan();
    // While `canSend` makes up its mind, another tab may lead.
    const hasWork = plan.ready.some((write) => !permission.isAsking(write)) && journal.maySend;
    this.#listen(queue.writes.length > 0);
    mirror.showPaused(traffic.isHeld ? queue.writes.filter((write) => write.started) : plan.waiting, planner);
    if (hasWork && !this.#lease) this.#lead();
    if (ledger.hasNews || (hasWork && this.#lease?.granted)) return journal.commit();

    this.#invalidateIfDone(plan);
    if (traffic.inFlight.size || hasWork || ledger.isBusy || !journal.maySend) return;
    this.#resign();
    const isPreparing = (write: Write): boolean =>
      write.status === "preparing" && write.progress.origin === journal.tab;
    if (permission.hasOpenQuestions || plan.waiting.some(isPreparing)) return;
    for (const resolve of this.#drains.splice(0)) resolve();
  }

  /** Without a persister writes go side by side, and a slow one must not hold up the others' refetches. */
  #invalidateIfDone({ ready }: Plan): void {
    const { invalidator, traffic } = this.parts;
    invalidator.deferred = this.parts.journal().durable && (traffic.inFlight.size > 0 || ready.length > 0);
    if (!invalidator.deferred) invalidator.flush();
  }

  #lead(): void {
    const lease: Lease = (this.#lease = { granted: false, closedTabs: new Set() });
    const granted = (): void => {
      lease.granted = true;
      this.wake();
    };
    lease.release = this.parts.journal().lead(granted, () => this.#lease === lease && this.stop());
  }

  #resign(): void {
    this.#lease?.release?.();
    this.#lease = undefined;
  }

  /** Only while there are writes: the managers are global, and would keep a forgotten client alive. */
  #listen(wanted: boolean): void {
    if (wanted === (this.#stopListening !== undefined)) return;
    this.#stopListening?.();
    const onChange = (isUp: boolean): void => (isUp ? this.tryNow() : this.wake());
    const stops = wanted ? [onlineManager.subscribe(onChange), focusManager.subscribe(onChange)] : undefined;
    this.#stopListening = stops && (() => stops.forEach((stop) => stop()));
  }

  /**
   * The step between a write's turn and its attempt. It sends nothing and counts no attempt; it may change the payload,
   * end the write, or take its time and wake the sender when it is done. Tells whether the write goes now.
   */
  #mayGoNow(write: Write): boolean {
    const { queue, settlement, permission } = this.parts;
    if (!queue.has(write) || write.failed || settlement.endWithoutSending(write)) return false;
    return permission.allows(write) && (!write.handler!.hasConflictStrategy || this.parts.merging()!.mayGoNow(write));
  }

  /** Returns a function that takes the attempt back, for when it can't be recorded. */
  #startAttempt(write: Write): () => void {
    const { traffic, ledger, permission } = this.parts;
    permission.forget(write);
    const before = write.progress;
    const [id, pinned] = before.pinned === "outdated" ? [write.nextId, undefined] : [before.id, before.pinned];
    const request = write.handler!.request(pinned);
    noteSending(write);
    const controller = traffic.takeOff(write);
    ledger.advance(write, { type: "attemptStarted", id, pinned: request.pinned, at: Date.now() });
    const hear = (reply: Reply): void => {
      const proposed = write.handler!.hasConflictStrategy
        ? this.parts.merging()!.answered(write, reply.answer)
        : undefined;
      this.carryOut(write, this.judge(write, reply.answer, proposed), reply);
    };
    this.#exchange({ write, status: "sending", request, controller, hear });
    const { revision } = write.progress;
    return () => {
      if (traffic.inFlight.get(write) !== controller) return;
      if (write.progress.revision === revision) write.apply({ type: "progressReplaced", progress: before });
      traffic.land(write);
    };
  }

  #exchange(exchange: Exchange): void {
    const closedTabs = (): Set<string> | undefined => this.#lease?.closedTabs;
    this.parts.ledger.afterCommit(() => void runExchange({ ...this.parts, closedTabs }, exchange));
  }
}
