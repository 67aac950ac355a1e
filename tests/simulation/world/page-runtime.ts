import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileFunction } from "node:vm";
import * as mobx from "mobx";
import * as mobxReact from "mobx-react-lite";
import * as react from "react";
import * as reactDom from "react-dom/client";
import * as jsxRuntime from "react/jsx-runtime";
import type { Page } from "../../support/page";
import type * as PageCode from "../page";

/** These set no timers that matter, and are slow to load, so pages share them. */
const SHARED: Record<string, unknown> = {
  mobx,
  "mobx-react-lite": mobxReact,
  react,
  "react-dom/client": reactDom,
  "react/jsx-runtime": jsxRuntime,
};

const filename = join(dirname(process.argv[1]), "page.cjs");
const parameters = ["module", "require", "setTimeout", "clearTimeout"];
const load = compileFunction(readFileSync(filename, "utf8"), parameters, { filename });

/**
 * One copy of the library and TanStack Query, with timers of its own: they wait while its page is frozen, and stop
 * when it dies. Loading a copy is slow, so a later page takes it over once nothing of the dead one can run.
 */
export class PageRuntime {
  static #free: PageRuntime[] = [];
  static #loaded = 0;

  readonly code: typeof PageCode;
  readonly #number = ++PageRuntime.#loaded;
  readonly #timers = new Set<unknown>();
  #page?: Page;

  static take() {
    const runtime = this.#free.sort((a, b) => a.#number - b.#number).shift() ?? new PageRuntime();
    runtime.#page = undefined;
    // TanStack starts as online on every load, whatever the browser says.
    runtime.code.onlineManager.setOnline(true);
    return runtime;
  }

  private constructor() {
    const module = { exports: {} };
    load(module, (name: string) => SHARED[name], this.#setTimeout, this.#clearTimeout);
    this.code = module.exports as typeof PageCode;
    // The tab passes the browser's events on, so that a frozen one hears them late.
    this.code.onlineManager.setEventListener(() => undefined);
  }

  runIn(page: Page) {
    this.#page = page;
    page.onDeath(() => {
      for (const timer of this.#timers) this.#clearTimeout(timer);
      setImmediate(() => PageRuntime.#free.push(this));
    });
  }

  readonly #setTimeout = (callback: () => void, delay?: number) => {
    if (this.#page?.alive === false) return undefined;
    const fire = () => this.#timers.delete(timer) && callback();
    const timer = setTimeout(() => this.#page!.run(fire), delay);
    this.#timers.add(timer);
    return timer;
  };

  readonly #clearTimeout = (timer: any) => {
    this.#timers.delete(timer);
    clearTimeout(timer);
  };
}
