import { vi } from "vitest";

/** Turns of the event loop with no activity after which nothing is under way. Opening a database takes six. */
const QUIET_TURNS = 10;
/** Timers this short are a way to yield or to batch, so `settle` runs them. Longer ones wait for `advance`. */
const SHORT_TIMER_MS = 20;
const MAX_ROUNDS = 100_000;

const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** Fake `setTimeout` and `Date`. `setImmediate` stays real: it drives the fake disk, locks, channels and network. */
export class Clock {
  /** Hears the running count of tasks, so that a caller can stop an app that never comes to rest. */
  onActivity?: (count: number) => void;
  #activity = 0;
  #shortTimers = new Set<unknown>();

  constructor(now: number | Date) {
    vi.useFakeTimers({ now, toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date"] });
    const { setTimeout, clearTimeout } = globalThis;
    vi.stubGlobal("setTimeout", (callback: (...args: unknown[]) => void, delay = 0, ...args: unknown[]) => {
      const timer = setTimeout(() => {
        this.#shortTimers.delete(timer);
        this.touch();
        callback(...args);
      }, delay);
      if (delay <= SHORT_TIMER_MS) this.#shortTimers.add(timer);
      return timer;
    });
    vi.stubGlobal("clearTimeout", (timer: any) => {
      this.#shortTimers.delete(timer);
      clearTimeout(timer);
    });
  }

  /** Tells `settle` that something happened, so that more may follow. */
  touch() {
    this.#activity++;
    this.onActivity?.(this.#activity);
  }

  /** Runs everything that needs no waiting: transactions, messages, requests, renders and short timers. */
  async settle() {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      await this.#runTasks();
      if (this.#shortTimers.size === 0) return;
      vi.advanceTimersToNextTimer();
    }
    throw new Error("The app never comes to rest: short timers keep setting each other.");
  }

  /** Lets `ms` pass, settling after each timer that falls due. */
  async advance(ms: number) {
    let over = false;
    setTimeout(() => (over = true), ms);
    await this.settle();
    while (!over) {
      vi.advanceTimersToNextTimer();
      await this.settle();
    }
  }

  /** Moves `Date` forward or back, and fires no timer: a changed system clock, or days with the app closed. */
  jump(ms: number) {
    vi.setSystemTime(Date.now() + ms);
  }

  /** Settles, then gives the promise's value. Throws if it is still pending, where a bare `await` would hang. */
  async until<T>(promise: Promise<T>): Promise<T> {
    const outcome = track(promise);
    await this.settle();
    if (outcome.status === "pending") throw new Error("The promise is still pending with nothing left to run.");
    return promise;
  }

  async #runTasks() {
    for (let quiet = 0; quiet < QUIET_TURNS;) {
      const before = this.#activity;
      await nextTurn();
      quiet = before === this.#activity ? quiet + 1 : 0;
    }
  }
}

/** A promise's state as data, for asserting that it has or hasn't settled yet. */
export function track<T>(promise: Promise<T>) {
  const outcome: { status: "pending" | "resolved" | "rejected"; value?: T; error?: any } = { status: "pending" };
  promise.then(
    (value) => Object.assign(outcome, { status: "resolved", value }),
    (error) => Object.assign(outcome, { status: "rejected", error }),
  );
  return outcome;
}

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
