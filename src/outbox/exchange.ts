// One request of a write, from the moment that it may leave until the sender hears how it ended.
import { runInAction } from "mobx";
import { type Answer, attempt } from "./attempt.js";
import type { Request } from "./handler.js";
import type { Journal } from "./journal.js";
import type { Ledger } from "./ledger.js";
import type { Mirror } from "./mirror.js";
import type { Queue } from "./queue.js";
import type { OpenTabs } from "./settlement.js";
import type { Traffic } from "./traffic.js";
import type { Write } from "./write.js";

/** Each timeout doubles the next attempt's, so many times at most. */
const MAX_DOUBLINGS = 3;
/** No tab takes over from a sender that has been silent for less than this. */
const LONG_ATTEMPT = 10_000;

/** How a request ended. `isPredated` says that the network came back while it was out. */
export interface Reply {
  answer: Answer;
  openTabs: OpenTabs;
  isPredated: boolean;
}

export interface Exchange {
  write: Write;
  /** The request leaves only if the write still has this status. */
  status: Write["status"];
  request: Request;
  controller: AbortController;
  /** Gets the reply, if the write is still this tab's to send. */
  hear: (reply: Reply) => void;
}

interface ExchangeParts {
  queue: Queue;
  ledger: Ledger;
  mirror: Mirror;
  traffic: Traffic;
  timeout: number | undefined;
  journal(): Journal;
  closedTabs(): Set<string> | undefined;
}

export async function runExchange(parts: ExchangeParts, exchange: Exchange): Promise<void> {
  const { queue, ledger, mirror, traffic, timeout } = parts;
  const { write, status, request, controller, hear } = exchange;
  const journal = parts.journal();
  const isCurrent = (): boolean => traffic.inFlight.get(write) === controller;
  const { attempts } = write.progress;
  const isOurs = (): boolean =>
    isCurrent() && queue.has(write) && !write.hasEndedElsewhere && write.progress.attempts === attempts;
  let answer: Answer | undefined;
  let openTabs: OpenTabs;
  traffic.predated.delete(controller);
  if (isOurs() && write.status === status) {
    mirror.describe(write);
    const limit = timeout && timeout * 2 ** Math.min(write.progress.timeouts, MAX_DOUBLINGS);
    const sentAt = Date.now();
    answer = await attempt(request, write.context(controller.signal), controller, limit);
    // A page that was frozen meanwhile may hear its answer before it hears that another tab has taken over.
    if (journal.durable && isOurs() && Math.abs(Date.now() - sentAt) >= LONG_ATTEMPT) {
      await new Promise<void>((resolve) => ledger.afterCommit(resolve));
    }
    const { origin } = write.progress;
    const mayBeWatched = origin !== journal.tab && !parts.closedTabs()?.has(origin);
    if (isOurs() && (mayBeWatched || (answer.error && write.kind === "create"))) {
      openTabs = await journal.openTabs();
      if (!openTabs.has(origin)) parts.closedTabs()?.add(origin);
    }
  }
  runInAction(() => {
    if (answer && isOurs()) {
      const { origin } = write.progress;
      // It is from an earlier visit.
      if (origin !== journal.tab && !openTabs?.has(origin)) write.apply({ type: "heldUp" });
      hear({ answer, openTabs, isPredated: traffic.predated.has(controller) });
    }
    if (isCurrent()) traffic.land(write);
  });
}
