import { QueryClientProvider, type QueryClient } from "@tanstack/react-query";
import { observer } from "mobx-react-lite";
import { createElement, Fragment, StrictMode, Suspense } from "react";
import { createRoot } from "react-dom/client";
import type { Page } from "./page";

export interface Screen<T> {
  /** What the hook returned last: `undefined` before the first render, and while it is suspended. */
  readonly current: T;
  /** What it returned on every render. */
  readonly frames: T[];
  close(): void;
}

/** Keeps a hook mounted in an `observer` component, as an open screen does. Needs the happy-dom environment. */
export function mountScreen<T>(page: Page, queryClient: QueryClient, useValue: () => T, strict = false): Screen<T> {
  const frames: T[] = [];
  const View = observer(() => {
    page.clock.touch();
    frames.push(useValue());
    return null;
  });
  const root = createRoot(document.createElement("div"));
  const view = createElement(Suspense, null, createElement(View));
  const app = createElement(QueryClientProvider, { client: queryClient }, view);
  root.render(createElement(strict ? StrictMode : Fragment, null, app));
  page.onDeath(() => root.unmount());
  return {
    frames,
    get current() {
      return frames.at(-1)!;
    },
    close: () => root.unmount(),
  };
}
