import { Window } from "happy-dom";

// React and TanStack look for a window when they load, so this module is imported before them.
const window = new Window();
Object.assign(globalThis, {
  window,
  document: window.document,
  dispatchEvent: ({ type }: Event) => window.dispatchEvent(new window.Event(type)),
});
// From Node 21 on there is a `navigator` already, which can't be assigned to.
Object.defineProperty(globalThis, "navigator", { value: window.navigator, configurable: true, writable: true });
