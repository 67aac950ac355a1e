import isNetworkError from "is-network-error";
import { guarded } from "../values/errors.js";
import { statusOf } from "./attempt.js";
import { delayAfter, LONGEST_TIMER } from "./backoff.js";
import type { Verdict } from "./journal.js";
import type { Write } from "./write.js";

/** `wait` tries again later, `hold` stops the outbox until `resume()`, and `fail` leads to the error strategy. */
export type ErrorClass = "wait" | "hold" | "fail";

const TRANSIENT_STATUSES = [408, 425, 429, 502, 503, 504];
/** A gateway may have passed the request on before it gave up. */
const UNCERTAIN_STATUSES = [408, 502, 504];
const NETWORK_CODES =
  /^(ERR_(NETWORK|CANCELED)|ETIMEDOUT|ECONN(ABORTED|REFUSED|RESET)|ENOTFOUND|EAI_AGAIN|E(NET|HOST)(UNREACH|DOWN)|EPIPE|UND_ERR_(SOCKET|\w+_TIMEOUT))$/;
/** A server answers 409 while it is still busy with an earlier request of the same idempotency key. */
const MAX_CONFLICTS = 5;

function isUnanswered(error: unknown, depth = 0): boolean {
  const { name, code, cause } = Object(error) as { name?: unknown; code?: unknown; cause?: unknown };
  if (isNetworkError(error) || ["TimeoutError", "NetworkError", "AbortError"].includes(name as string)) return true;
  if (typeof code === "string" && NETWORK_CODES.test(code)) return true;
  return cause !== undefined && depth < 5 && isUnanswered(cause, depth + 1);
}

function retryAfter(error: unknown): number | undefined {
  type WithHeaders = { headers?: { get?(name: string): unknown } & Record<string, unknown> };
  const { headers = (Object(error) as { response?: WithHeaders }).response?.headers } = Object(error) as WithHeaders;
  const value = headers?.get?.("retry-after") ?? headers?.["retry-after"] ?? headers?.["Retry-After"];
  if ((typeof value !== "string" && typeof value !== "number") || value === "") return undefined;
  const delay = Number.isNaN(Number(value)) ? Date.parse(String(value)) - Date.now() : Number(value) * 1000;
  return delay > 0 ? Math.min(delay, LONGEST_TIMER) : undefined;
}

export function judge(write: Write, error: Error): Verdict {
  const { unanswered, conflicts, tries } = write.progress;
  const status = statusOf(error) || undefined;
  const isBusy = status === 409 && unanswered && conflicts < MAX_CONFLICTS;
  const isTransient = status === undefined ? isUnanswered(error) : isBusy || TRANSIENT_STATUSES.includes(status);
  const chosen = guarded(() => write.outbox.options.classifyError?.(error));
  const errorClass = chosen ?? (status === 401 ? "hold" : isTransient ? "wait" : "fail");

  if (errorClass === "hold") return { pause: "held" };
  if (errorClass !== "wait") return "fail";
  // However short `retryDelay` is, a write that waits for days must not spin.
  const shortest = Math.min(Math.floor(2 ** (tries - 3)), 1000);
  return {
    pause: retryAfter(error) ?? Math.max(delayAfter(write.handler!.settings, tries - 1, error), shortest),
    unanswered: unanswered || status === undefined || UNCERTAIN_STATUSES.includes(status),
    conflicts: conflicts + Number(isBusy),
  };
}
