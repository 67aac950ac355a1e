import { onlineManager } from "@tanstack/react-query";
import type { Slot } from "../entities/slot.js";
import { Groups } from "../values/groups.js";
import type { Outbox } from "./outbox.js";
import { placeFor } from "./queue.js";
import { Write } from "./write.js";

export interface Plan {
  /** Writes whose turn it is, and that can go now. */
  ready: Write[];
  /** Writes whose turn it is, but that wait for the network, a delay or their `onMutate`. */
  waiting: Write[];
}

/**
 * Decides whose turn it is. A write that can't go until another one changes sleeps until then, so that planning
 * costs the same however long the queue is.
 */
export class Planner {
  /** With no limit on concurrency, the writes that wait for the network hold nobody up, and rest here. */
  readonly offline = new Set<Write>();
  /** Those that have joined or left `offline` since the sender last looked. */
  readonly stirred = new Set<Write>();
  /** In the order of the queue. */
  readonly #awake: Write[] = [];
  readonly #sleepers = new Groups<Write, Write>();

  constructor(readonly outbox: Outbox) {}

  /** Call whenever a write joins the queue, changes, or has its answer. */
  changed(write: Write): void {
    for (const other of [write, ...this.#sleepers.take(write)]) {
      if (this.offline.delete(other)) this.stirred.add(other);
      if (!this.outbox.queue.has(other)) continue;
      const index = placeFor(other, this.#awake);
      if (this.#awake[index - 1] !== other) this.#awake.splice(index, 0, other);
    }
  }

  removed(write: Write): void {
    const index = placeFor(write, this.#awake) - 1;
    if (this.#awake[index] === write) this.#awake.splice(index, 1);
    this.changed(write);
  }

  plan(): Plan {
    const { sender, queue, options, journal } = this.outbox;
    const plan: Plan = { ready: [], waiting: [] };
    if (onlineManager.isOnline()) for (const write of this.offline) this.changed(write);
    const awake = this.#awake;
    let room = sender.held ? 0 : (options.concurrency ?? (journal.durable ? 1 : Infinity)) - sender.inFlight.size;
    let [read, kept] = [0, 0];
    while (room > 0 && read < awake.length) {
      const write = awake[read++]!;
      const isOpen = queue.has(write) && !write.failed && !write.unusable && !write.ended;
      if (!isOpen || sender.inFlight.has(write) || this.#sleepsIfBlocked(write)) continue;
      if (this.outbox.handlerOf(write)) {
        const isOffline = !this.#hasNetworkFor(write);
        if (isOffline && room === Infinity && !write.gated) {
          this.offline.add(write);
          this.stirred.add(write);
          continue;
        }
        plan[isOffline || write.gated || sender.isPaused(write) ? "waiting" : "ready"].push(write);
        room--;
      }
      awake[kept++] = write;
    }
    awake.splice(kept, read - kept);
    return plan;
  }

  #sleepsIfBlocked(write: Write): boolean {
    const blocker = this.createsAwaitedBy(write)[0] ?? (write.started ? undefined : this.#ahead(write));
    if (blocker) this.#sleepers.add(blocker, write);
    return blocker !== undefined;
  }

  /** A write waits for the create of any entity that it mentions, though that has failed or is parked. */
  createsAwaitedBy(write: Write): Write[] {
    const { unconfirmed } = this.outbox.registry;
    if (!unconfirmed.size) return [];
    const mentioned = [...write.mentions].flatMap((id) => [...unconfirmed.get(id)]);
    const writes = [...write.needs, ...mentioned].flatMap((slot) => (unconfirmed.has(slot.id) ? writesOf(slot) : []));
    return writes.filter((other) => other.kind === "create" && !other.ended && other.precedes(write));
  }

  /**
   * Writes of one entity or one scope keep their order. A retried write also waits for a later one that the server
   * may have: sent first, it would overwrite that for good.
   */
  #ahead(write: Write): Write | undefined {
    const { sender, queue } = this.outbox;
    const isAhead = (other: Write): boolean =>
      sender.inFlight.has(other) || (other.precedes(write) && !other.failed && !other.ended);
    const hasOvertaken = (other: Write): boolean => write.progress.attempts > 0 && other.started && !other.unusable;
    for (const other of sender.strays) {
      const sharesScope = write.scope !== undefined && other.scope === write.scope;
      if (sharesScope || other.slots.some((slot) => write.parts.has(slot))) return other;
    }
    for (const other of queue.inScope(write)) if (isAhead(other)) return other;
    for (const slot of write.parts.keys()) {
      for (const other of slot.holders)
        if (isWriteOf(other, slot) && (isAhead(other) || hasOvertaken(other))) return other;
    }
    return undefined;
  }

  #hasNetworkFor({ handler, persist, progress }: Write): boolean {
    const { networkMode } = handler!.settings;
    if (networkMode === "always" || onlineManager.isOnline()) return true;
    return networkMode === "offlineFirst" && (progress.tries === 0 || (persist && this.outbox.journal.durable));
  }
}

function isWriteOf(holder: unknown, slot: Slot): holder is Write {
  return holder instanceof Write && holder.parts.has(slot);
}

/** Unlike `slot.writes`, with the damaged ones. */
function writesOf(slot: Slot): Write[] {
  return [...slot.holders].filter((holder) => isWriteOf(holder, slot));
}
