import { Entity, QueryMany } from "@mobx-query/core";
import { observable, runInAction } from "mobx";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { loadApp, openApp, openWith, titles } from "../support/memory/app";
import { Author, Label, Note } from "../support/memory/notes";
import { noteRecord } from "../support/memory/server";

beforeEach(() => void vi.useFakeTimers());

/** A collection lets entities go on a timer. */
const later = () => vi.advanceTimersByTimeAsync(5000);

describe("an entity leaves its collection", () => {
  test("when a refetch no longer returns it", async () => {
    const app = await loadApp();

    app.server.notes.shift();
    await app.refetch();
    await later();

    expect(titles(app.notes.entities)).toEqual(["Bread", "Cheese"]);
  });

  test("when the last query that holds it is removed", async () => {
    const app = await loadApp();
    await app.store.byId.prefetch("b");

    app.queryClient.removeQueries({ queryKey: app.store.all.getQueryKey() });
    await later();
    expect(titles(app.notes.entities)).toEqual(["Bread"]);

    app.queryClient.clear();
    await later();
    expect(app.notes.size).toBe(0);
  });

  test("when its query passes gcTime", async () => {
    const app = openApp();
    await new QueryMany({
      entity: Note,
      queryKey: () => ["brief"],
      queryFn: () => app.server.list(),
      gcTime: 8000,
    }).prefetch();

    await later();
    expect(app.notes.size).toBe(3);
    await later();
    expect(app.notes.size).toBe(0);
  });

  test("and takes its fragments and their entities along", async () => {
    const shared = { id: "shared", name: "Shared" };
    const app = await loadApp({
      notes: [
        noteRecord("a", "Apples", { labels: [shared, { id: "own", name: "Own" }], author: { id: "u", name: "User" } }),
        noteRecord("b", "Bread", { labels: [shared] }),
      ],
    });

    app.server.notes.shift();
    await app.refetch();
    await later();

    expect(app.client.getEntityCollection(Label).map((label) => label.id)).toEqual(["shared"]);
    expect(app.client.getEntityCollection(Author).size).toBe(0);
    expect(app.queryClient.getQueriesData({ queryKey: ["Label"] }).map(([key]) => key.at(-1))).toEqual(["b"]);
  });
});

describe("an entity that no query holds stays", () => {
  test("until its unsaved edit is dropped", async () => {
    const app = await loadApp();
    app.note("a").edit({ title: "Typing" });

    app.queryClient.clear();
    await later();
    expect(titles(app.notes.entities)).toEqual(["Typing"]);

    app.note("a").reset();
    await later();
    expect(app.notes.size).toBe(0);
  });

  test("until its write settles", async () => {
    const app = await loadApp();
    const request = app.server.hold("update");
    app.note("a").save({ title: "Saving" });

    app.queryClient.removeQueries();
    await later();
    expect(titles(app.notes.entities)).toEqual(["Saving"]);

    request.answer();
    await later();
    expect(app.notes.size).toBe(0);
  });

  test("until its failed, kept write is discarded", async () => {
    const app = await loadApp({ errorStrategy: "keep" });
    app.server.refuseNext("update");
    app.note("a").save({ title: "Kept" });

    app.queryClient.removeQueries();
    await later();
    expect(titles(app.notes.entities)).toEqual(["Kept"]);

    app.client.outbox.writes[0].discard();
    await later();
    expect(app.notes.size).toBe(0);
  });
});

describe("a field that refers to an entity", () => {
  class Stop extends Entity<{ id: string }> {
    id = "";
    @observable accessor next: Stop[] = [];

    hydrate({ id }: { id: string }) {
      this.id = id;
    }
  }

  function link(from: Stop, ...to: Stop[]) {
    runInAction(() => (from.next = to));
    from._clearDirty();
  }

  test("keeps it, and what it refers to in turn, until the field lets go", async () => {
    const { collection, receive } = openWith(Stop, [{ id: "x" }, { id: "y" }, { id: "z" }]);
    const [x, y, z] = collection.entities;
    link(x, y);
    link(y, z);

    receive([{ id: "x" }]);
    await later();
    expect(collection.size).toBe(3);

    link(x);
    await later();
    expect(collection.map((stop) => stop.id)).toEqual(["x"]);
  });

  test("keeps it while the reference is only an unsaved edit", async () => {
    const { collection, receive } = openWith(Stop, [{ id: "x" }, { id: "y" }]);
    const [x, y] = collection.entities;
    runInAction(() => x.next.push(y));

    receive([{ id: "x" }]);
    await later();

    expect(collection.getEntityById("y")).toBe(y);
  });

  test("lets go of it when a change in place is undone", async () => {
    const { collection, receive } = openWith(Stop, [{ id: "x" }, { id: "y" }]);
    const [x, y] = collection.entities;
    runInAction(() => x.next.push(y));
    receive([{ id: "x" }]);
    await later();

    runInAction(() => x.next.pop());
    await later();

    expect(collection.map((stop) => stop.id)).toEqual(["x"]);
  });

  test("doesn't keep two entities that only refer to each other", async () => {
    const { collection, receive } = openWith(Stop, [{ id: "x" }, { id: "y" }]);
    const [x, y] = collection.entities;
    link(x, y);
    link(y, x);

    receive([]);
    await later();

    expect(collection.size).toBe(0);
  });
});

describe("an instance that has left", () => {
  async function loseApples() {
    const app = await loadApp();
    const stale = app.note("a");
    app.queryClient.clear();
    await later();
    expect(app.notes.size).toBe(0);
    return { app, stale };
  }

  test("can still be saved", async () => {
    const { app, stale } = await loseApples();

    stale.save({ title: "Avocados" });
    expect(stale.state).toBe("pending");
    await later();

    expect(app.server.row("a").title).toBe("Avocados");
    expect(stale).toMatchObject({ title: "Avocados", state: "confirmed", isDirty: false });
  });

  test("can still be deleted", async () => {
    const { app, stale } = await loseApples();
    await app.refetch();

    stale.remove.mutate();
    expect(titles(app.notes.entities)).toEqual(["Bread", "Cheese"]);
    await later();

    expect(app.server.received("delete")).toEqual(["a"]);
  });

  test("never makes two for one id when it is saved after a refetch", async () => {
    const { app, stale } = await loseApples();
    await app.refetch();

    stale.save({ title: "Avocados" });
    expect(titles(app.notes.filter((note) => note.id === "a"))).toEqual(["Avocados"]);
    await later();

    expect(app.server.row("a").title).toBe("Avocados");
    expect(titles(app.notes.filter((note) => note.id === "a"))).toEqual(["Avocados"]);
  });
});
