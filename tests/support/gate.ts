/** Holds tasks back until the test lets them go. */
export class Gate {
  #waiting: (() => void)[] = [];
  isOpen = false;

  /** Whether anything is waiting here. */
  get reached() {
    return this.#waiting.length > 0;
  }

  pass(task: () => void) {
    if (this.isOpen) task();
    else this.#waiting.push(task);
  }

  /** Resolves once the gate is released: for a `mutationFn` or `queryFn` that should take its time. */
  wait() {
    return new Promise<void>((resolve) => this.pass(resolve));
  }

  release() {
    this.isOpen = true;
    for (const task of this.#waiting.splice(0)) task();
  }
}
