// A save takes over its mutation's failed writes and, with `coalesce`, the one before it. It gets their bases too.
import { same } from "./same.js";
import type { WriteHandler } from "../mutations/write-handler.js";
import type { Handover } from "../outbox/journal.js";
import type { Outbox } from "../outbox/outbox.js";
import { indexFor } from "../outbox/queue.js";
import type { Write } from "../outbox/write.js";
import { filterFields, isEmpty } from "../values/kinds.js";
import { handOver, nextInChain } from "./chain.js";
import { isAboutToGo } from "./check.js";
import { afterUndo } from "./handovers.js";
import { partOf, revise, withValues } from "./revise.js";

/** Returns the writes that it took over, with what each handed on. */
export function absorbFailed(outbox: Outbox, heir: Write): [Write, Handover][] {
  const isFailed = (write: Write): boolean =>
    write.failed && !write.isInConflict && isOfSameMutation(outbox, write, heir);
  const failed = (heir.slots[0]!.writes as Write[]).filter(isFailed).reverse();
  return failed.flatMap((write): [Write, Handover][] => {
    const handover = absorb(outbox, write, heir);
    return handover ? [[write, handover]] : [];
  });
}

/**
 * Another tab may be sending a stored write at this moment, and the heir would then have its change a second time. So
 * that one is taken over only in a turn, when this tab knows.
 */
export function coalesce(outbox: Outbox, heir: Write, isInTurn: boolean): void {
  const { queue, traffic, journal } = outbox;
  const last = queue.writes[indexFor(heir, queue.writes) - 2];
  if (!last || !(heir.handler as WriteHandler).definition.options.coalesce || !isOfSameMutation(outbox, last, heir))
    return;
  const isBeingChecked = traffic.inFlight.has(last) || isAboutToGo(last);
  const isUntried = last.progress.attempts === 0 && last.status === "queued" && !isBeingChecked;
  if (isUntried && (isInTurn || !journal.durable || last.disk.name === "unstored")) absorb(outbox, last, heir);
}

export function isOfSameMutation(outbox: Outbox, write: Write, other: Write): boolean {
  if (!write.isUsable || write.slots[0] !== other.slots[0]) return false;
  const mutation = outbox.handlerOf(write)?.mutation;
  return mutation !== undefined && mutation === outbox.handlerOf(other)?.mutation;
}

function absorb(outbox: Outbox, earlier: Write, heir: Write): Handover | undefined {
  const slot = heir.slots[0]!;
  const handover = afterUndo(earlier, slot);
  const next = (field: string): Write | undefined => nextInChain(outbox, earlier, slot, field);
  const isBuiltOn = ([field, value]: [string, unknown]): boolean =>
    !next(field) || same(partOf(next(field)!, slot).previous[field], value);
  if (!Object.entries(handover.from).every(isBuiltOn)) return undefined;

  const left = filterFields(handover.from, (field) => !next(field));
  if (!isEmpty(left)) revise(outbox, heir, slot, withValues(partOf(heir, slot), { changes: left, previous: left }));
  handOver(outbox, earlier, handover, "all");
  outbox.settlement.merge(earlier, heir);
  return handover;
}
