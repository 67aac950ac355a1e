// @vitest-environment happy-dom
import { Entity, QueryMany } from "@mobx-query/core";
import { describe, expect, test } from "vitest";
import { openApp, openClient, titles } from "../support/memory/app";
import { Author, Label, Note, NotesStore } from "../support/memory/notes";
import { mount, paint } from "../support/memory/render";

/** The lists that the user saw, without repeats. */
function history(list: { commits: (readonly Note[])[] }) {
  const shown = list.commits.map((notes) => notes.map((note) => note.id).join(""));
  return shown.filter((ids, index) => ids && ids !== shown[index - 1]);
}

async function showAll(settings?: Parameters<typeof openApp>[0]) {
  const app = openApp(settings);
  return { app, list: await mount(app, () => app.store.all.useQuery()) };
}

describe("by default a created entity", () => {
  test("comes last in a store's list without args, and is in no list with args", async () => {
    const { app, list } = await showAll();
    const inbox = await mount(app, () => app.store.inFolder.useQuery("inbox"));
    app.server.hold("create");
    app.server.hold("create");

    app.store.create.mutate({ title: "Eggs" });
    app.store.create.mutate({ title: "Dates" });
    await paint();

    expect(titles(list.current)).toEqual(["Apples", "Bread", "Cheese", "Eggs", "Dates"]);
    expect(titles(inbox.current)).toEqual(["Apples", "Bread"]);
  });

  test("is in no list that an entity holds, and each entity has its own entry", async () => {
    class Folder extends Entity<{ id: string }> {
      id = "";
      readonly notes = new QueryMany({
        entity: Note,
        queryKey: () => ["ofFolder", this.id],
        queryFn: (_: void, { api }) => api.list(this.id),
      });

      hydrate({ id }: { id: string }) {
        this.id = id;
      }
    }
    const app = openClient({ Folder, Note, Label, Author }, () => ({
      notes: new NotesStore(),
      folders: new QueryMany({
        entity: Folder,
        queryKey: () => ["all"],
        queryFn: () => [{ id: "inbox" }, { id: "archive" }],
      }),
    }));
    await app.store.folders.prefetch();
    const [inbox, archive] = app.client.getEntityCollection(Folder).entities;
    const lists = await mount(app, () => [inbox.notes.useQuery(), archive.notes.useQuery()]);
    app.server.hold("create");

    app.store.notes.create.mutate({ title: "Dates" });
    await paint();

    expect(lists.current.map(titles)).toEqual([["Apples", "Bread"], ["Cheese"]]);
    expect(inbox.notes.getQueryKey()).toEqual(["Note", "__query__many__", "ofFolder", "inbox"]);
  });

  test("shows in a list that mounts later", async () => {
    const app = openApp();
    app.server.hold("create");
    app.store.create.mutate({ title: "Dates" });

    const list = await mount(app, () => app.store.all.useSuspenseQuery());

    expect(titles(list.current)).toEqual(["Apples", "Bread", "Cheese", "Dates"]);
  });
});

describe("a created entity is listed once, with no gap", () => {
  test("from the create through a slow refetch", async () => {
    const { app, list } = await showAll();
    const refetch = app.server.hold("list");

    const created = app.store.create.mutate({ id: "n" });
    await paint();
    expect(created.state).toBe("confirmed");
    refetch.answer();
    await paint();

    expect(history(list)).toEqual(["abc", "abcn"]);
    expect(app.store.all.getQueryIds()).toEqual(["a", "b", "c", "n"]);
    expect(list.current[3]).toBe(created);
  });

  test("when a fetch from before the confirmation answers after it", async () => {
    const { app, list } = await showAll({ invalidationStrategy: "none" });
    const staleFetch = app.server.hold("list");
    void app.store.all.invalidate();
    await paint();

    app.store.create.mutate({ id: "n" });
    await paint();
    staleFetch.answer();
    await paint();

    expect(history(list)).toEqual(["abc", "abcn"]);
  });

  test("when a refetch has the row before the create answers", async () => {
    const { app, list } = await showAll({ invalidationStrategy: "none" });
    app.server.hold("create");
    app.store.create.mutate({ id: "n" });

    app.server.notes.push({ ...app.server.row("a"), id: "n" });
    void app.store.all.invalidate();
    await paint();

    expect(history(list)).toEqual(["abc", "abcn"]);
  });

  test("when only another query has fetched it since", async () => {
    const { app, list } = await showAll({ invalidationStrategy: "none" });
    app.store.create.mutate({ id: "n" });
    await paint();

    await app.store.byId.prefetch("n");
    await app.store.inFolder.prefetch("archive");
    await paint();

    expect(history(list)).toEqual(["abc", "abcn"]);
  });

  test("until a fetch from after the confirmation leaves it out", async () => {
    const { app, list } = await showAll({ invalidationStrategy: "none" });
    app.store.create.mutate({ id: "n" });
    await paint();

    app.server.notes.pop();
    void app.store.all.invalidate();
    await paint();

    expect(history(list)).toEqual(["abc", "abcn", "abc"]);
  });
});

describe("a deleted entity", () => {
  test("returns to its place when the server refuses", async () => {
    const { app, list } = await showAll({ invalidateOnError: false });
    const request = app.server.hold("delete");

    app.note("b").remove.mutate();
    await paint();
    request.refuse();
    await paint();

    expect(history(list)).toEqual(["abc", "ac", "abc"]);
  });

  test("stays out when a stale fetch still has it", async () => {
    const { app, list } = await showAll({ invalidationStrategy: "none" });
    const staleFetch = app.server.hold("list");
    void app.store.all.invalidate();
    await paint();

    app.note("b").remove.mutate();
    await paint();
    staleFetch.answer();
    await paint();

    expect(history(list)).toEqual(["abc", "ac"]);
  });

  test("comes back when a later fetch says that it exists again", async () => {
    const { app, list } = await showAll();
    const bread = app.server.row("b");
    app.note("b").remove.mutate();
    await paint();

    app.server.notes.push(bread);
    void app.store.all.invalidate();
    await paint();

    expect(history(list)).toEqual(["abc", "ac", "acb"]);
  });
});
