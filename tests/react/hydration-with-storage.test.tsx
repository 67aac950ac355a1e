// @vitest-environment happy-dom
import { createReactContext } from "@mobx-query/core";
import { QueryClientProvider } from "@tanstack/react-query";
import { act } from "@testing-library/react";
import { observer } from "mobx-react-lite";
import { Suspense, useEffect } from "react";
import { hydrateRoot } from "react-dom/client";
import { renderToString } from "react-dom/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { App, openApp, type AppOptions } from "../support/app";
import { SECOND } from "../support/clock";

const notes = [{ id: "a", title: "Draft" }];
const { Provider } = createReactContext();

interface Props {
  app: App;
  onHydrated?: () => void;
}

const List = observer(({ app, onHydrated }: Props) => {
  useEffect(() => onHydrated?.(), [onHydrated]);
  return app.store.notes.all.useSuspenseQuery().map((note) => <p key={note.id}>{note.title}</p>);
});

function Page(props: Props) {
  return (
    <QueryClientProvider client={props.app.queryClient}>
      <Provider client={props.app.client}>
        <Suspense>
          <List {...props} />
        </Suspense>
      </Provider>
    </QueryClientProvider>
  );
}

/** A visit that follows one with two unsent writes. React gets to the page long after the disk could have answered. */
async function hydrateLate(persister: AppOptions["persister"], onHydrated?: () => void) {
  const earlier = await openApp({ notes, home: false });
  await earlier.refetch();
  earlier.network.goOffline();
  earlier.note("a").rename("Final");
  earlier.createNote({ id: "b", title: "New" });
  await earlier.close();
  const [server, app] = [false as const, persister].map(
    (persister) => new App(earlier.browser, { home: false, persister }),
  );
  for (const { store } of [server, app]) store.notes.all.setQueryData(notes);
  const container = document.createElement("div");
  container.innerHTML = renderToString(<Page app={server} />);
  await app.settle();

  const onRecoverableError = vi.fn();
  const root = await act(async () => hydrateRoot(container, <Page {...{ app, onHydrated }} />, { onRecoverableError }));
  onTestFinished(() => act(() => root.unmount()));
  await act(() => app.settle());
  return { mismatches: onRecoverableError.mock.calls, text: container.textContent };
}

test("with restoreAfter, a page hydrates with no mismatch, and then shows the stored writes", async () => {
  let onHydrated!: () => void;
  const restoreAfter = new Promise<void>((resolve) => (onHydrated = resolve));

  expect(await hydrateLate({ restoreAfter }, onHydrated)).toEqual({ mismatches: [], text: "FinalNew" });
});

test("without it, React reports a mismatch and recovers", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  const { mismatches, text } = await hydrateLate({});

  expect([mismatches.length > 0, text]).toEqual([true, "FinalNew"]);
});

test("a save doesn't wait for restoreAfter, and goes behind the stored writes", async () => {
  const earlier = await openApp({ notes });
  earlier.network.goOffline();
  earlier.createNote({ id: "b", title: "First" });
  const app = await earlier.reload({ persister: { restoreAfter: new Promise(() => {}) } });
  expect(app.persister.status).toBe("restoring");

  app.createNote({ id: "c", title: "Second" });
  await app.reconnect();

  expect(app.server.applied.map(({ body }) => body.title)).toEqual(["First", "Second"]);
});

test("a restoreAfter that rejects starts the restore too", async () => {
  const app = await openApp({ notes, persister: { restoreAfter: Promise.reject(new Error("No page")) } });

  expect([app.persister.status, app.titles]).toEqual(["ready", ["Draft"]]);
});

test("so does one that has not settled after 3 seconds", async () => {
  const app = await openApp({ notes, persister: { restoreAfter: new Promise(() => {}) } });

  await app.clock.advance(3 * SECOND);

  expect([app.persister.status, app.titles]).toEqual(["ready", ["Draft"]]);
});

test("the seeds of a page that waits don't undo what another tab saves meanwhile", async () => {
  const first = await openApp({ notes });
  const second = await first.openTab({ home: false, persister: { restoreAfter: new Promise(() => {}) } });
  second.store.notes.all.setQueryData(notes);

  first.note("a").rename("Final");
  await first.clock.advance(3 * SECOND);

  expect([first.titles, second.note("a").title]).toEqual([["Final"], "Final"]);
});
