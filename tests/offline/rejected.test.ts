// @vitest-environment happy-dom
import { generateEntityId } from "@mobx-query/core";
import { describe, expect, test, vi } from "vitest";
import { type App, openApp, type AppOptions } from "../support/app";
import type { BrowserOptions } from "../support/browser";
import { DAY, MINUTE } from "../support/clock";

const notes = ["a", "b"].map((id) => ({ id, title: "Draft" }));
const retryAll = (app: App) => [...app.outbox.rejected].forEach((write) => write.retry());

/** Saves offline, and has the server refuse all of it. */
async function openWithRejected(save: (app: App) => unknown, options: AppOptions & BrowserOptions = {}) {
  const app = await openApp({ notes, ...options });
  app.network.goOffline();
  save(app);
  await app.settle();
  const recover = app.server.refuseAll(403);
  await app.reconnect();
  recover();
  return app;
}

const createFamily = (app: App) => {
  const note = app.createNote({ title: "Child", folderId: app.createFolder({ name: "Parent" }).id });
  note.rename("Renamed");
};

test("it lists what rolled back after waiting in this visit, with the writes that it took along", async () => {
  const app = await openWithRejected(createFamily);

  expect(app.outbox.rejected.map(({ name, error }) => [name, error!.name])).toEqual([
    ["folders.create", "Error"],
    ["notes.create", "DependencyError"],
    ["update", "DependencyError"],
  ]);
});

test("a later save doesn't store the entity's rejected writes again and again", async () => {
  const titles = Array.from({ length: 20 }, (_, index) => `Title ${index}`);
  const app = await openWithRejected((app) => titles.forEach((title) => app.note("a").rename(title)));
  app.note("a").rename("Later");
  await app.settle();

  const meter = app.disk.measure();
  app.note("a").rename("Last");
  await app.settle();

  expect(meter.puts.length).toBeLessThan(titles.length);
});

describe("retry()", () => {
  test.each(["at once", "after a reload", "in another tab", "after the cache has gone"])(
    "in order brings back a parent and its children, linked, %s",
    async (when) => {
      const first = await openWithRejected(createFamily, { ids: "server" });
      let app = first;
      if (when === "after a reload") app = await first.reload();
      if (when === "in another tab") app = await first.openTab();
      if (when === "after the cache has gone") app = await first.reload({ persister: { buster: "new" } });

      retryAll(app);
      await app.settle();

      expect(app.server.rows("folders")).toMatchObject([{ id: 101, name: "Parent" }]);
      expect(app.server.row("notes", 102)).toMatchObject({ title: "Renamed", folderId: 101 });
      expect(app.note(102)).toMatchObject({ title: "Renamed", folderId: 101, state: "confirmed" });
      expect([app.outbox.rejected, (await first.openTab()).outbox.rejected]).toEqual([[], []]);
    },
  );

  test("of a child, days after its parent's, still has the parent's id", async () => {
    const first = await openWithRejected(createFamily, { ids: "server" });
    first.outbox.rejected[0].retry();
    first.clock.jump(DAY);
    const app = await first.reload({ persister: { buster: "new" } });

    retryAll(app);
    await app.settle();

    expect(app.server.row("notes", 102)).toMatchObject({ title: "Renamed", folderId: 101 });
  });

  test("in the wrong order sends the parent first all the same", async () => {
    const app = await openWithRejected(createFamily, { ids: "server" });

    [app.outbox.rejected[1], app.outbox.rejected[0]].forEach((write) => write.retry());
    await app.settle();

    expect(app.server.row("notes", 102)).toMatchObject({ title: "Child", folderId: 101 });
  });

  test("goes to the end of the outbox, shows again, and runs no onMutate", async () => {
    const onMutate = vi.fn();
    const app = await openWithRejected((app) => app.note("a").rename("Final"), { updateNote: { onMutate } });
    app.network.goOffline();
    app.note("b").togglePin();

    retryAll(app);

    for (const tab of [app, await app.openTab()]) {
      expect(tab.outbox.writes.map(({ name }) => name)).toEqual(["pin", "update"]);
      expect(tab.note("a")).toMatchObject({ title: "Final", state: "pending" });
    }
    expect(onMutate).toHaveBeenCalledOnce();
  });

  test("still counts as having waited", async () => {
    const app = await openWithRejected((app) => app.note("a").rename("Final"));
    app.server.refuseNext(500);
    app.server.refuseNext(422);

    retryAll(app);
    await app.clock.advance(MINUTE);

    expect(app.outbox.rejected).toMatchObject([{ error: { status: 422 } }]);
  });

  test("works when no query has the entity any more", async () => {
    const first = await openWithRejected((app) => app.note("a").rename("Final"));
    const app = await first.reload({ home: false, persister: { buster: "new" } });

    retryAll(app);
    await app.settle();

    expect(app.server.row("notes", "a")!.title).toBe("Final");
  });

  test.each(["is confirmed", "is on its way"])("drops the fields of a later save that %s", async (state) => {
    const first = await openWithRejected((app) =>
      app
        .note("a")
        .edit({ tags: ["kept"] })
        .rename("Earlier"),
    );
    if (state === "is on its way") first.network.goOffline();
    first.note("a").rename("Later");
    const app = await first.reload();
    expect(app.outbox.rejected).toMatchObject([{ changes: { title: "Earlier" } }]);

    retryAll(app);
    await app.reconnect();

    expect(app.server.row("notes", "a")).toMatchObject({ title: "Later", tags: ["kept"] });
  });

  test.each([
    ["in order", [0, 1]],
    ["backwards", [1, 0]],
  ])("of two renames %s ends with the second", async (_, order) => {
    const app = await openWithRejected((app) => ["One", "Two"].forEach((title) => app.note("a").rename(title)));
    const rejected = [...app.outbox.rejected];

    for (const index of order) rejected[index].retry();
    await app.settle();

    expect([app.server.row("notes", "a")!.title, app.outbox.rejected]).toEqual(["Two", []]);
  });

  test("of a batch keeps the share of an entity whose create is still rejected", async () => {
    const app = await openWithRejected((app) => app.reorder("a", app.createNote({ id: "n", title: "New" }).id));

    app.outbox.rejected[1].retry();
    await app.settle();
    expect(app.server.applied).toEqual([]);
    retryAll(app);
    await app.settle();

    expect(app.server.applied[1].body).toMatchObject([{ id: "a" }, { id: "n" }]);
  });

  test("of a parent, and then of a kept child that is ahead of it in their scope, sends them all", async () => {
    const scope = { id: "all" };
    const app = await openWithRejected((app) => app.note("a").moveTo(app.createFolder({ name: "New" }).id), {
      ...{ createFolder: { scope }, pin: { scope, networkMode: "online" } },
      ...{ updateNote: { scope, errorStrategy: "keep" }, client: { outbox: { concurrency: 2 } } },
    });
    app.network.goOffline();
    app.note("b").togglePin();
    app.outbox.rejected[0].retry();
    await app.settle();

    app.outbox.writes[0].retry();
    await app.reconnect();

    expect([app.server.applied.length, app.outbox.writes]).toEqual([3, []]);
  });

  test("doesn't bring back an entity that was deleted since", async () => {
    const app = await openWithRejected((app) => app.note("a").rename("Final"));
    app.note("a").remove.mutate();
    await app.settle();
    const sent = app.server.writes.length;

    retryAll(app);
    await app.settle();

    expect(app.server.writes).toHaveLength(sent);
    expect(app.outbox.rejected[0].error!.message).toMatch(/has been deleted/);
  });
});

describe("retry({ input })", () => {
  test.each(["keep", "rollback"])(
    "corrects a create that failed under %s, and what needs it follows",
    async (strategy) => {
      let folder: any;
      const app = await openWithRejected(
        (app) => app.note("a").moveTo((folder = app.createFolder({ name: "Taken" })).id),
        { ids: "server", createFolder: { errorStrategy: strategy } },
      );
      const other = await app.openTab();
      const [create, move] = [...app.outbox.writes, ...app.outbox.rejected];
      const { id } = create;

      create.retry({ input: { name: "Free" } });
      expect([folder.name, create.id === id]).toEqual(["Free", false]);
      move.retry();
      await app.settle();

      expect(app.server.rows("folders")).toMatchObject([{ id: 101, name: "Free" }]);
      expect(app.server.row("notes", "a")!.folderId).toBe(101);
      expect([app.folder(101) === folder, other.folder(101).name]).toEqual([true, "Free"]);
    },
  );

  describe.each(["keep", "rollback"])("that names a parent which was created since, under %s,", (errorStrategy) => {
    async function correct(options: AppOptions) {
      const create = (app: App) => app.createNote({ title: "Child" });
      const app = await openWithRejected(create, { ids: "server", createNote: { errorStrategy }, ...options });
      const [write] = [...app.outbox.writes, ...app.outbox.rejected];
      app.network.goOffline();
      write.retry({ input: { title: "Child", folderId: app.createFolder({ name: "Parent" }).id } });
      return app.reload();
    }

    test("waits for that parent", async () => {
      const app = await correct({ createFolder: { errorStrategy: "keep" } });
      app.server.refuseNext(422, "POST /folders");
      await app.reconnect();

      app.outbox.writes.find(({ entityName }) => entityName === "Folder")!.retry();
      await app.settle();

      expect(app.server.writes.slice(1).map(({ body }) => body.folderId)).toEqual([undefined, undefined, 101]);
    });

    test("fails with it, unsent", async () => {
      const app = await correct({});
      app.server.refuseNext(422, "POST /folders");

      await app.reconnect();

      expect(app.server.writes.map(({ path }) => path)).toEqual(["/notes", "/folders"]);
      expect([...app.outbox.writes, ...app.outbox.rejected].map(({ error }) => error!.name)).toContain(
        "DependencyError",
      );
    });
  });

  test("survives a reload", async () => {
    const app = await openWithRejected((app) => app.createFolder({ name: "Taken" }));
    app.network.goOffline();
    app.outbox.rejected[0].retry({ input: { name: "Free" } });

    await (await app.reload()).reconnect();

    expect(app.server.rows("folders")).toMatchObject([{ name: "Free" }]);
  });

  test("takes a click event as no input", async () => {
    const app = await openWithRejected((app) => app.createFolder({ name: "New" }));
    const onClick: (event: Event) => void = app.outbox.rejected[0].retry;

    onClick(new Event("click"));
    await app.settle();

    expect(app.server.rows("folders")).toMatchObject([{ name: "New" }]);
  });

  test.each<[string, (app: App) => unknown, unknown, RegExp]>([
    ["for an update", (app) => app.note("a").rename("Final"), {}, /is for creates/],
    ["that can't be stored", (app) => app.createFolder({ name: "New" }), { name: () => {} }, /Can't store/],
    ["with another id", (app) => app.createFolder({ id: "f", name: "New" }), { id: "g" }, /another id/],
  ])("an input %s is a clear error, and loses nothing", async (_, save, input, message) => {
    const app = await openWithRejected(save);
    const [write] = app.outbox.rejected;
    const before = write.input;

    expect(() => write.retry({ input })).toThrow(message);

    expect((await app.reload()).outbox.rejected.map(({ input }) => input)).toEqual([before]);
  });
});

describe("a temporary id whose create came to nothing is never sent", () => {
  test.each([false, true])("by a rejected write that is retried alone (reload: %s)", async (reloads) => {
    let app = await openWithRejected(createFamily, { ids: "server" });
    app.outbox.rejected[0].discard();
    if (reloads) app = await app.reload({ persister: { buster: "new" } });
    const sent = app.server.writes.length;

    retryAll(app);
    await app.settle();

    expect(app.server.writes).toHaveLength(sent);
    expect(app.outbox.rejected.map(({ error }) => error!.name)).toEqual(["DependencyError", "DependencyError"]);
  });

  test.each<[string, (app: App) => void]>([
    ["a kept write that is retried", (app) => app.outbox.writes[0].retry()],
    ["a save that takes the kept write along", (app) => app.note("a").rename("Final")],
  ])("by %s", async (_, again) => {
    const first = await openApp({ notes, updateNote: { errorStrategy: "keep" } });
    const folder = first.createFolder({ id: generateEntityId(first.entities.Folder), name: "New" });
    first.note("a").moveTo(folder.id);
    first.outbox.writes[0].discard();
    const app = await first.reload();

    again(app);
    await app.settle();

    expect(app.server.writes).toEqual([]);
    expect(app.outbox.writes).toMatchObject([{ status: "failed", error: { name: "DependencyError" } }]);
  });

  test("though it was the input that made it up", async () => {
    const move = (app: App) => app.note("a").moveTo(app.createFolder({ id: crypto.randomUUID(), name: "New" }).id);
    const app = await openWithRejected(move, { ids: "server" });

    app.outbox.rejected[1].retry();
    await app.settle();

    expect([app.server.writes.length, app.outbox.rejected[1].error!.name]).toEqual([1, "DependencyError"]);
  });

  test("but an id that a fetch has found is no longer temporary, even once its entity has left", async () => {
    const app = await openApp({ notes, persister: false, home: false, allFolders: { gcTime: MINUTE } });
    app.show(() => app.store.notes.all.useQuery());
    app.server.refuseNext(500);
    const { id } = app.createFolder({ name: "New" });
    await app.settle();
    app.server.put("folders", { id, name: "New" });
    await app.clock.until(app.store.folders.all.prefetch());
    await app.clock.advance(2 * MINUTE);
    expect(app.folder(id)).toBeUndefined();
    const collected = vi.spyOn(WeakRef.prototype, "deref").mockReturnValue(undefined);

    app.note("a").moveTo(id);
    await app.settle();
    collected.mockRestore();

    expect(app.server.row("notes", "a")!.folderId).toBe(id);
  });

  test("by a write that is saved afterwards", async () => {
    const app = await openApp({ notes });
    app.server.refuseNext(422);
    const folder = app.createFolder({ name: "New" });
    await app.settle();

    app.note("a").moveTo(folder.id);
    await app.settle();

    expect([app.server.writes.length, app.note("a").$sync.error!.name]).toEqual([1, "DependencyError"]);
  });

  test("by a write that is saved afterwards, and has its turn after a reload", async () => {
    const first = await openApp({ notes, updateNote: { networkMode: "online" } });
    first.network.goOffline();
    const { id } = first.createFolder({ name: "New" });
    first.outbox.writes[0].discard();
    first.note("a").moveTo(id);
    const app = await first.reload();

    await app.reconnect();

    expect([app.server.writes, app.outbox.rejected[0].error!.name]).toEqual([[], "DependencyError"]);
  });

  test("by a write that had already failed with another create", async () => {
    const first = await openWithRejected((app) => {
      const tags = ["One", "Two"].map((name) => app.createFolder({ name }).id);
      app.note("a").edit({ tags }).update.mutate();
    });
    first.outbox.rejected[1].discard();
    const app = await first.reload();

    retryAll(app);
    await app.settle();

    expect(app.server.applied.map(({ path }) => path)).toEqual(["/folders"]);
  });

  test("and a kept write goes once its create has been retried", async () => {
    const options = { ids: "server", updateNote: { errorStrategy: "keep" } } as const;
    const app = await openWithRejected((app) => app.createNote({ title: "New" }).rename("Renamed"), options);

    app.outbox.rejected[0].retry();
    app.outbox.writes[0].retry();
    await app.settle();

    expect(app.server.row("notes", 101)!.title).toBe("Renamed");
  });
});

test("a retried create takes nothing from the failed writes that were saved after it", async () => {
  const seen: string[] = [];
  const mutationFn = (_: unknown, note: { body: string }) => {
    seen.push(note.body);
    throw Object.assign(new Error("Refused"), { status: 422 });
  };
  const app = await openApp({ notes, createNote: { mutationFn } });
  app.network.goOffline();
  app.createNote({ id: "c", body: "As created" }).type("Typed later");
  await app.settle();

  retryAll(app);
  await app.reconnect();

  expect(seen).toEqual(["As created", "As created"]);
});

test.each([false, true])("a replayed answer doesn't undo what was confirmed since (reload: %s)", async (reloads) => {
  const first = await openApp({
    notes,
    defaults: { mutations: { networkMode: "online" } },
    client: { invalidationStrategy: "none", outbox: { classifyError: () => "fail" } },
    pin: { fromResult: (row) => row },
  });
  first.network.goOffline();
  first.note("a").rename("Final");
  first.note("a").togglePin();
  first.server.refuseNext(422);
  first.server.loseNextAnswer(({ body }) => body?.pinned === true);
  await first.reconnect();
  first.outbox.rejected[0].retry();
  await first.settle();

  const app = reloads ? await first.reload() : first;
  const screen = app.show(() => app.note("a").title);
  retryAll(app);
  await app.settle();

  expect(app.server.writes.map(({ status }) => status)).toEqual([422, 200, 200, 200]);
  expect(screen.frames).not.toContain("Draft");
  expect(app.note("a")).toMatchObject({ title: "Final", pinned: true, state: "confirmed" });
});

describe("a rejected create that had got through", () => {
  async function openWithFetchedCreate(ids: BrowserOptions["ids"] = "client") {
    const app = await openApp({
      ids,
      defaults: { mutations: { networkMode: "online" } },
      client: {
        invalidationStrategy: "none",
        outbox: { classifyError: (_, { kind }) => (kind === "create" ? "fail" : undefined) },
      },
    });
    app.network.goOffline();
    app.createNote({ id: "new", title: "Draft" });
    app.server.loseNextAnswer();
    await app.reconnect();
    await app.clock.until(app.queryClient.invalidateQueries());
    expect(app.outbox.rejected).toHaveLength(1);
    return app;
  }

  test("is retried ahead of a later write that has had an attempt", async () => {
    const app = await openWithFetchedCreate();
    app.server.refuseNext(503);
    app.note("new").rename("Final");
    await app.settle();

    retryAll(app);
    await app.clock.advance(MINUTE);

    expect(app.outbox.writes).toEqual([]);
    expect([app.note("new").title, app.server.row("notes", "new")!.title]).toEqual(["Final", "Final"]);
  });

  test.each(["client", "server"] as const)("doesn't undo a later write that was confirmed (%s ids)", async (ids) => {
    const app = await openWithFetchedCreate(ids);
    const [{ id }] = app.server.rows("notes");
    app.note(id).rename("Final");
    await app.settle();

    retryAll(app);
    await app.settle();

    expect(app.note(id)).toMatchObject({ title: "Final", state: "confirmed" });
  });
});

test("retrying a rejected create brings its entity back with the edits that were never saved", async () => {
  const app = await openApp();
  app.network.goOffline();
  const note = app.createNote({ title: "New" });
  note.edit({ body: "Typed since" });
  app.server.refuseNext(422);
  await app.reconnect();

  app.outbox.rejected[0].retry();
  await app.settle();

  expect([note.state, note.body, note.$sync.hasUnsavedChanges]).toEqual(["confirmed", "Typed since", true]);
});
