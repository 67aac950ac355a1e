import { vi } from "vitest";
import { App, type AppOptions } from "./app";
import type { Browser } from "./browser";

type Listening = AddEventListenerOptions & { type: string; listener: () => void };

/** Opens the app with a `window` and a `document` of its own, so that it alone can be left, frozen and resumed. */
export async function openPage(browser: Browser, options: AppOptions = {}, { hasFreeze = true } = {}) {
  const listeners = new Set<Listening>();
  const addEventListener = (type: string, listener: () => void, more?: AddEventListenerOptions) =>
    void listeners.add({ type, listener, ...more });
  const ownDocument = { addEventListener, visibilityState: "visible", ...(hasFreeze && { onfreeze: null }) };

  const withGlobalsOf = browser.withGlobalsOf.bind(browser);
  vi.spyOn(browser, "withGlobalsOf").mockImplementationOnce((page, start) => {
    const { window, document } = globalThis;
    vi.stubGlobal("window", { addEventListener });
    vi.stubGlobal("document", ownDocument);
    try {
      return withGlobalsOf(page, start);
    } finally {
      vi.stubGlobal("window", window);
      vi.stubGlobal("document", document);
    }
  });
  const app = new App(browser, options);
  await app.settle();

  /** As in a browser, capturing listeners go first, and microtasks run after each listener. */
  async function fire(...types: string[]) {
    for (const type of types) {
      if (type === "visibilitychange") ownDocument.visibilityState = "hidden";
      if (type === "pageshow") ownDocument.visibilityState = "visible";
      for (const capture of [true, false]) {
        for (const entry of [...listeners]) {
          if (entry.type !== type || Boolean(entry.capture) !== capture || entry.signal?.aborted) continue;
          if (entry.once) listeners.delete(entry);
          entry.listener();
          for (let turn = 0; turn < 20; turn++) await Promise.resolve();
        }
      }
    }
    await app.settle();
  }
  return Object.assign(app, {
    fire,
    on: (type: string, listener: () => void) => addEventListener(type, listener, { once: true }),
  });
}
