// @vitest-environment happy-dom
import {
  CreateMutation,
  DeleteMutation,
  Entity,
  QueryFragmentMany,
  QueryFragmentOne,
  QueryMany,
} from "@mobx-query/core";
import { focusManager, onlineManager } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { loadApp, openClient, titles } from "../support/memory/app";
import { Author, Label, Note, NotesStore } from "../support/memory/notes";
import { mount, paint } from "../support/memory/render";
import { noteRecord, type NamedRecord, type NoteRecord } from "../support/memory/server";

const [food, fresh] = [
  { id: "food", name: "Food" },
  { id: "fresh", name: "Fresh" },
];
const notes = [
  noteRecord("a", "Apples", { labels: [food, fresh], author: { id: "u1", name: "First user" } }),
  noteRecord("b", "Bread", { labels: [food] }),
  noteRecord("bare", "No joins"),
];
const names = (labels: readonly Label[]) => labels.map((label) => label.name);

describe("a fragment seeded by its owner's hydrate", () => {
  test("shows its entities on the first render, shared between owners", async () => {
    const app = await loadApp({ notes });

    const view = await mount(app, () => ({
      apples: app.note("a").labels.useQuery(),
      bread: app.note("b").labels.useQuery(),
      author: app.note("a").author.useQuery(),
    }));

    const { apples, bread, author } = view.commits[0];
    expect(names(apples)).toEqual(["Food", "Fresh"]);
    expect(bread[0]).toBe(apples[0]);
    expect(author).toBeInstanceOf(Author);
    expect(author?.name).toBe("First user");
  });

  test("follows its owner's refetch", async () => {
    const app = await loadApp({ notes });
    const view = await mount(app, () => [names(app.note("a").labels.useQuery()), app.note("a").author.useQuery()?.id]);

    app.server.change("a", { labels: [{ id: "fresh", name: "Ripe" }], author: { id: "u2", name: "Second user" } });
    await app.refetch();
    await paint();

    expect(view.current).toEqual([["Ripe"], "u2"]);
  });

  test("renders nothing when the refetch changes nothing", async () => {
    const app = await loadApp({ notes });
    const view = await mount(app, () => [
      names(app.note("a").labels.useQuery()),
      app.note("a").author.useQuery()?.name,
    ]);
    const commits = view.commits.length;

    await app.refetch();
    await paint();

    expect(view.commits).toHaveLength(commits);
  });

  test("outlives the QueryClient's gcTime and staleTime", async () => {
    vi.useFakeTimers();
    const app = await loadApp({ notes });
    app.note("a").edit({ title: "Kept by its edit" });

    await vi.advanceTimersByTimeAsync(24 * 60 * 60 * 1000);
    await app.note("a").labels.prefetch();

    expect(app.notes.size).toBe(1);
    expect(await app.note("a").labels.ensureData()).toEqual(["food", "fresh"]);
    expect(await app.note("a").author.ensureData()).toBe("u1");
    expect(app.server.received("labels")).toEqual([]);
  });

  test("is seeded from a create's input too", async () => {
    const app = await loadApp({ notes });
    app.server.hold("create");
    const created = app.store.create.mutate({ title: "Dates", labels: [fresh] });

    const labels = await mount(app, () => created.labels.useQuery());

    expect(names(labels.current)).toEqual(["Fresh"]);
  });

  test("hides a deleted entity, and shows no created one", async () => {
    const app = await loadApp({ notes });
    const view = await mount(app, () => [names(app.note("a").labels.useQuery()), app.note("a").author.useQuery()]);
    const mutationFn = () => new Promise<void>(() => {});
    const [label, author] = [Label, Author].map((entity) => app.client.getEntityCollection(entity).entities[0]);

    new DeleteMutation({ entity: Label, instance: label, mutationFn }).mutate();
    new DeleteMutation({ entity: Author, instance: author, mutationFn }).mutate();
    new CreateMutation<NamedRecord, typeof Label>({ entity: Label, mutationFn }).mutate({ id: "new", name: "New" });
    await paint();

    expect(view.current).toEqual([["Fresh"], null]);
  });
});

describe("a fragment's queryFn", () => {
  test("is never run by a hook, an invalidation, focus or a reconnect", async () => {
    const app = await loadApp({ notes });
    const bare = app.note("bare");
    const view = await mount(app, () => [
      names(app.note("a").labels.useQuery()),
      bare.labels.useQuery(),
      bare.author.useQuery(),
      bare.labels.useQueryState().isFetching,
    ]);

    await app.note("a").labels.invalidate();
    await bare.labels.invalidate();
    await app.queryClient.invalidateQueries({ refetchType: "all" });
    for (const value of [false, true]) {
      focusManager.setFocused(value);
      onlineManager.setOnline(value);
    }
    await paint();

    expect(app.server.received("labels")).toEqual([]);
    expect(view.current).toEqual([["Food", "Fresh"], [], null, false]);
  });

  test("isn't run by an invalidation after a prefetch either", async () => {
    const app = await loadApp({ notes });
    await mount(app, () => app.note("bare").labels.useQuery());
    await app.note("bare").labels.prefetch();

    await app.queryClient.invalidateQueries();
    await paint();

    expect(app.server.received("labels")).toEqual(["bare"]);
  });

  test.each(["prefetch", "ensureData"] as const)("runs once on %s when nothing seeded it", async (helper) => {
    const app = await loadApp({ notes });
    const { labels } = app.note("bare");
    const view = await mount(app, () => [names(labels.useQuery()), labels.useIsFetching()]);
    const request = app.server.hold("labels");

    void labels[helper]();
    await paint();
    expect(view.current).toEqual([[], true]);
    request.answer();
    await paint();
    await labels[helper]();

    expect(view.current).toEqual([["Fetched for bare"], false]);
    expect(app.server.received("labels")).toEqual(["bare"]);
  });

  test("runs on the next prefetch after an invalidation", async () => {
    const app = await loadApp({ notes });
    const { labels } = app.note("a");

    await labels.invalidate();
    await labels.prefetch();

    expect(labels.getQueryIds()).toEqual(["fetched"]);
  });

  test("may be left out: then ensureData on an empty fragment fails clearly", async () => {
    const app = await loadApp({ notes });

    await expect(app.note("bare").author.ensureData()).rejects.toThrow(/\[mobx-query\].*queryFn/s);
  });
});

describe("a fragment's options", () => {
  async function openFolder() {
    type FolderRecord = { id: string; notes: NoteRecord[] };
    const fetchOwner = vi.fn().mockRejectedValueOnce(new Error("Busy")).mockResolvedValue({ id: "u", name: "Owner" });
    class Folder extends Entity<FolderRecord> {
      id = "";
      readonly notes = new QueryFragmentMany({
        entity: Note,
        queryKey: () => ["ofFolder", this.id],
        matches: (note): boolean => note.folderId === this.id,
        compare: (first, second) => first.title.localeCompare(second.title),
      });
      readonly owner = new QueryFragmentOne({
        entity: Author,
        queryKey: () => ["ofFolder", this.id],
        queryFn: () => fetchOwner(),
        networkMode: "always",
        retry: 1,
        retryDelay: 0,
      });

      hydrate(record: FolderRecord) {
        this.id = record.id;
        this.notes.setQueryData(record.notes);
      }
    }
    const app = openClient({ Folder, Note, Label, Author }, () => ({
      notes: new NotesStore(),
      folders: new QueryMany({ entity: Folder, queryKey: () => ["all"], queryFn: () => [{ id: "inbox", notes }] }),
    }));
    await app.store.folders.prefetch();
    return { app, folder: app.client.getEntityCollection(Folder).entities[0] };
  }

  test("matches and compare keep it right with no refetch", async () => {
    const { app, folder } = await openFolder();
    const list = await mount(app, () => folder.notes.useQuery());

    app.store.notes.create.mutate({ title: "Basil" });
    list.current[0].edit({ folderId: "archive" });
    await paint();

    expect(titles(list.current)).toEqual(["Basil", "Bread", "No joins"]);
  });

  test("networkMode and retry reach its fetch", async () => {
    const { folder } = await openFolder();
    onlineManager.setOnline(false);

    expect(await folder.owner.ensureData()).toBe("u");
  });

  test("its entities may seed fragments of their own", async () => {
    const { app } = await openFolder();

    expect(app.client.getEntityCollection(Note).getEntityById("a")?.labels.getQueryIds()).toEqual(["food", "fresh"]);
  });
});
