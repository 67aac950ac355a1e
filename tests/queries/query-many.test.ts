// @vitest-environment happy-dom
import { focusManager, onlineManager } from "@tanstack/react-query";
import { describe, expect, test } from "vitest";
import { loadApp, openApp, titles } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { mount, paint } from "../support/memory/render";
import { noteRecord } from "../support/memory/server";

describe("useQuery", () => {
  test("gives an empty list, then the collection's instances", async () => {
    const app = openApp();
    const request = app.server.hold("list");
    const list = await mount(app, () => app.store.all.useQuery());
    expect(list.current).toEqual([]);
    expect(new Set(list.commits).size).toBe(1);

    request.answer();
    await paint();

    expect(titles(list.current)).toEqual(["Apples", "Bread", "Cheese"]);
    expect(list.current[0]).toBe(app.note("a"));
  });

  test("doesn't throw when the fetch fails", async () => {
    const app = openApp();
    app.server.refuseNext("list");

    const list = await mount(app, () => app.store.all.useQuery());

    expect([list.text(), list.current]).toEqual(["Ready", []]);
  });
});

describe("useSuspenseQuery", () => {
  test("suspends until the list is there", async () => {
    const app = openApp();
    const request = app.server.hold("list");
    const list = await mount(app, () => app.store.all.useSuspenseQuery());
    expect([list.text(), list.commits]).toEqual(["Loading", []]);

    request.answer();
    await paint();

    expect(titles(list.commits[0])).toEqual(["Apples", "Bread", "Cheese"]);
  });

  test("shows cached data with no fallback while it refetches", async () => {
    const app = await loadApp();
    app.server.hold("list");

    const list = await mount(app, () => app.store.all.useSuspenseQuery());

    expect(titles(list.current)).toEqual(["Apples", "Bread", "Cheese"]);
  });

  test("throws a failed first fetch to the error boundary", async () => {
    const app = openApp();
    app.server.refuseNext("list", 500);

    const list = await mount(app, () => app.store.all.useSuspenseQuery());

    expect(list.text()).toBe("Failed: Refused with 500");
    takeReports();
  });
});

test("useDeferredQuery keeps the previous list on screen while new args load", async () => {
  const app = openApp();
  const list = await mount(app, (folder) => app.store.inFolder.useDeferredQuery(folder), "inbox");
  const request = app.server.hold("list");

  await list.rerender("archive");
  expect([list.text(), titles(list.current)]).toEqual(["Ready", ["Apples", "Bread"]]);

  request.answer();
  await paint();
  expect(titles(list.current)).toEqual(["Cheese"]);
});

describe.each(["useQuery", "useSuspenseQuery", "useDeferredQuery"] as const)("%s", (hook) => {
  test("makes one request under StrictMode, for two components", async () => {
    const app = openApp();
    const request = app.server.hold("list");
    await mount(app, () => app.store.all[hook]());
    await mount(app, () => app.store.all[hook]());

    request.answer();
    await paint();

    expect(app.server.received("list")).toHaveLength(1);
  });

  test("follows its args", async () => {
    const app = openApp();
    const list = await mount(app, (folder) => app.store.inFolder[hook](folder), "inbox");

    await list.rerender("archive");

    expect(titles(list.current)).toEqual(["Cheese"]);
  });

  test("refetches on invalidate and shows the server's new order", async () => {
    const app = openApp();
    const list = await mount(app, () => app.store.all[hook]());
    app.server.notes = [noteRecord("d", "Dates"), app.server.row("c"), app.server.row("a")];

    void app.store.all.invalidate();
    await paint();

    expect(titles(list.current)).toEqual(["Dates", "Cheese", "Apples"]);
  });

  test("returns the same array until its members change", async () => {
    const app = openApp();
    const list = await mount(app, () => app.store.all[hook](), 1);
    const before = list.current;

    app.note("a").save({ title: "Avocados" });
    await paint();
    await app.store.byId.prefetch("b");
    await list.rerender(2);
    expect(list.current).toBe(before);

    app.note("a").remove.mutate();
    await paint();
    expect(list.current).not.toBe(before);
    expect(before).toHaveLength(3);
  });

  test("keeps the list when a refetch fails", async () => {
    const app = openApp();
    const list = await mount(app, () => app.store.all[hook]());
    app.server.refuseNext("list", 500);

    void app.store.all.invalidate();
    await paint();

    expect([list.text(), list.current.length]).toEqual(["Ready", 3]);
  });

  test("takes fresh cached ids with no entities as no data", async () => {
    const app = openApp({ tanstack: { defaultOptions: { queries: { staleTime: Infinity } } } });
    app.queryClient.setQueryData(app.store.all.getQueryKey(), ["gone"]);

    const list = await mount(app, () => app.store.all[hook]());

    expect(titles(list.current)).toEqual(["Apples", "Bread", "Cheese"]);
    expect(list.commits.flat()).not.toContain(undefined);
  });

  test("shows what setQueryData and setQueryIds put in the cache", async () => {
    const app = openApp();
    const list = await mount(app, () => app.store.all[hook]());

    app.store.all.setQueryIds(["c", "a"]);
    await paint();
    expect(titles(list.current)).toEqual(["Cheese", "Apples"]);

    app.store.all.setQueryData([noteRecord("d", "Dates")]);
    await paint();
    expect(titles(list.current)).toEqual(["Dates"]);
  });
});

test("a stale list refetches when the window regains focus", async () => {
  const app = openApp();
  await mount(app, () => app.store.all.useQuery());
  app.server.change("a", { title: "Apricots" });

  focusManager.setFocused(false);
  focusManager.setFocused(true);
  await paint();

  expect(app.note("a").title).toBe("Apricots");
});

test("useIsFetching is true during the first fetch and refetches, for its own args only", async () => {
  const app = openApp();
  const useBoth = () => [app.store.inFolder.useIsFetching("inbox"), app.store.inFolder.useIsFetching("archive")];
  const fetching = await mount(app, useBoth);
  expect(app.server.requests).toEqual([]);

  for (let round = 0; round < 2; round++) {
    const request = app.server.hold("list");
    void app.store.inFolder.prefetch("inbox");
    await paint();
    expect(fetching.current).toEqual([true, false]);

    request.answer();
    await paint();
    expect(fetching.current).toEqual([false, false]);
  }
});

test("useQueryState follows a query from offline through loading and success to a failed refetch", async () => {
  const app = openApp();
  onlineManager.setOnline(false);
  const request = app.server.hold("list");
  await mount(app, () => app.store.all.useQuery());
  const state = await mount(app, () => app.store.all.useQueryState());
  expect(state.current).toEqual({
    status: "pending",
    error: null,
    isFetching: false,
    isPaused: true,
    dataUpdatedAt: 0,
  });

  onlineManager.setOnline(true);
  await paint();
  expect(state.current).toMatchObject({ status: "pending", isFetching: true, isPaused: false });

  request.answer();
  await paint();
  const { dataUpdatedAt } = app.queryClient.getQueryState(app.store.all.getQueryKey())!;
  expect(state.current).toEqual({ status: "success", error: null, isFetching: false, isPaused: false, dataUpdatedAt });

  app.server.refuseNext("list", 500);
  void app.store.all.invalidate();
  await paint();
  expect(state.current).toMatchObject({ status: "error", error: { status: 500 }, dataUpdatedAt });
});
