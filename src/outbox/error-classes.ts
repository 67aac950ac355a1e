// What an error means for a stored write. docs/offline.md has this as a table.
import { onlineManager } from "@tanstack/react-query";
import { guarded, requireOneOf } from "../values/errors.js";
import type { Answer } from "./attempt.js";
import { errorIn, isUnanswered, isUnparsable, retryAfter, statusOf } from "./http-errors.js";
import type { ErrorClass, OutboxOptions } from "./options.js";
import { backoff, delayAfter, shortestPause, shouldRetry, type Verdict } from "./retries.js";
import type { Write } from "./write.js";
import type { Lessons } from "./write-state.js";

/** The app's classes, and two that get a few more tries: an `unclear` error, and a 409 from a server that may be `busy`. */
type DefaultClass = ErrorClass | "unclear" | "busy";

const CLASSES = ["wait", "hold", "fail", "confirm"];
const OUTAGES = [408, 425, 429, 502, 503, 504, 511];
const EXPIRED_LOGINS = [401, 419, 440];
const GONE = [404, 410];
/** The 5xx that say that the request was not looked at. */
const TURNED_AWAY = [503, 511];

const MAX_UNCLEAR = 5;
const MAX_CONFLICTS = 5;
const PAUSE_AFTER_FIRST_CONFLICT = 1000;
/** A timer and the wall clock may differ by this much. */
const TIMER_SLACK = 50;

function classify(write: Write, error: Error, status: number | undefined): DefaultClass {
  const { hasWaited, mayHaveArrived } = write.progress;
  const unclearIfWaited = hasWaited ? "unclear" : "fail";
  if (status === undefined) {
    if (isUnanswered(error) || !onlineManager.isOnline()) return "wait";
    return isUnparsable(error) ? "unclear" : unclearIfWaited;
  }
  if (OUTAGES.includes(status) || (status >= 520 && status <= 530)) return "wait";
  if (EXPIRED_LOGINS.includes(status)) return "hold";
  if (GONE.includes(status) && write.kind === "delete" && (hasWaited || mayHaveArrived)) return "confirm";
  if (status === 409) return "busy";
  return status >= 400 && status < 500 ? "fail" : unclearIfWaited;
}

export function judge(write: Write, answer: Answer, { classifyError }: OutboxOptions, proposed?: Verdict): Verdict {
  const error = answer.error ?? errorIn(answer.result);
  if (!error) return { next: "confirm", answer: { result: answer.result } };

  const { settings, hasFromResult } = write.handler!;
  const { mayHaveArrived } = write.progress;
  const status = errorStatusOf(error);
  const facts = { error, timedOut: answer.timedOut, mayHaveArrived: mayHaveBeenApplied(status) };
  const waitingPause = (): number =>
    retryAfter(error) ?? Math.max(delayAfter(settings, write.rounds - 1, error), shortestPause(write));
  const byAppRetry = (lessons?: Lessons): Verdict => {
    const pause = (failures: number): number | undefined =>
      shouldRetry(settings, failures, error) ? delayAfter(settings, failures, error) : undefined;
    return spend(write, "fail", pause, { ...facts, ...lessons }) ?? { next: "fail", ...facts };
  };

  // A slip in `classifyError` must not cost the write, so what is no class leaves it to the default.
  const chosen = guarded(() => {
    const given = classifyError?.(error, write.handle) || undefined;
    requireOneOf("classifyError()", given, CLASSES);
    return given;
  }) as ErrorClass | undefined;
  if (proposed && !chosen) return proposed;
  switch (chosen ?? classify(write, error, status)) {
    case "confirm":
      // Only the answer could tell such a create its id.
      return write.kind === "create" && hasFromResult ? byAppRetry() : { next: "confirm" };
    case "hold":
      return { next: "tryAgain", ...facts, pause: "held", hasWaited: true };
    case "wait":
      return { next: "tryAgain", ...facts, pause: waitingPause(), hasWaited: true };
    case "busy": {
      // A first 409 is always asked again: a browser repeats a request by itself when a kept-alive connection drops.
      const pause = (conflicts: number): number | undefined => {
        if (mayHaveArrived) return conflicts < MAX_CONFLICTS ? waitingPause() : undefined;
        return conflicts === 0 ? PAUSE_AFTER_FIRST_CONFLICT : undefined;
      };
      return spend(write, "busy", pause, facts) ?? byAppRetry();
    }
    case "unclear": {
      // An error with no status can come after the server has made the row, and each repeat would make one more.
      const wouldDouble = status === undefined && mayMakeRows(write) && !answer.guardsRepeats;
      if (settings.retry !== undefined || wouldDouble) return byAppRetry({ hasWaited: true });
      const pause = (count: number): number | undefined =>
        count < MAX_UNCLEAR ? Math.max(backoff(count + 1), retryAfter(error) ?? 0) : undefined;
      return spend(write, "unclear", pause, { ...facts, hasWaited: true }) ?? { next: "fail", ...facts };
    }
    case "fail":
      return byAppRetry();
  }
}

/**
 * Takes one retry from a class's budget. `nextPause` gets the number taken so far, and gives `undefined` once it is used
 * up. Budgets are spent by time: an attempt that a focus or a reload brought forward is free, and its pause goes on.
 */
function spend(
  { progress: { spent, lastSpending: last } }: Write,
  errorClass: DefaultClass,
  nextPause: (spent: number) => number | undefined,
  facts: Lessons & { error: Error },
): Verdict | undefined {
  const now = Date.now();
  const left = last?.errorClass === errorClass && now >= last.at ? last.at + last.pause - now : 0;
  if (left > TIMER_SLACK) return { next: "tryAgain", ...facts, pause: left };
  const pause = nextPause(spent[errorClass] ?? 0);
  return pause === undefined
    ? undefined
    : { next: "tryAgain", ...facts, pause, spending: { errorClass, at: now, pause } };
}

function mayMakeRows({ mutationKind }: Write): boolean {
  return mutationKind === "create" || mutationKind === "action";
}

/** A 0 or a 2xx on an error says nothing about what went wrong. */
function errorStatusOf(error: Error): number | undefined {
  const status = statusOf(error) ?? 0;
  return status >= 300 ? status : undefined;
}

function mayHaveBeenApplied(status: number | undefined): boolean {
  if (status === undefined || status === 408) return true;
  return (status < 400 || status >= 500) && !TURNED_AWAY.includes(status);
}
