import { hashKey } from "@tanstack/react-query";
import { autorun } from "mobx";
import { describe, expect, test } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { defineUpdate } from "../support/memory/mutations";

describe("state", () => {
  test("follows each write, and neither edits nor fetches", async () => {
    const app = await loadApp();
    const note = app.note("a");
    const seen: string[] = [];
    autorun(() => seen.push(note.state));

    note.edit({ rank: 2 });
    await app.refetch();
    app.server.refuseNext("update");
    note.save({ title: "Refused" });
    await settle();
    await app.refetch();
    note.save({ title: "Accepted" });
    await settle();

    expect(seen).toEqual(["confirmed", "pending", "failed", "pending", "confirmed"]);
  });

  test("stays pending until the last of several writes settles", async () => {
    const app = await loadApp();
    const note = app.note("a");
    const seen: string[] = [];
    autorun(() => seen.push(note.state));
    app.server.refuseNext("update");

    for (const title of ["One", "Two", "Three"]) note.save({ title });
    await settle();

    expect(seen).toEqual(["confirmed", "pending", "confirmed"]);
  });

  test("stays failed while a failed write is kept, though a later one succeeds", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.refuseNext("update");
    note.edit({ title: "Kept" });
    defineUpdate(note, { errorStrategy: "keep" }).mutate();
    await settle();

    note.save({ pinned: true });
    await settle();

    expect(app.server.row("a").pinned).toBe(true);
    expect(note.state).toBe("failed");
  });
});

describe("$sync", () => {
  test("tells unsaved edits from unconfirmed ones, while isDirty covers both", async () => {
    const app = await loadApp();
    const note = app.note("a");
    const request = app.server.hold("update");
    let shown = "";
    autorun(() => {
      const { hasUnsavedChanges, dirtyFields } = note.$sync;
      shown = `dirty ${note.isDirty}, unsaved ${hasUnsavedChanges}, [${dirtyFields.toSorted()}]`;
    });

    note.edit({ title: "Avocados" });
    expect(shown).toBe("dirty true, unsaved true, [title]");
    note.update.mutate();
    expect(shown).toBe("dirty true, unsaved false, [title]");
    note.edit({ rank: 5 });
    expect(shown).toBe("dirty true, unsaved true, [rank,title]");
    request.answer();
    await settle();
    expect(shown).toBe("dirty true, unsaved true, [rank]");
    note.reset();
    expect(shown).toBe("dirty false, unsaved false, []");
  });

  test("error says why the last write failed, until one succeeds", async () => {
    const app = await loadApp();
    const note = app.note("a");
    let error: unknown;
    autorun(() => (error = note.$sync.error));
    expect(error).toBeNull();

    app.server.refuseNext("update", 403);
    note.save({ title: "Refused" });
    await settle();
    expect(error).toMatchObject({ status: 403 });

    note.save({ title: "Accepted" });
    await settle();
    expect(error).toBeNull();
  });

  test("writes lists this entity's part of the outbox, in order", async () => {
    const app = await loadApp();
    const note = app.note("a");
    let kinds: string[] = [];
    autorun(() => (kinds = note.$sync.writes.map((write) => write.kind)));

    note.save({ title: "Avocados" });
    app.note("b").save({ title: "Bagels" });
    note.remove.mutate();
    expect(kinds).toEqual(["update", "delete"]);

    await settle();
    expect(kinds).toEqual([]);
  });

  test("key differs between entities and survives writes and refetches", async () => {
    const app = await loadApp();
    const created = app.store.create.mutate({ title: "Dates" });
    const keys = app.notes.map((note) => note.$sync.key);

    created.save({ title: "Dried dates" });
    await settle();
    await app.refetch();

    expect(new Set(keys).size).toBe(4);
    expect(app.notes.map((note) => note.$sync.key)).toEqual(keys);
  });
});

test("queryHashes names the queries that hold the entity now", async () => {
  const app = await loadApp();
  const [all, inbox] = [hashKey(app.store.all.getQueryKey()), hashKey(app.store.inFolder.getQueryKey("inbox"))];

  await app.store.inFolder.prefetch("inbox");
  expect(new Set(app.note("a").queryHashes)).toEqual(new Set([all, inbox]));

  app.server.change("a", { folderId: "archive" });
  await app.store.inFolder.prefetch("inbox");
  expect([...app.note("a").queryHashes]).toEqual([all]);

  app.queryClient.removeQueries({ queryKey: app.store.all.getQueryKey() });
  expect([...app.note("b").queryHashes]).toEqual([inbox]);
});
