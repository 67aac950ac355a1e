import { computed, runInAction } from "mobx";
import type { OutboxWrite, RejectedWrite } from "../entities/pending-write.js";
import { sameMembers } from "../values/equal.js";
import type { Outbox } from "./outbox.js";
import type { OutboxStatus } from "./sender.js";

/** `client.outbox`: the writes that the server has not confirmed. Every member is observable. */
export interface OutboxView {
  /** `waiting` is for the network or a delay; `held` is for `resume()`, after a 401. */
  readonly status: OutboxStatus;
  readonly writes: readonly OutboxWrite[];
  /** Resumed writes that rolled back with nobody watching. They stay until discarded, or until `maxAge`. */
  readonly rejected: readonly RejectedWrite[];
  /** Lifts a hold and tries now. */
  resume(): void;
  /** Tries now, and resolves when nothing more can be sent. */
  drain(): Promise<void>;
}

export function viewOf(outbox: Outbox): OutboxView {
  const { sender, queue } = outbox;
  const options = { equals: sameMembers, requiresReaction: false };
  const status = computed(() => sender.status, { requiresReaction: false });
  const writes = computed<OutboxWrite[]>(() => queue.observed.map((write) => write.handle), options);
  const rejected = computed<OutboxWrite[]>(
    () => [...outbox.rejected.values()].sort((a, b) => a.order - b.order).map((write) => write.handle),
    options,
  );
  return {
    get status() {
      return status.get();
    },
    get writes() {
      return writes.get();
    },
    get rejected() {
      return rejected.get();
    },
    resume: () =>
      runInAction(() => {
        sender.held = false;
        outbox.mutationsChanged();
        sender.tryNow();
      }),
    drain: () => sender.drain(),
  };
}
