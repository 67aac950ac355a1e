import { runInAction } from "mobx";
import type { Clock } from "../entities/clock.js";
import type { EntityId, WriteKind } from "../entities/pending-write.js";
import { libraryError } from "../values/errors.js";
import type { Outcome } from "./journal.js";
import type { Outbox } from "./outbox.js";
import { isGone } from "./settlement.js";
import { differs, laterProgress, shouldMove, trimTo } from "./two-copies.js";
import { type Waiter, Write } from "./write.js";
import type { Place, Progress } from "./write-state.js";

/** With no lock to tell whether the tab that is sending a write still lives, it gets this long. */
const WAIT_WITHOUT_LOCKS = 15_000;

/** What is known of a stored write even when the rest of it can't be read. */
export interface WriteHeader {
  kind: WriteKind;
  entityName: string;
  ids: EntityId[];
  name: string | undefined;
  savedAt: number;
  place: Place;
  isRejected: boolean;
}

export type WriteContent = Pick<Write, "parts" | "draft" | "action" | "scope" | "holder"> & { progress: Progress };

interface OtherTabs {
  hasLocks: boolean;
  whenClosed(tab: string, callback: () => void): void;
}

const NO_HEADER: WriteHeader = {
  ...{ kind: "update", entityName: "", ids: [], name: undefined, savedAt: 0 },
  ...{ place: { kind: "final", index: 0 }, isRejected: false },
};

/**
 * Keeps this tab's outbox in step with the stored one. The persister reports here what it finds on the disk, and changes
 * no write itself. Call each method in a MobX action.
 */
export class Replica {
  /** Those who wait for a write that another tab merged into one that we haven't seen yet. */
  readonly #heirs = new Map<string, Waiter[]>();
  readonly #clock: Clock;

  constructor(
    readonly outbox: Outbox,
    readonly tabs: OtherTabs,
  ) {
    this.#clock = outbox.registry.clock;
  }

  /** `isLive` is for news from a running tab: its pauses and holds are ours too, whereas a new page load tries at once. */
  found(key: string, header: WriteHeader, { progress, ...payload }: WriteContent, isLive: boolean): Write {
    const { queue, ledger, temporaryIds, mirror, sender } = this.outbox;
    const known = queue.get(key);
    const write = known ?? this.#blank(key, header);
    const before = write.progress;
    const isReadable = known !== undefined && write.disk.name !== "unreadable";
    write.apply({ type: "progressReplaced", progress: isReadable ? laterProgress(write, progress, ledger) : progress });
    write.apply({ type: "readFromDisk" });

    // What we have done to the payload and not yet stored is worth more than what it was before, unless that was sent.
    const isTheirAttempt = progress.revision >= before.revision && write.started;
    if (!isReadable || !ledger.hasPayloadOf(write) || isTheirAttempt) {
      queue.edit(write, () => Object.assign(write, payload));
      if (isReadable && queue.has(write)) this.outbox.merging?.storedElsewhere(write);
    } else {
      // Another tab has taken a deleted entity out of it, which ours must not put back.
      const deleted = write.slots.filter((slot) => !payload.parts.has(slot) && isGone(slot));
      if (deleted.length && deleted.length < write.parts.size)
        ledger.revise(write, () => deleted.forEach((slot) => write.parts.delete(slot)));
      if (progress.revision >= before.revision && progress.pinned && differs(write, payload)) {
        ledger.advance(write, { type: "payloadChanged" });
      }
    }

    if (write.status === "rejected" && queue.has(write)) this.#remove(write, write.error ?? undefined);
    this.#place(write, header.place, progress.revision >= before.revision);
    for (const id of write.progress.deadIds ?? []) temporaryIds.dead.add(id);
    temporaryIds.followIfOld(write);
    if (write.status === "rejected") temporaryIds.noteUncreated(write);
    else if (!write.failed) mirror.show(write, true);
    if (!known || write.progress.revision !== before.revision) this.#followSender(write, before, isLive);
    sender.wake();
    return write;
  }

  /** The keys of the writes that have ended here, and that the disk has yet to hear of. Those are not news. */
  endedHere(): ReadonlySet<string> {
    return this.outbox.ledger.endedKeys();
  }

  /** Another tab has stored something of a write that has ended here. */
  wentOnElsewhere(key: string): void {
    this.outbox.merging?.wentOnElsewhere(key);
  }

  /** Parks a write that can't be read. Returns the error to report, unless the write was known already. */
  foundUnreadable(key: string, header = NO_HEADER, record: unknown, cause: Error): Error | undefined {
    const { queue, registry, sender } = this.outbox;
    const known = queue.get(key);
    if (known && known.disk.name !== "unreadable") return undefined;
    const write = known ?? this.#blank(key, header);
    const { ids, isRejected: wasRejected } = header;
    const error = known?.error ?? libraryError(`A stored write can't be read, and is parked: ${cause.message}.`, cause);
    const map = registry.maps.get(write.entityName);
    if (map && !known) write.parts = new Map(ids.map((id) => [map.slot(id), { changes: {}, previous: {} }]));
    write.apply({ type: "foundUnreadable", record, ids, error, wasRejected });
    this.#place(write, header.place, true);
    sender.wake();
    return known ? undefined : error;
  }

  /** Another tab has recorded how a write ended. */
  ended(outcome: Outcome): void {
    const { queue, ledger, mirror, outcomes, traffic, sender, tab } = this.outbox;
    const { key, type, heir, watcher } = outcome;
    const listed = queue.get(key);
    const write = listed && queue.has(listed) ? listed : undefined;
    // Two tabs that can't store may each roll one write back. The first to store it decides, unless we have retried it.
    if (type === "rolledBack" && listed && ledger.endedKeys().has(key)) {
      if (write) return;
      ledger.forgetOutcomesOf(key);
    }
    if (type === "confirmed" || outcome.invalidates) this.#clock.witnessOutcome(outcome.stamp);
    if (write) {
      // Another tab got it through, so the login is good again. A tab that slept never saw it being sent.
      if (type === "confirmed" && write.pause === "held") traffic.isHeld = false;
      mirror.end(write, watcher === tab);
      if (write.savesEdits && type !== "kept") queue.edit(write, () => trimTo(outcome, write));
      outcomes.apply(write, outcome);
    } else if (listed && type !== "kept") this.outbox.remove(listed, false);
    if (!write) outcomes.applyUnseen(outcome);
    if (listed) this.outbox.merging?.ended(listed, outcome, false);
    else this.wentOnElsewhere(key);
    outcomes.invalidate(outcome);

    const waiters = [...(write?.waiters.splice(0) ?? []), ...this.#takeHeirs(key)];
    if (heir) this.#heirs.set(heir, [...this.#takeHeirs(heir), ...waiters]);
    else queueMicrotask(() => outcomes.announce(write, outcome, waiters));
    if (write && type === "rolledBack" && watcher === tab && !write.progress.hasWaited) {
      // The sender lists it as rejected in case this tab is frozen. It isn't, so its user has been told.
      queueMicrotask(() => {
        const entry = queue.get(key);
        if (entry?.status === "rejected" && !entry.progress.hasWaited) this.outbox.discard(entry);
      });
    }
    sender.wake();
  }

  /**
   * For a tab that slept through part of the log: the stored writes that are not among `keys` ended meanwhile. They stay
   * on screen, so that nothing flickers. Call what this returns once the entities that have their outcomes are read.
   */
  foundOnly(keys: ReadonlySet<string>): () => void {
    const { queue, ledger, traffic } = this.outbox;
    const missing = queue.all.filter((write) => write.wasStored && !keys.has(write.key));
    for (const write of missing) {
      if (write.disk.name !== "unreadable") {
        write.apply({ type: "goneFromDisk" });
        ledger.drop(write);
      } else if (!ledger.hasPayloadOf(write)) this.#remove(write, undefined);
    }
    return () => {
      for (const write of missing) {
        if (!write.hasEndedElsewhere) continue;
        if (write.pause === "held") traffic.isHeld = false;
        const ending = write.slots[0]?.ending;
        const isOwnEnding = ending && write.place.kind === "final" && ending.stamp > write.place.index;
        this.#remove(write, (isOwnEnding && ending.error) || undefined);
      }
    };
  }

  /** The database was deleted and made anew, so every write goes to it again. */
  databaseDeleted(): void {
    const { queue, ledger } = this.outbox;
    for (const write of queue.all) {
      if (!write.persist || write.hasEndedElsewhere) continue;
      write.apply({ type: "databaseDeleted" });
      ledger.decide(() => ledger.storeWhole(write));
    }
  }

  /**
   * A newer release of the app may migrate, discard or send the stored writes. Here they stay on screen, parked, and a
   * later save of the same entity waits for as long as they are known to be `unsent`.
   */
  newerReleaseFound(unsent: ReadonlySet<unknown> | undefined): void {
    const { queue, ledger } = this.outbox;
    for (const write of queue.writes) {
      if (!write.wasStored) continue;
      write.apply({ type: "newerReleaseFound", isUnsent: unsent?.has(write.key) === true });
      ledger.drop(write);
    }
  }

  /** The disk was cleared. Unless writes were to be discarded, one that was saved too late for the check stays. */
  cleared(discardWrites: boolean): void {
    const { queue, ledger, traffic, sender } = this.outbox;
    const error = libraryError("The write was discarded by `clear()`.");
    const doomed = queue.writes.filter((write) => discardWrites || write.wasStored);
    for (const write of [...doomed.reverse(), ...queue.rejected]) this.#remove(write, error);
    ledger.forgetOutcomes();
    traffic.isHeld = false;
    sender.wake();
  }

  /** The page is running again. While it was suspended, it watched no other tab. */
  pageResumed(): void {
    for (const write of this.outbox.queue.writes) this.#watchOrigin(write);
    this.outbox.sender.tryNow();
  }

  #blank(key: string, { kind, entityName, name, savedAt }: WriteHeader): Write {
    const write = new Write(this.outbox, kind, entityName, key);
    return Object.assign(write, { name, savedAt, resumed: true, waiters: this.#takeHeirs(key) });
  }

  /** Puts a write where the disk has it. With `isCurrent` false, this tab has a later state of it. */
  #place(write: Write, place: Place, isCurrent: boolean): void {
    const { queue, ledger } = this.outbox;
    if (place.kind === "final") this.#clock.witness(place.index);
    else if (write.status !== "rejected") ledger.needsTurn();
    // A closing page has stored it again while the commit that placed it was under way.
    if (place.kind !== "final" && write.place.kind === "final" && write.isUsable) ledger.refresh(write);
    const isInRightList = queue.lists(write) && queue.has(write) === (write.status !== "rejected");
    if (!isInRightList || shouldMove(write, place, isCurrent, queue)) queue.move(write, place);
  }

  #followSender(write: Write, before: Progress, isLive: boolean): void {
    const { traffic } = this.outbox;
    const { attempts, error } = write.progress;
    const isOut = isLive && write.status === "sending";
    if (isOut) traffic.isHeld = false;
    // A `retry()` in another tab has given up on our request.
    if (write.status === "queued" && attempts === before.attempts && !error) traffic.abandon(write);
    traffic.pause(write, isOut && !this.tabs.hasLocks ? WAIT_WITHOUT_LOCKS : isLive ? write.pause : 0);
    this.#watchOrigin(write);
  }

  /** What a write waits for in another tab can't finish once that tab is gone. */
  #watchOrigin(write: Write): void {
    const { queue, ledger, tab } = this.outbox;
    const { origin } = write.progress;
    if (!write.waitsForOrigin || origin === tab || !queue.has(write)) return;
    this.tabs.whenClosed(origin, () => {
      if (queue.has(write) && write.waitsForOrigin) runInAction(() => ledger.advance(write, { type: "originClosed" }));
    });
  }

  /** Takes a write off the screen and out of the lists, and leaves the disk alone. */
  #remove(write: Write, error: Error | undefined): void {
    this.outbox.mirror.hide(write);
    this.outbox.remove(write, true);
    for (const waiter of write.waiters.splice(0)) {
      if (error) waiter.reject(error);
      else waiter.resolve(undefined);
    }
  }

  #takeHeirs(key: string): Waiter[] {
    const waiters = this.#heirs.get(key) ?? [];
    this.#heirs.delete(key);
    return waiters;
  }
}
