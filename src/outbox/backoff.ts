import { guarded } from "../values/errors.js";
import type { Settings } from "./handler.js";

/** A longer timer would fire at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

export function shouldRetry({ retry = 0 }: Settings, failures: number, error: Error): boolean {
  if (typeof retry === "function") return Boolean(guarded(() => retry(failures, error)));
  return retry === true || failures < Number(retry);
}

/** The mutation's `retryDelay`, else a second that doubles up to 30, less up to a quarter so that clients spread out. */
export function delayAfter({ retryDelay }: Settings, count: number, error: Error): number {
  const chosen = typeof retryDelay === "function" ? guarded(() => retryDelay(count, error)) : retryDelay;
  if (typeof chosen === "number" && chosen >= 0) return Math.min(chosen, LONGEST_TIMER);
  return Math.round(Math.min(1000 * 2 ** count, 30_000) * (1 - Math.random() / 4));
}
