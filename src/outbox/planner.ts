import { onlineManager } from "@tanstack/react-query";
import type { Registry } from "../entities/registry.js";
import { Groups } from "../values/groups.js";
import type { Handler } from "./handler.js";
import type { Permission } from "./permission.js";
import { indexFor, type Queue } from "./queue.js";
import type { Traffic } from "./traffic.js";
import type { Write } from "./write.js";

export interface Plan {
  /** Writes whose turn it is, and that can go now. */
  ready: Write[];
  /** Writes whose turn it is, but that wait for the network, a delay, `canSend` or their `onMutate`. */
  waiting: Write[];
}

interface PlannerParts {
  queue: Queue;
  traffic: Traffic;
  permission: Permission;
  unconfirmed: Registry["unconfirmed"];
  concurrency: number | undefined;
  isDurable(): boolean;
  handlerOf(write: Write): Handler | undefined;
}

/**
 * Decides whose turn it is, and notes which writes were held up. A write that can't go until another one changes
 * sleeps until then, so that planning costs the same however long the queue is.
 */
export class Planner {
  /** With no limit on concurrency, the writes that wait for the network hold nobody up, and rest here. */
  readonly offline = new Set<Write>();
  /** Those that have joined or left `offline` since the mirror last looked. */
  readonly stirred = new Set<Write>();
  /** In the order of the queue. */
  readonly #awake: Write[] = [];
  readonly #sleepers = new Groups<Write, Write>();
  readonly #conflicts = new Set<Write>();
  readonly #neverHeldUp = new Set<Write>();
  /** Those that were found parked, or behind a write that is stuck, and that `noteHeldUp` has yet to mark. */
  readonly #stuck = new Set<Write>();

  constructor(readonly parts: PlannerParts) {}

  /** Call whenever a write joins or leaves the queue, changes, or has its answer. */
  changed(write: Write): void {
    const { queue } = this.parts;
    if (queue.has(write) && !write.progress.hasWaited) this.#neverHeldUp.add(write);
    else this.#neverHeldUp.delete(write);
    for (const other of [write, ...this.#sleepers.take(write)]) this.#lookAgainAt(other);
    if (!queue.has(write) || !write.isInConflict) {
      this.#conflicts.delete(write);
      return;
    }
    this.#conflicts.add(write);
    // Its entity's writes now wait for the user. What was asleep behind them, a delete or their scope, has to pass.
    for (const other of write.slots[0]!.writes as Write[]) if (!other.isInConflict) this.changed(other);
  }

  #lookAgainAt(write: Write): void {
    const isQueued = this.parts.queue.has(write);
    if (this.offline.delete(write)) this.stirred.add(write);
    const index = indexFor(write, this.#awake);
    const isAwake = this.#awake[index - 1] === write;
    if (isQueued && !isAwake) this.#awake.splice(index, 0, write);
    else if (!isQueued && isAwake) this.#awake.splice(index - 1, 1);
  }

  plan(): Plan {
    const { queue, traffic, permission, concurrency } = this.parts;
    const plan: Plan = { ready: [], waiting: [] };
    if (onlineManager.isOnline()) for (const write of this.offline) this.changed(write);
    const awake = this.#awake;
    let room = traffic.isHeld ? 0 : (concurrency ?? (this.parts.isDurable() ? 1 : Infinity)) - traffic.inFlight.size;
    let [read, kept] = [0, 0];
    while (room > 0 && read < awake.length) {
      const write = awake[read++]!;
      const isOpen = queue.has(write) && write.isUsable && !mayBePassed(write);
      if (!isOpen || traffic.inFlight.has(write) || this.#sleepsIfBlocked(write)) continue;
      if (this.parts.handlerOf(write)) {
        const isOffline = !this.#hasNetworkFor(write);
        if (isOffline && room === Infinity && !write.waitsForOrigin) {
          this.offline.add(write);
          this.stirred.add(write);
          continue;
        }
        const mustWait = isOffline || write.waitsForOrigin || traffic.isPaused(write) || permission.isRefused(write);
        plan[mustWait ? "waiting" : "ready"].push(write);
        room--;
      } else if (!write.progress.hasWaited) this.#stuck.add(write);
      awake[kept++] = write;
    }
    awake.splice(kept, read - kept);
    return plan;
  }

  /** Marks and returns the writes that have waited: if the outbox stands still, all that are not on their way. */
  noteHeldUp({ ready, waiting }: Plan): Write[] {
    const { traffic, permission } = this.parts;
    if (!this.parts.isDurable()) {
      this.#stuck.clear();
      return [];
    }
    const isStuck = (write: Write): boolean =>
      write.progress.hasWaited || permission.isRefused(write) || !this.#hasNetworkFor(write);
    // A retry with no delay is never among the waiting. One that another tab has out holds up no more than ours would.
    const isRepeat = (write: Write): boolean => write.status === "queued" && write.started && write.progress.hasWaited;
    const standsStill = traffic.isHeld || this.offline.size > 0 || waiting.some(isStuck) || ready.some(isRepeat);
    if (this.#neverHeldUp.size && standsStill) {
      const going = new Set([...ready, ...traffic.inFlight.keys()]);
      for (const write of this.#neverHeldUp) if (!going.has(write)) this.#stuck.add(write);
    }
    for (const write of this.#stuck) for (const sleeper of this.#sleepers.get(write)) this.#stuck.add(sleeper);
    const heldUp = [...this.#stuck].filter((write) => this.#neverHeldUp.has(write));
    this.#stuck.clear();
    for (const write of heldUp) write.apply({ type: "heldUp" });
    return heldUp;
  }

  #sleepsIfBlocked(write: Write): boolean {
    const blocker = this.createsAwaitedBy(write)[0] ?? (write.started ? this.#startedAhead(write) : this.#ahead(write));
    if (!blocker) return false;
    const isStuck = blocker.failed || blocker.progress.hasWaited || !blocker.isUsable;
    if (isStuck && !write.progress.hasWaited) this.#stuck.add(write);
    // Whatever lies between a failed create, or a conflict, and the entity's delete ends with that delete.
    if (blocker.failed && write.kind === "delete" && blocker.parts.has(write.slots[0]!)) return false;
    this.#sleepers.add(blocker, write);
    // A create that is further back may be asleep behind this very write, and now has to pass it.
    if (write.precedes(blocker)) this.#lookAgainAt(blocker);
    return true;
  }

  /** A write waits for the create of any entity that it mentions, though that has failed or is parked. */
  createsAwaitedBy(write: Write): Write[] {
    return this.createsMentionedBy(write, (create) => write.comesAfter(create));
  }

  /** Whether a write waits for a create, itself or through other creates. */
  awaits(write: Write, create: Write): boolean {
    const reached = new Set([write]);
    for (const each of reached) for (const other of this.createsAwaitedBy(each)) reached.add(other);
    return reached.has(create);
  }

  createsMentionedBy(write: Write, isWanted: (create: Write) => boolean): Write[] {
    const { unconfirmed, queue } = this.parts;
    if (!unconfirmed.size) return [];
    const mentioned = [...write.mentions].flatMap((id) => [...unconfirmed.get(id)]);
    const isAwaited = (other: Write): boolean => other.kind === "create" && !other.hasEndedElsewhere && isWanted(other);
    return [...write.needs, ...mentioned]
      .filter((slot) => unconfirmed.has(slot.id))
      .flatMap((slot) => queue.findAbout(slot, isAwaited) ?? []);
  }

  /**
   * Writes of one entity or one scope keep their order, and none passes a conflict of its entity. A retried write also
   * waits for a later one that the server may have: sent first, it would overwrite that for good.
   */
  #ahead(write: Write): Write | undefined {
    const { traffic, queue } = this.parts;
    // Each write of a draining queue comes to this, and is spared a look at all those behind it.
    const mayBeRetry = write.progress.attempts > 0 || (write.mayConflict && write.progress.hasWaited);
    if (write === queue.writes[0] && !mayBeRetry && !traffic.inFlight.size) return undefined;
    for (const other of traffic.inFlight.keys()) {
      if (queue.has(other)) continue;
      const sharesScope = write.scope !== undefined && other.scope === write.scope;
      if (sharesScope || other.slots.some((slot) => write.parts.has(slot))) return other;
    }
    // A rejected create is retried at the end of the queue, where it must not wait for writes that wait for it.
    const isAwaitedAhead = write.kind === "create" && [...this.#sleepers.get(write)].some((it) => it.precedes(write));
    const isAhead = (other: Write): boolean =>
      traffic.inFlight.has(other) || (!isAwaitedAhead && other.precedes(write) && !mayBePassed(other));
    const hasOvertaken = (other: Write): boolean =>
      mayBeRetry && other.started && other.isUsable && !this.awaits(other, write);
    const conflict = this.#conflictAhead(write);
    if (conflict) return queue.findAbout(conflict.slots[0]!, (other) => other.started) ?? conflict;
    for (const other of queue.inScope(write)) if (isAhead(other) && !this.#conflictAhead(other)) return other;
    for (const slot of write.parts.keys()) {
      const found = queue.findAbout(slot, (other) => isAhead(other) || hasOvertaken(other));
      if (found) return found;
    }
    return undefined;
  }

  /** A repeat waits only for another. A closing page can store a save's attempt, and not how the write before it ended. */
  #startedAhead(write: Write): Write | undefined {
    const { queue } = this.parts;
    if (write === queue.writes[0]) return undefined;
    const ofItsEntities = write.slots.flatMap((slot) => queue.triedFor(slot).filter(({ parts }) => parts.has(slot)));
    return [...queue.inScope(write), ...ofItsEntities].find(
      (other) => other.started && other.isUsable && other.precedes(write) && !this.awaits(other, write),
    );
  }

  #conflictAhead(write: Write): Write | undefined {
    for (const other of this.#conflicts) if (write.parts.has(other.slots[0]!) && other.precedes(write)) return other;
    return undefined;
  }

  #hasNetworkFor({ handler, persist, rounds }: Write): boolean {
    const { networkMode } = handler!.settings;
    if (networkMode === "always" || onlineManager.isOnline()) return true;
    return networkMode === "offlineFirst" && (rounds === 0 || (persist && this.parts.isDurable()));
  }
}

function mayBePassed({ progress: { stage }, hasEndedElsewhere }: Write): boolean {
  return stage.status === "failed" || (stage.status === "preparing" && stage.letsOthersPass) || hasEndedElsewhere;
}
