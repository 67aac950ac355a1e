// @vitest-environment happy-dom
import { QueryOne } from "@mobx-query/core";
import { onlineManager } from "@tanstack/react-query";
import { describe, expect, test } from "vitest";
import { loadApp, openApp } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { Note } from "../support/memory/notes";
import { mount, paint } from "../support/memory/render";
import { noteRecord } from "../support/memory/server";

const hooks = ["useQuery", "useSuspenseQuery", "useDeferredQuery"] as const;

test("useQuery gives null, then the entity", async () => {
  const app = openApp();
  const request = app.server.hold("get");
  const note = await mount(app, () => app.store.byId.useQuery("a"));
  expect(note.current).toBeNull();

  request.answer();
  await paint();

  expect(note.current).toMatchObject({ id: "a", title: "Apples" });
});

test("useSuspenseQuery suspends, even for an entity that a list has brought", async () => {
  const app = await loadApp();
  const request = app.server.hold("get");
  const note = await mount(app, () => app.store.byId.useSuspenseQuery("a"));
  expect(note.text()).toBe("Loading");

  request.answer();
  await paint();

  expect(note.commits[0]).toBe(app.note("a"));
});

test("useSuspenseQuery throws a missing record's error to the boundary", async () => {
  const app = openApp();

  const note = await mount(app, () => app.store.byId.useSuspenseQuery("nowhere"));

  expect(note.text()).toBe("Failed: No note nowhere");
  takeReports();
});

test("useDeferredQuery keeps the previous entity on screen while the next loads", async () => {
  const app = openApp();
  const note = await mount(app, (id) => app.store.byId.useDeferredQuery(id), "a");
  const request = app.server.hold("get");

  await note.rerender("b");
  expect([note.text(), note.current.title]).toEqual(["Ready", "Apples"]);

  request.answer();
  await paint();
  expect(note.current.title).toBe("Bread");
});

test.each(hooks)("%s follows a query whose answer becomes another entity", async (hook) => {
  const app = openApp();
  const latest = new QueryOne({ entity: Note, queryKey: () => ["latest"], queryFn: () => app.server.notes.at(-1)! });
  const note = await mount(app, () => latest[hook]());

  app.server.notes.push(noteRecord("d", "Dates"));
  void latest.invalidate();
  await paint();

  expect(note.current?.title).toBe("Dates");
});

test.each(hooks)("%s takes a fresh cached id with no entity as no data", async (hook) => {
  const app = openApp({ tanstack: { defaultOptions: { queries: { staleTime: Infinity } } } });
  app.queryClient.setQueryData(["Note", "__query__one__", "byId", "a"], "a");

  const note = await mount(app, () => app.store.byId[hook]("a"));

  expect(note.current?.title).toBe("Apples");
  expect(note.commits).not.toContain(undefined);
});

test("useIsFetching and useQueryState follow the fetch", async () => {
  const app = openApp();
  const { byId } = app.store;
  const request = app.server.hold("get");
  const view = await mount(app, () => [byId.useQuery("a"), byId.useIsFetching("a"), byId.useQueryState("a").status]);
  expect(view.current).toEqual([null, true, "pending"]);

  request.refuse();
  await paint();

  expect(view.current).toEqual([null, false, "error"]);
});

describe("when the entity is deleted", () => {
  test("useQuery gives null, and the entity again after a rollback", async () => {
    const app = openApp();
    const note = await mount(app, () => app.store.byId.useQuery("a"));
    const apples = app.note("a");
    const request = app.server.hold("delete");

    apples.remove.mutate();
    await paint();
    expect(note.current).toBeNull();

    request.refuse();
    await paint();
    expect(note.current).toBe(apples);
  });

  test.each(hooks)("%s holds its answer after the confirmation", async (hook) => {
    const app = openApp();
    const note = await mount(app, () => app.store.byId[hook]("a"), 1);
    const apples = app.note("a");

    apples.remove.mutate();
    await paint();
    await note.rerender(2);

    expect(app.server.received("delete")).toEqual(["a"]);
    expect(note.text()).toBe("Ready");
    expect(note.current).toBe(hook === "useQuery" ? null : apples);
  });
});

describe.each(hooks)("entityId with %s", (hook) => {
  function defineDetail() {
    return new QueryOne({
      entity: Note,
      queryKey: () => ["detail"],
      queryFn: (id: string, { api }) => api.get(id),
      entityId: (id) => id,
    });
  }

  test("shows the collection's entity at once, while the fetch runs", async () => {
    const app = await loadApp();
    const detail = defineDetail();
    app.server.change("a", { title: "Apricots" });
    const request = app.server.hold("get");

    const note = await mount(app, () => detail[hook]("a"));
    expect(note.commits[0]).toBe(app.note("a"));

    request.answer();
    await paint();
    expect(note.current?.title).toBe("Apricots");
  });

  test("shows it while the fetch waits for the network", async () => {
    const app = await loadApp();
    const detail = defineDetail();
    onlineManager.setOnline(false);

    const note = await mount(app, () => detail[hook]("a"));

    expect(note.current).toBe(app.note("a"));
    expect(app.server.received("get")).toEqual([]);
  });

  test("waits as usual for an entity that the collection lacks", async () => {
    const app = openApp();
    const detail = defineDetail();
    const request = app.server.hold("get");

    const note = await mount(app, () => detail[hook]("a"));
    expect(note.text()).toBe(hook === "useQuery" ? "Ready" : "Loading");

    request.answer();
    await paint();
    expect(note.current?.title).toBe("Apples");
  });

  test("makes no request for a create until the server has confirmed it", async () => {
    const app = openApp();
    const detail = defineDetail();
    const request = app.server.hold("create");
    const created = app.store.create.mutate({ title: "Dates" });

    const note = await mount(app, () => detail[hook](created.id));
    await detail.prefetch(created.id);
    expect(await detail.ensureData(created.id)).toBe(created.id);
    expect(app.server.received("get")).toEqual([]);

    request.answer();
    await paint();
    expect(new Set(note.commits).size).toBe(1);
    expect(note.current).toBe(created);
  });
});
