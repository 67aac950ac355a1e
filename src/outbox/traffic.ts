import { shortestPause } from "./retries.js";
import type { Write } from "./write.js";

/** The requests that this tab has out, and the pauses that it is leaving between attempts. */
export class Traffic {
  /** A request has met an expired login. Nothing is sent until `resume()`. */
  isHeld = false;
  /** A write that has left the queue stays here until its request answers, and keeps its place meanwhile. */
  readonly inFlight = new Map<Write, AbortController>();

  /** Those that were out when the network came back: if they fail, that says nothing about it now. */
  readonly predated = new WeakSet<AbortController>();
  readonly #sentAt = new Map<Write, number>();
  readonly #pauses = new Map<Write, ReturnType<typeof setTimeout>>();
  /** For each write, the attempt that was out, in any tab, when the app called `resume()`. */
  readonly #resumedDuring = new WeakMap<Write, number>();

  constructor(readonly wake: () => void) {}

  pause(write: Write, length: number | "held"): void {
    // A request that left before the login was renewed says nothing about the new one.
    if (length === "held" && this.#resumedDuring.get(write) === write.progress.attempts) {
      this.#resumedDuring.delete(write);
      length = shortestPause(write);
    }
    const end = (): void => this.pause(write, 0);
    clearTimeout(this.#pauses.get(write));
    this.#pauses.delete(write);
    if (length === "held") this.isHeld = true;
    else if (length > 0) this.#pauses.set(write, setTimeout(end, length));
    this.wake();
  }

  isPaused(write: Write): boolean {
    return this.#pauses.has(write);
  }

  endPauses(): void {
    for (const write of this.#pauses.keys()) this.pause(write, 0);
  }

  resume(writes: readonly Write[]): void {
    this.isHeld = false;
    const isOut = (write: Write): boolean => write.status === "sending" || this.inFlight.has(write);
    for (const write of writes.filter(isOut)) this.#resumedDuring.set(write, write.progress.attempts);
  }

  takeOff(write: Write): AbortController {
    const controller = new AbortController();
    this.inFlight.set(write, controller);
    this.#sentAt.set(write, Date.now());
    return controller;
  }

  /** For how long this tab has had a request out for a write, or 0. */
  timeInFlight(write: Write): number {
    return this.inFlight.has(write) ? Math.abs(Date.now() - this.#sentAt.get(write)!) : 0;
  }

  /** The request is over. */
  land(write: Write): void {
    this.inFlight.delete(write);
    this.#sentAt.delete(write);
    write.changed();
    this.wake();
  }

  /** Stops waiting for a request, and ignores whatever it ends with. */
  abandon(write: Write): void {
    const controller = this.inFlight.get(write);
    if (!controller) return;
    this.land(write);
    controller.abort();
  }
}
