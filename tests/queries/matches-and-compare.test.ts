// @vitest-environment happy-dom
import { QueryMany } from "@mobx-query/core";
import { runInAction } from "mobx";
import { describe, expect, test } from "vitest";
import { openApp, titles } from "../support/memory/app";
import { Note } from "../support/memory/notes";
import { mount, paint } from "../support/memory/render";

describe("matches", () => {
  async function showFolders() {
    const app = openApp({ invalidationStrategy: "none" });
    const query = new QueryMany({
      entity: Note,
      queryKey: () => ["matching"],
      queryFn: (folderId: string) => app.server.list(folderId),
      matches: (note, folderId) => note.folderId === folderId,
    });
    const view = await mount(app, () => [query.useQuery("inbox"), query.useQuery("archive")]);
    async function folders() {
      await paint();
      return view.current.map((notes) => notes.map((note) => note.id).join(""));
    }
    return { app, query, folders };
  }

  test("sees a change in place", async () => {
    const app = openApp();
    await app.store.all.prefetch();
    const matches = (note: Note) => note.tags.includes("urgent");
    const query = new QueryMany({ entity: Note, queryKey: () => ["urgent"], queryFn: () => [], matches });
    const view = await mount(app, () => query.useQuery());

    runInAction(() => app.note("b").tags.push("urgent"));
    await paint();

    expect(titles(view.current)).toEqual(["Bread"]);
  });

  test("puts a created entity in the list that it belongs to", async () => {
    const { app, folders } = await showFolders();

    app.store.create.mutate({ id: "n", folderId: "archive" });

    expect(await folders()).toEqual(["ab", "cn"]);
  });

  test("moves an entity with an unsaved edit, and back on reset", async () => {
    const { app, folders } = await showFolders();

    app.note("a").edit({ folderId: "archive" });
    expect(await folders()).toEqual(["b", "ca"]);

    app.note("a").reset();
    expect(await folders()).toEqual(["ab", "c"]);
  });

  test("moves a saved entity back when the server refuses", async () => {
    const { app, folders } = await showFolders();
    const request = app.server.hold("update");

    app.note("a").save({ folderId: "archive" });
    expect(await folders()).toEqual(["b", "ca"]);

    request.refuse();
    expect(await folders()).toEqual(["ab", "c"]);
  });

  test("keeps a confirmed move with no refetch, and leaves the cached ids alone", async () => {
    const { app, query, folders } = await showFolders();

    app.note("a").save({ folderId: "archive" });

    expect(await folders()).toEqual(["b", "ca"]);
    expect(app.note("a").state).toBe("confirmed");
    expect(app.server.received("list")).toHaveLength(2);
    expect(query.getQueryIds("inbox")).toEqual(["a", "b"]);
  });

  test("gives way to the server's lists once they are fetched again", async () => {
    const { app, folders } = await showFolders();
    app.note("a").save({ folderId: "archive" });
    await paint();

    void app.queryClient.invalidateQueries();

    expect(await folders()).toEqual(["b", "ac"]);
  });

  test("follows a created entity that is moved before its confirmation", async () => {
    const { app, folders } = await showFolders();
    app.server.hold("create");

    app.store.create.mutate({ id: "n" }).save({ folderId: "archive" });

    expect(await folders()).toEqual(["ab", "cn"]);
  });

  test("has no say over entities that the user hasn't touched, and overrides the default for new ones", async () => {
    const app = openApp();
    const define = (folderId: string, belongs: boolean) =>
      new QueryMany({
        entity: Note,
        queryKey: () => [folderId],
        queryFn: () => app.server.list(folderId),
        matches: () => belongs,
      });
    const [never, always] = [define("inbox", false), define("archive", true)];
    const view = await mount(app, () => [never.useQuery(), always.useQuery()]);
    app.server.hold("create");

    app.store.create.mutate({ title: "Dates" });
    await paint();

    expect(view.current.map(titles)).toEqual([
      ["Apples", "Bread"],
      ["Cheese", "Dates"],
    ]);
  });
});

describe("compare", () => {
  async function showSorted() {
    const app = openApp();
    const query = new QueryMany({
      entity: Note,
      queryKey: () => ["sorted"],
      queryFn: () => app.server.list(),
      compare: (first, second) => second.rank - first.rank,
    });
    return { app, query, list: await mount(app, () => query.useQuery()) };
  }

  test("sorts the list and leaves the cached ids in the server's order", async () => {
    const { query, list } = await showSorted();

    expect(titles(list.current)).toEqual(["Cheese", "Bread", "Apples"]);
    expect(query.getQueryIds()).toEqual(["a", "b", "c"]);
  });

  test("places created and edited entities", async () => {
    const { app, list } = await showSorted();
    app.server.hold("create");

    app.store.create.mutate({ title: "Dates", rank: 2.5 });
    app.note("a").edit({ rank: 9 });
    await paint();

    expect(titles(list.current)).toEqual(["Apples", "Cheese", "Dates", "Bread"]);
  });

  test("keeps the same array when an edit leaves the order as it is", async () => {
    const { app, list } = await showSorted();
    const before = list.current;

    app.note("c").edit({ rank: 30 });
    await paint();

    expect(list.current).toBe(before);
  });
});
