// @vitest-environment happy-dom
import { autorun } from "mobx";
import { describe, expect, onTestFinished, test } from "vitest";
import { diskText } from "../support/disk-contents";
import { openPushed, type Setup } from "./pushing";

const notes = [
  { id: "a", title: "Apples", pinned: true, labels: [{ id: "l", name: "Fruit" }] },
  { id: "b", title: "Bread", pinned: true },
];
const both = (...titles: string[]) => ({ all: titles, pinned: titles });

test("a deleted entity leaves every list, every tab and the disk", async () => {
  const app = await openPushed({ notes });
  app.push({ id: "c", title: "Cheese", pinned: true });
  const other = await (await app.another()).showLists();

  app.pushDelete("a", "c", "unknown");
  expect(app.note("a")).toBeUndefined();
  await app.settle();

  expect(app.screen.current).toEqual(both("Bread"));
  expect(other.current).toEqual(both("Bread"));
  expect(app.store.notes.all.getQueryIds()).toEqual(["b"]);
  expect(await diskText(app.disk)).not.toMatch(/Apples|Cheese|Fruit/);
  app.network.goOffline();
  expect((await (await app.reopen()).showLists()).current).toEqual(both("Bread"));
});

test("a later record brings it back", async () => {
  const app = await openPushed({ notes });
  app.pushDelete("a");
  await app.settle();
  app.push({ id: "a", title: "Restored", pinned: true });

  expect((await (await app.reopen()).showLists()).current).toEqual(both("Restored", "Bread"));
});

test("a detail that answers 404 takes its entity out of the lists", async () => {
  const noteById = {
    queryFn: (id: string) =>
      app.api.get(`/notes/${id}`).catch((error: any) => {
        if (error.status === 404) app.notes.receiveDeletes([id]);
        throw error;
      }),
  };
  const app: Awaited<ReturnType<typeof openPushed>> = await openPushed({ notes, noteById });
  app.server.remove("notes", "a");

  const detail = app.show(() => app.store.notes.byId.useQuery("a"));
  await app.settle();

  expect(detail.current).toBeNull();
  expect(app.screen.current).toEqual(both("Bread"));
});

test("a stored detail shows no blank entity after a reload", async () => {
  const first = await openPushed({ notes });
  const kept = first.show(() => first.store.notes.byId.useSuspenseQuery("a").title);
  await first.settle();
  first.pushDelete("a");
  await first.settle();
  expect(kept.current).toBe("Apples");

  const app = await first.reopen();
  await expect(app.clock.until(app.store.notes.byId.ensureData("a"))).rejects.toMatchObject({ status: 404 });
});

describe("an entity with the user's work in it", () => {
  test.each([
    ["reset", (note: any) => note.reset()],
    ["typed back", (note: any) => note.edit({ title: "Apples" })],
  ])("stays, through a refetch too, until its edit is %s", async (_, end) => {
    const app = await openPushed({ notes });
    const sizes: number[] = [];
    onTestFinished(autorun(() => sizes.push(app.notes.size)));
    const note = app.note("a").edit({ title: "Typed" });

    app.pushDelete("a");
    await app.refetch();
    expect(app.screen.current).toEqual(both("Typed", "Bread"));

    end(note);
    await app.settle();
    expect(app.screen.current).toEqual(both("Bread"));
    expect(sizes).toEqual([2, 1]);
  });

  test("stays in the tab that has the edit, which can still save it", async () => {
    const app = await openPushed({ notes });
    const other = await app.another();
    const screen = await other.showLists();
    other.note("a").edit({ title: "Typed" });

    app.pushDelete("a");
    await app.settle();
    expect([app.screen.current, screen.current]).toEqual([both("Bread"), both("Typed", "Bread")]);

    app.network.goOffline();
    other.note("a").update.mutate();
    await app.close();
    expect((await other.reopen()).note("a")).toMatchObject({ title: "Typed", pinned: true });
  });

  test("stays through a reload until the server has refused its write", async () => {
    const first = await openPushed({ notes });
    first.network.goOffline();
    first.note("a").rename("Saved");
    first.pushDelete("a");

    const app = await first.reopen();
    const screen = await app.showLists();
    expect(screen.current).toEqual(both("Saved", "Bread"));

    await app.reconnect();
    expect(app.server.writes).toMatchObject([{ line: "PATCH /notes/a", status: 404 }]);
    expect(screen.current).toEqual(both("Bread"));
    expect(app.outbox.rejected).toMatchObject([{ changes: { title: "Saved" } }]);
  });

  test("stays while a failed write is kept, and leaves the disk with it", async () => {
    const app = await openPushed({ notes });
    app.note("a").edit({ body: "My text" });
    app.pushDelete("a");
    app.note("a").autosave.mutate();
    await app.settle();
    expect(app.note("a")).toMatchObject({ body: "My text", state: "failed" });

    app.outbox.writes[0].discard();
    await app.settle();
    expect(app.screen.current).toEqual(both("Bread"));
    expect(await diskText(app.disk)).not.toMatch(/Apples|My text/);
  });

  test("keeps its edit if the server brings it back", async () => {
    const app = await openPushed({ notes });
    app.note("a").edit({ body: "Typed" });
    app.pushDelete("a");
    app.push({ id: "a", title: "Restored" });

    expect(app.note("a")).toMatchObject({ title: "Restored", body: "Typed" });
  });
});

test.each<Setup>([{}, { version: ({ order }) => order }])(
  "the late answer to a write doesn't bring it back (%o)",
  async (setup) => {
    const updateNote = { fromResult: (row: any) => ({ ...row, order: 1 }) };
    const app = await openPushed({ notes, updateNote, ...setup });
    const gate = app.server.holdNextAnswer();
    app.note("a").rename("Saved");
    await app.settle();

    app.pushDelete("a");
    gate.release();
    await app.settle();

    expect(app.screen.current).toEqual(both("Bread"));
  },
);

describe.each<Setup>([{}, { version: ({ order }) => order }])("a create whose answer is late (%o)", (setup) => {
  async function create(before?: (app: Awaited<ReturnType<typeof openPushed>>) => unknown) {
    const createNote = { fromResult: (row: any) => row, errorStrategy: "keep" };
    const app = await openPushed({ notes, createNote, ...setup });
    await before?.(app);
    const gate = app.server.holdNextAnswer();
    app.store.notes.create.mutate({ id: "c", title: "Typed", pinned: true });
    await app.settle();
    return { app, gate };
  }

  test("keeps the server's last values once its row is deleted, and doesn't bring it back", async () => {
    const { app, gate } = await create();
    const other = await app.another();
    app.push({ id: "c", title: "Changed", order: 1 });
    app.pushDelete("c");
    await app.settle();
    expect([app.note("c").title, other.note("c").title]).toEqual(["Changed", "Changed"]);

    gate.release();
    await app.settle();

    expect(app.screen.current).toEqual(both("Apples", "Bread"));
    expect(other.note("c")).toBeUndefined();
    expect(await diskText(app.disk)).not.toMatch(/Typed|Changed/);
  });

  test("doesn't bring it back when it is sent again after a reload", async () => {
    const { app } = await create();
    app.push({ id: "c", title: "Changed", order: 1 });
    app.pushDelete("c");
    await app.settle();

    const reloaded = await app.reopen();
    await reloaded.settle();

    expect([app.server.writes.length, reloaded.outbox.writes.length]).toEqual([2, 0]);
    expect(reloaded.note("c")).toBeUndefined();
  });

  test.each([
    ["is then refused", 422, false],
    ["has failed unclearly before", 500, true],
  ])("shows the user's input if it %s, and its retry makes the entity", async (_, status, failsFirst) => {
    const { app, gate } = await create((app) => app.server.refuseNext(status));
    if (failsFirst) gate.release();
    await app.settle();
    app.push({ id: "c", title: "Another's", order: 1 });
    app.pushDelete("c");
    gate.release();
    await app.settle();
    expect(app.note("c").title).toBe("Typed");

    app.outbox.writes[0].retry();
    await app.settle();

    expect(app.screen.current).toEqual(both("Apples", "Bread", "Typed"));
  });

  test("is not undone by the late echoes of this device's update and delete of that id", async () => {
    const { app, gate } = await create(async (app) => {
      app.push({ id: "c", title: "Earlier", pinned: true });
      app.note("c").remove.mutate();
      await app.settle();
    });

    app.notes.receive([{ id: "c", title: "Renamed", order: 1 }]);
    app.notes.receiveDeletes(["c"]);
    gate.release();
    await app.settle();

    expect(app.screen.current).toEqual(both("Apples", "Bread", "Typed"));
  });

  test("is not undone by a late delete of the entity that had its id before", async () => {
    const { app, gate } = await create((app) => {
      app.push({ id: "c", title: "Earlier", pinned: true });
      app.pushDelete("c");
    });

    app.notes.receiveDeletes(["c"]);
    expect(app.note("c").title).toBe("Typed");
    gate.release();
    await app.settle();

    expect(app.screen.current).toEqual(both("Apples", "Bread", "Typed"));
  });
});

test("the echo of this device's own delete changes nothing", async () => {
  const app = await openPushed({ notes });
  app.note("a").edit({ body: "Typed" }).remove.mutate();
  await app.settle();

  app.pushDelete("a");
  await app.settle();

  expect(app.screen.current).toEqual(both("Bread"));
});
