import { onlineManager, type QueryClient } from "@tanstack/react-query";
import { createAtom, runInAction, untracked } from "mobx";
import type { Slot } from "../entities/identity-map.js";
import type { Conflict, EntityId, OutboxWrite } from "../entities/pending-write.js";
import type { Registry } from "../entities/registry.js";
import { fail, libraryError } from "../values/errors.js";
import { isEmpty } from "../values/kinds.js";
import { handleOf } from "./handle.js";
import type { Handler } from "./handler.js";
import { type Journal, memoryJournal, type Outcome } from "./journal.js";
import { Ledger } from "./ledger.js";
import type { Merging } from "./merging.js";
import { Mirror } from "./mirror.js";
import { checkOutboxOptions, type OutboxOptions } from "./options.js";
import { type Invalidations, Outcomes } from "./outcomes.js";
import { Permission } from "./permission.js";
import { Planner } from "./planner.js";
import { Preparations } from "./preparations.js";
import { MAX_WRITES, Queue } from "./queue.js";
import { retry } from "./manual-retry.js";
import { Sender } from "./sender.js";
import { Settlement } from "./settlement.js";
import { TemporaryIds } from "./temporary-ids.js";
import { Traffic } from "./traffic.js";
import type { Write, WriteOwner } from "./write.js";

/** The writes that the server has not confirmed. It wires the parts of this folder, and takes the app's calls. */
export class Outbox implements WriteOwner {
  readonly queue = new Queue();
  readonly ledger: Ledger;
  readonly traffic: Traffic;
  readonly mirror: Mirror;
  readonly temporaryIds: TemporaryIds;
  readonly outcomes: Outcomes;
  readonly settlement: Settlement;
  readonly preparations: Preparations;
  readonly sender: Sender;
  journal: Journal = memoryJournal(() => this.sender.takeTurn());
  /** Set by the first mutation that has a `conflictStrategy`. */
  merging: Merging | undefined;
  readonly #permission: Permission;
  readonly #planner: Planner;
  readonly #mutations = createAtom("Outbox.mutations");

  constructor(
    readonly registry: Registry,
    queryClient: QueryClient,
    invalidator: Invalidations,
    readonly findHandler: (write: Write) => Handler | undefined,
    readonly options: OutboxOptions,
  ) {
    checkOutboxOptions(options);
    const { queue } = this;
    const { concurrency, timeout, canSend } = options;
    const wake = (): void => this.sender.wake();
    const journal = (): Journal => this.journal;
    const merging = (): Merging | undefined => this.merging;
    const handlerOf = (write: Write): Handler | undefined => this.handlerOf(write);

    const ledger = (this.ledger = new Ledger(registry.clock, queue, wake));
    const traffic = (this.traffic = new Traffic(wake));
    const permission = (this.#permission = new Permission(canSend, wake));
    const mirror = (this.mirror = new Mirror(queryClient, () => this.sender.drain()));
    const temporaryIds = (this.temporaryIds = new TemporaryIds(registry, ledger, mirror));
    const planner = (this.#planner = new Planner({
      ...{ queue, traffic, permission, concurrency, handlerOf },
      unconfirmed: registry.unconfirmed,
      isDurable: () => this.journal.durable,
    }));
    const outcomes = (this.outcomes = new Outcomes({
      ...{ registry, queue, temporaryIds, invalidator, handlerOf },
      tab: () => this.tab,
      remove: (write, abortsRequest) => this.remove(write, abortsRequest),
    }));
    const settlement = (this.settlement = new Settlement({
      ...{ registry, queue, ledger, mirror, outcomes, temporaryIds },
      ...{ journal, handlerOf, merging },
    }));
    this.preparations = new Preparations(queue, ledger, (write, create) => planner.awaits(write, create));
    this.sender = new Sender({
      ...{ queue, ledger, planner, traffic, permission, settlement, mirror },
      ...{ invalidator, timeout, journal, merging },
    });

    registry.renameListeners.push((slot, oldId, duplicate) =>
      this.#replaceId(oldId, duplicate ? [slot, duplicate] : [slot]),
    );
    registry.aliasListeners.push((alias) => this.#replaceId(alias, []));
  }

  get tab(): string {
    return this.journal.tab;
  }

  /** A write with no handler is parked. */
  handlerOf(write: Write): Handler | undefined {
    if (write.disk.name === "unreadable" || write.disk.name === "leftToNewerRelease") return undefined;
    if (!write.handler) this.#mutations.reportObserved();
    return (write.handler ??= untracked(() => this.findHandler(write)));
  }

  handleOf(write: Write): OutboxWrite {
    return handleOf(write, this);
  }

  conflictOf(write: Write): Conflict | undefined {
    return this.merging?.conflictOf(write);
  }

  changed(write: Write): void {
    this.queue.changed(write);
    this.#planner.changed(write);
  }

  /** A parked write's mutation may have appeared. */
  mutationsChanged(): void {
    if (!this.queue.writes.length) return;
    this.#mutations.reportChanged();
    this.sender.wake();
  }

  /** Throws if the write can't be taken. Nothing has changed then. */
  admit(write: Write): void {
    if (this.registry.disposed) fail("This MQClient is disposed, so it can't save. Make a new one.");
    if (this.queue.writes.length >= MAX_WRITES) {
      fail("The outbox is at its limit of 100,000 writes. Let it drain, or discard some, and save again.");
    }
    write.findNeeds();
    if (write.persist) this.journal.check(write);
  }

  /** Makes a write that is in the queue a saved one. */
  commit(write: Write): void {
    const { ledger } = this;
    this.temporaryIds.followIfOld(write);
    this.temporaryIds.rememberDeadIn(write);
    if (this.journal.durable && this.#planner.createsAwaitedBy(write).some((create) => !create.persist)) {
      write.apply({ type: "dependsOnUnstoredCreate" });
    }
    if (!onlineManager.isOnline()) write.apply({ type: "heldUp" });
    this.mirror.show(write, false);
    ledger.decide(() => {
      ledger.storeWhole(write);
      if (write.handler?.hasConflictStrategy) this.merging!.saved(write);
    });
  }

  /** Call after a create has been given another input, which may need other entities than the first. */
  inputCorrected(write: Write): void {
    const planner = this.#planner;
    // Two creates that need each other would wait for good.
    const needed = planner.createsMentionedBy(write, (create) => create !== write && !planner.awaits(create, write));
    this.ledger.advance(write, { type: "inputCorrected", neededCreates: needed.map(({ key }) => key) });
    this.temporaryIds.rememberDeadIn(write);
  }

  /** Takes a write out of the outbox, with nothing recorded. */
  remove(write: Write, abortsRequest: boolean): void {
    this.traffic.pause(write, 0);
    if (abortsRequest) this.traffic.inFlight.get(write)?.abort();
    this.#permission.forget(write);
    this.queue.remove(write);
    this.ledger.drop(write);
  }

  release(write: Write, slot: Slot): void {
    const isOnlyNamed = slot.map !== write.map && isEmpty(write.parts.get(slot)!.changes);
    if (!isOnlyNamed) this.ledger.decide(() => this.settlement.release(write, slot));
  }

  resume(): void {
    runInAction(() => {
      this.traffic.resume(this.queue.writes);
      this.mutationsChanged();
      this.sender.tryNow();
    });
  }

  retry(write: Write, argument?: unknown): void {
    if (this.registry.disposed || !this.queue.lists(write)) return;
    runInAction(() => {
      retry(write, argument, this);
      if (!this.handlerOf(write)) this.mutationsChanged();
      this.#permission.askAgain();
    });
  }

  discard(write: Write): void {
    const { queue, ledger } = this;
    if (this.registry.disposed || !queue.lists(write)) return;
    const { key, entityName } = write;
    runInAction(() =>
      ledger.decide(() => {
        // Building its entity brings the `conflictStrategy`, which later writes need to hear of this.
        if (write.progress.merge) this.handlerOf(write);
        if (queue.has(write)) return this.settlement.discard(write);
        const handover = this.merging?.handoverOf(write, "discarded");
        const outcome: Outcome = { key, entityName, type: "discarded", stamp: 0, ids: [], ...handover };
        this.remove(write, false);
        this.merging?.ended(write, outcome, true);
        ledger.record(write, outcome, []);
      }),
    );
  }

  dispose(): void {
    this.sender.dispose();
    this.preparations.dispose();
    this.ledger.runActions();
    const error = libraryError("The MQClient was disposed before the write settled.");
    for (const write of this.queue.writes) {
      this.mirror.hide(write);
      for (const waiter of write.waiters.splice(0)) waiter.reject(error);
    }
  }

  /** Has the writes that mention an id, or need one of the entities, follow it to the server's. */
  #replaceId(oldId: EntityId, renamed: readonly Slot[]): void {
    const { queue, temporaryIds } = this;
    const writes = queue.referringTo(renamed, typeof oldId === "string" ? oldId : undefined);
    // A write that was made on top of one of these may have the id only in its base.
    const slots = new Set(this.merging ? writes.flatMap((write) => write.slots) : []);
    const onTop = queue.referringTo([...slots], undefined).filter((write) => write.mayConflict && write.isUsable);
    for (const write of new Set([...writes, ...onTop])) temporaryIds.follow(write);
  }
}
