import { focusManager, onlineManager } from "@tanstack/react-query";
import { IDBKeyRange } from "fake-indexeddb";
import { onTestFinished, vi } from "vitest";
import { Channels } from "./channels";
import { Clock } from "./clock";
import { Disk } from "./disk";
import { Locks } from "./locks";
import { Network } from "./network";
import { Page } from "./page";
import type { PageEvents } from "./page-events";
import { Server, type ServerOptions } from "./server";

export interface BrowserOptions extends ServerOptions {
  /** What this browser lacks. */
  without?: ("indexedDB" | "locks" | "BroadcastChannel")[];
  /** A server of the test's own, in place of one made from these options. */
  server?: Server;
  /** Makes this another device: it shares that browser's clock and server, and closes with it. */
  beside?: Browser;
}

/**
 * One browser profile and the server that it talks to. It takes over the timers, so only one is open at a time,
 * apart from those that are opened `beside` it.
 */
export class Browser {
  static #current?: Browser;

  readonly clock: Clock;
  readonly disk = new Disk();
  readonly locks = new Locks();
  readonly channels = new Channels();
  readonly server: Server;
  readonly network: Network;
  /** The next page's own `window` and `document`, if it needs them. */
  nextEvents?: PageEvents;
  /** The open pages, and how many there have been, in this browser and those beside it. */
  readonly #pages: { open: Set<Page>; count: number };
  readonly #navigator: object;
  #without: string[];

  constructor({ without = [], server, beside, ...serverOptions }: BrowserOptions = {}) {
    if (!beside) {
      Browser.#current?.close();
      Browser.#current = this;
    }
    this.clock = beside?.clock ?? new Clock(new Date("2030-01-15T12:00:00Z"));
    this.server = beside?.server ?? server ?? new Server(serverOptions);
    this.#pages = beside ? beside.#pages : { open: new Set(), count: 0 };
    this.#without = without;
    const network = (this.network = new Network(this.server));
    this.#navigator = {
      userAgent: "Fake",
      get onLine() {
        return network.onLine;
      },
    };
    if (!beside) vi.stubGlobal("navigator", this.#navigator);
  }

  newPage() {
    // TanStack starts as online on every load, whatever the browser says. Open pages share its one manager.
    if (this.#pages.open.size === 0) onlineManager.setOnline(true);
    const page = new Page(`tab-${++this.#pages.count}`, this.clock);
    this.#pages.open.add(page);
    page.onDeath(() => this.#pages.open.delete(page));
    return page;
  }

  /** Runs `start` with the page's storage, locks and channels as the globals. The persister keeps what it finds. */
  withGlobalsOf<T>(page: Page, start: () => T): T {
    const offer = (name: string, view: unknown) => (this.#without.includes(name) ? undefined : view);
    const outer = navigator;
    if (this !== Browser.#current) vi.stubGlobal("navigator", this.#navigator);
    vi.stubGlobal("IDBKeyRange", offer("indexedDB", IDBKeyRange));
    vi.stubGlobal("indexedDB", offer("indexedDB", this.disk.viewFor(page)));
    vi.stubGlobal("BroadcastChannel", offer("BroadcastChannel", this.channels.viewFor(page)));
    Object.assign(navigator, { locks: offer("locks", this.locks.viewFor(page)) });
    try {
      return this.nextEvents ? this.nextEvents.around(start) : start();
    } finally {
      this.nextEvents = undefined;
      vi.stubGlobal("indexedDB", undefined);
      vi.stubGlobal("BroadcastChannel", undefined);
      Object.assign(navigator, { locks: undefined });
      vi.stubGlobal("navigator", outer);
    }
  }

  /** The user comes back to the window. */
  focus() {
    focusManager.setFocused(false);
    focusManager.setFocused(true);
  }

  hide() {
    focusManager.setFocused(false);
  }

  /** Kills every page and gives the real timers and globals back. */
  close() {
    if (Browser.#current !== this) return;
    Browser.#current = undefined;
    for (const page of this.#pages.open) page.crash();
    onlineManager.setOnline(true);
    focusManager.setFocused(undefined);
    vi.unstubAllGlobals();
    vi.useRealTimers();
  }
}

/** A browser that closes when the test ends. */
export function openBrowser(options?: BrowserOptions) {
  const browser = new Browser(options);
  onTestFinished(() => browser.close());
  return browser;
}
