import { guarded } from "../values/errors.js";
import { type Answer, LONGEST_TIMER } from "./attempt.js";
import type { Settings } from "./handler.js";
import type { Write } from "./write.js";
import type { Lessons } from "./write-state.js";

/** What comes after an attempt. A write that is confirmed by an error has no `answer`. */
export type Verdict =
  | { next: "confirm"; answer?: { result: unknown } }
  | ({ next: "tryAgain"; error: Error; pause: number | "held" } & Lessons)
  /** `keep` is for a write that stays whatever its `errorStrategy`. */
  | ({ next: "fail" | "keep"; error: Error } & Lessons);

/** For a write that is not stored: every error is a failure, and only the mutation's `retry` tries it again. */
export function judgeAsFailure({ handler, progress }: Write, { result, error }: Answer, proposed?: Verdict): Verdict {
  if (proposed) return proposed;
  if (!error) return { next: "confirm", answer: { result } };
  const { settings } = handler!;
  const failures = progress.spent.fail ?? 0;
  if (!shouldRetry(settings, failures, error)) return { next: "fail", error };
  const pause = delayAfter(settings, failures, error);
  return { next: "tryAgain", error, pause, spending: { errorClass: "fail", at: Date.now(), pause } };
}

export function shouldRetry({ retry = 0 }: Settings, failures: number, error: Error): boolean {
  if (typeof retry === "function") return Boolean(guarded(() => retry(failures, error)));
  return retry === true || failures < Number(retry);
}

/** The mutation's `retryDelay`, else our own backoff. */
export function delayAfter({ retryDelay }: Settings, count: number, error: Error): number {
  const chosen = typeof retryDelay === "function" ? guarded(() => retryDelay(count, error)) : retryDelay;
  return typeof chosen === "number" && chosen >= 0 ? Math.min(chosen, LONGEST_TIMER) : backoff(count);
}

/** A request that was out when the network came back says nothing about it now, so its outage earns no pause. */
export function pauseAfter(verdict: Verdict & { next: "tryAgain" }, isPredated: boolean): number | "held" {
  const { mayHaveArrived, pause, spending } = verdict;
  return isPredated && mayHaveArrived && pause !== "held" && !spending ? 0 : pause;
}

/** A second that doubles up to 30, less up to a quarter so that clients spread out. */
export function backoff(count: number): number {
  return Math.round(Math.min(1000 * 2 ** count, 30_000) * (1 - Math.random() / 4));
}

/** However short the app's delays are, a write that is tried for days must not spin. */
export function shortestPause({ rounds }: Write): number {
  return Math.min(Math.floor(2 ** (rounds - 3)), 1000);
}
