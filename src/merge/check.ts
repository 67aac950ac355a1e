// What happens between a write's turn and its request: fetch the server's record, compare, and merge or stop.
import type { Delivery } from "../entities/ambient.js";
import { allFields, fieldsOf, isData, trackedFields } from "../entities/hydration.js";
import { isOnServer, type Layer } from "../entities/layers.js";
import { same } from "./same.js";
import { StandIns } from "../mutations/detached-copy.js";
import { serverValuesUnder, type WriteHandler } from "../mutations/write-handler.js";
import type { Answer } from "../outbox/attempt.js";
import type { WriteContext } from "../outbox/handler.js";
import { errorIn, statusOf } from "../outbox/http-errors.js";
import type { Outbox } from "../outbox/outbox.js";
import { pauseAfter, type Verdict } from "../outbox/retries.js";
import type { Reply } from "../outbox/exchange.js";
import type { MergeNotes } from "../outbox/write-state.js";
import type { Write } from "../outbox/write.js";
import { extendContext } from "../queries/context.js";
import { equal } from "../values/equal.js";
import { guarded, report } from "../values/errors.js";
import { isEmpty } from "../values/kinds.js";
import { carryOn } from "./chain.js";
import { compare } from "./compare.js";
import { ConflictError } from "./conflict-error.js";
import { deliveryFor, isContradicted, takeIn } from "./latest.js";
import { note, revise } from "./revise.js";
import { strategyOf } from "./strategy.js";

const GONE = [404, 410];
const STALE = [409, 412];
const MAX_STALE_ANSWERS = 5;
/** How often to ask in a row while pushes keep coming. After that, they count as the latest. */
const MAX_FETCHES = 3;

/** What `fetchLatest` found. There is no `record` if the entity is deleted. */
interface Latest {
  record: Layer | undefined;
  delivery: Delivery;
  reply: Reply;
  tries: number;
}

/** A fetched record is good for the next turn only: in it the write is compared, merged and claimed in one step. */
const fetched = new WeakMap<Write, Latest>();

export function mayGoNow(outbox: Outbox, write: Write): boolean {
  const latest = fetched.get(write);
  fetched.delete(write);
  const isUnsure =
    latest?.record && latest.tries < MAX_FETCHES && isContradicted(write, latest.record, latest.delivery);
  if (latest && !isUnsure) return merge(outbox, write, latest);
  fetchLatest(outbox, write, (latest?.tries ?? 0) + 1);
  return false;
}

/** Whether a write has its record, and only waits for the next turn. */
export function isAboutToGo(write: Write): boolean {
  return fetched.has(write);
}

/** Notes what an answer to `mutationFn` says about the server. A 409 or a 412 calls for another fetch and merge. */
export function answered(outbox: Outbox, write: Write, answer: Answer): Verdict | undefined {
  const error = answer.error ?? (outbox.journal.durable && write.persist ? errorIn(answer.result) : undefined);
  if (!error) return undefined;
  const status = statusOf(error) ?? 0;
  const isRefusal = status >= 400 && status < 500;
  const staleAnswers = STALE.includes(status) ? (write.progress.merge?.staleAnswers ?? 0) + 1 : 0;
  // A request that was given up may land after the next fetch. Where reads may lag, that fetch may miss any request.
  const mayEscapeFetch = answer.timedOut || (!isRefusal && write.map.hasVersions);
  const requestsOut = (write.progress.merge?.requestsOut ?? 1) - (mayEscapeFetch ? 0 : 1);
  note(outbox, write, { inDoubt: !isRefusal || requestsOut > 0, requestsOut, staleAnswers });
  if (!staleAnswers) return undefined;
  outbox.ledger.advance(write, { type: "payloadChanged" });
  // A browser repeats a request by itself when a kept-alive connection drops, and a 409 may be the answer to that.
  const lessons = { error, mayHaveArrived: status === 409 };
  return staleAnswers < MAX_STALE_ANSWERS ? { next: "tryAgain", pause: 0, ...lessons } : { next: "keep", ...lessons };
}

function fetchLatest(outbox: Outbox, write: Write, tries: number): void {
  const { sender, ledger } = outbox;
  let delivery: Delivery;
  const send = (context: WriteContext): unknown => {
    delivery = deliveryFor(write);
    const appContext = (write.handler as WriteHandler).directory.catalog.context;
    return strategyOf(outbox, write)!.fetchLatest(extendContext(appContext, { write: context }));
  };
  sender.ask(write, { pinned: undefined, send }, (reply) => {
    const { result } = reply.answer;
    const error = reply.answer.error ?? errorIn(result);
    if (error && !GONE.includes(statusOf(error)!)) return checkFailed(outbox, write, error, reply);
    try {
      const latest = {
        record: error || result === null ? undefined : takeIn(write, result, delivery),
        delivery,
        reply,
        tries,
      };
      fetched.set(write, latest);
      ledger.afterCommit(() => fetched.get(write) === latest && fetched.delete(write));
    } catch (mistake) {
      report(mistake);
      sender.carryOut(write, { next: "keep", error: mistake as Error }, reply);
    }
  });
}

/** The error has the class that it would have from `mutationFn`, but nothing was sent. */
function checkFailed({ sender, ledger }: Outbox, write: Write, error: Error, reply: Reply): void {
  ledger.advance(write, { type: "checkFailed" });
  const verdict = sender.judge(write, { ...reply.answer, error });
  if (verdict.next === "confirm") return sender.carryOut(write, { next: "keep", error }, reply);
  const delay = verdict.next === "tryAgain" && { pause: pauseAfter(verdict, reply.isPredated) };
  sender.carryOut(write, { ...verdict, ...delay, mayHaveArrived: false }, reply);
}

/** Tells whether there is something to send now. */
function merge(outbox: Outbox, write: Write, { record, reply }: Latest): boolean {
  const slot = write.slots[0]!;
  const part = write.parts.get(slot)!;
  // With `$version`, a record that is no newer than a pushed delete doesn't undo it.
  const isDeleted = !record || !isOnServer(slot.layers);
  if (isDeleted && !isEmpty(part.changes)) return stop(outbox, write, { fields: [], deleted: true }, undefined, reply);

  const theirs = serverValuesUnder(write);
  const { changes, previous, disputed, errors } = compare(outbox, write, theirs);
  errors.forEach(report);
  if (disputed.length) return stop(outbox, write, { fields: disputed, deleted: false }, errors[0], reply);

  const merged = Object.keys(changes).filter((field) => !equal(changes[field], part.changes[field]));
  const isOnServerAlready = equal(changes, theirs);
  const hasNewBase =
    part.maybeSent || Object.keys(previous).some((field) => !same(previous[field], part.previous[field]));
  // A write that ends here keeps its base, which tells the failed writes that it was made on from those that it lacks.
  if (merged.length || (hasNewBase && !isOnServerAlready)) revise(outbox, write, slot, { changes, previous });
  for (const field of merged) carryOn(outbox, write, slot, field, "all", true);
  if (isOnServerAlready) {
    outbox.sender.carryOut(write, { next: "confirm" }, reply);
    return false;
  }
  if (!isAsPinned(write)) outbox.ledger.advance(write, { type: "payloadChanged" });
  if (write.progress.merge?.inDoubt !== false) note(outbox, write, { inDoubt: false });
  return true;
}

function stop(
  outbox: Outbox,
  write: Write,
  conflict: NonNullable<MergeNotes["conflict"]>,
  cause: Error | undefined,
  reply: Reply,
): false {
  const entity = `${write.entityName} ${JSON.stringify(write.slots[0]!.id)}`;
  const what = conflict.deleted ? `${entity} was deleted` : `${conflict.fields.join(", ")} of ${entity} changed`;
  const message = `[mobx-query] ${what} on the server, so this write was not sent. Answer its \`$sync.conflict\`.`;
  note(outbox, write, { conflict });
  outbox.sender.carryOut(write, { next: "keep", error: new ConflictError(message, cause && { cause }) }, reply);
  return false;
}

/** Whether `mutationFn`'s copy would be the same now as it was under the write's id. */
function isAsPinned(write: Write): boolean {
  const { pinned, attempts } = write.progress;
  if (!attempts || typeof pinned !== "object") return true;
  const slot = write.slots[0]!;
  const isSame = (): boolean => {
    const [before, now] = [pinned, undefined].map((pins) => new StandIns(write, pins).of(slot)!);
    // The other fields hold services, queries and mutations.
    const isValue = (field: string): boolean => trackedFields(now!).includes(field) || isData(fieldsOf(now!)[field]);
    return allFields(now!).every((field) => !isValue(field) || same(fieldsOf(now!)[field], fieldsOf(before!)[field]));
  };
  return pinned.some((pin) => pin.slot.current === slot) && guarded(isSame) === true;
}
