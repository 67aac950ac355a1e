import type { Clock } from "./clock";

/**
 * A moment at which a page can die.
 * - `open`, `begin`: before a database opens, before a transaction's first request.
 * - `commit`, `committed`: just before a writing transaction is durable, and just after, before the page hears of it.
 * - `request`, `response`: before a request leaves, and after the server has acted, before the page hears of it.
 */
export type Boundary = "open" | "begin" | "commit" | "committed" | "request" | "response";

/** The process behind one tab. Whatever enters or leaves the tab passes through it, so it can be frozen or killed. */
export class Page {
  alive = true;
  /** Every boundary that the page has reached, in order. */
  readonly boundaries: Boundary[] = [];
  #frozenTasks?: (() => void)[];
  #onDeath: (() => void)[] = [];
  #fuse?: { left: number; kinds: Boundary[] };

  constructor(
    readonly id: string,
    readonly clock: Clock,
  ) {}

  /** Runs `task` in a later turn: never if the page is dead by then, and after the thaw if it is frozen. */
  post(task: () => void) {
    this.clock.touch();
    setImmediate(() => this.run(task));
  }

  /** Like `post`, but at once if the page is running. */
  run(task: () => void) {
    if (!this.alive) return;
    this.clock.touch();
    if (this.#frozenTasks) this.#frozenTasks.push(task);
    else task();
  }

  /** Passes a boundary, and says whether the page survived it. */
  reach(boundary: Boundary) {
    if (!this.alive) return false;
    this.boundaries.push(boundary);
    const fuse = this.#fuse;
    if (fuse && (fuse.kinds.length === 0 || fuse.kinds.includes(boundary)) && --fuse.left === 0) this.crash();
    return this.alive;
  }

  /** Kills the page at the `nth` boundary from now, counting from 1, and only the given kinds if there are any. */
  crashAt(nth: number, ...kinds: Boundary[]) {
    this.#fuse = { left: nth, kinds };
  }

  /** Kills the page with no warning: its transactions abort, its locks go, and it neither hears nor says any more. */
  crash() {
    if (!this.alive) return;
    this.alive = false;
    this.clock.touch();
    for (const release of this.#onDeath.splice(0)) release();
  }

  onDeath(release: () => void) {
    this.#onDeath.push(release);
  }

  /** Stops messages, lock grants and network traffic, both ways. The page keeps the locks that it holds. */
  freeze() {
    this.#frozenTasks ??= [];
  }

  thaw() {
    const tasks = this.#frozenTasks ?? [];
    this.#frozenTasks = undefined;
    for (const task of tasks) this.post(task);
  }
}
