// @vitest-environment happy-dom
import { createReactContext } from "@mobx-query/core";
import { expect, test } from "vitest";
import { loadApp, openApp } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { Note } from "../support/memory/notes";
import { show } from "../support/memory/render";

const { Provider, useContext } = createReactContext<ReturnType<typeof openApp>["client"]>();

function Count() {
  return <>[{useContext().getEntityCollection(Note).size}]</>;
}

test("useContext gives the client of the nearest Provider", async () => {
  const [loaded, empty] = [await loadApp(), openApp()];

  const view = await show(
    loaded,
    <Provider client={loaded.client}>
      <Count />
      <Provider client={empty.client}>
        <Count />
      </Provider>
    </Provider>,
  );

  expect(view.text()).toBe("[3][0]");
});

test("useContext outside its own Provider throws a clear error", async () => {
  const app = openApp();
  const other = createReactContext<typeof app.client>();

  const view = await show(
    app,
    <other.Provider client={app.client}>
      <Count />
    </other.Provider>,
  );

  expect(view.text()).toMatch(/^Failed: \[mobx-query\].*Provider/);
  takeReports();
});

test("the client outlives its Provider, StrictMode's extra unmount included", async () => {
  const app = await loadApp();
  const view = await show(app, <Provider client={app.client}>Hello</Provider>);

  view.unmount();
  await app.note("a").remove.mutateAsync();

  expect(app.server.received("delete")).toEqual(["a"]);
});
