import { Window } from "happy-dom";

// React and TanStack look for a window when they load, so this module is imported before them.
const window = new Window();
Object.assign(globalThis, {
  window,
  document: window.document,
  navigator: window.navigator,
  dispatchEvent: ({ type }: Event) => window.dispatchEvent(new window.Event(type)),
});
