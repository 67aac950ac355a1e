// @vitest-environment happy-dom
import { CreateMutation, Entity, generateEntityId, QueryMany } from "@mobx-query/core";
import { expect, onTestFinished, test, vi } from "vitest";
import { openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { MINUTE } from "../support/clock";
import { asText } from "../support/disk-contents";
import { openPage } from "../support/lifecycle";
import { openTab } from "../support/tab";

const ids = "server";

test("the same instance takes the server's id, and is found by both", async () => {
  const app = await openApp({ ids });
  const note = app.createNote({ title: "New" });
  const [temporaryId, key] = [note.id, note.$sync.key];

  await app.settle();

  expect(note).toMatchObject({ id: 101, state: "confirmed", isDirty: false });
  expect(note.$sync.key).toBe(key);
  expect(app.note(101)).toBe(note);
  expect(app.note(temporaryId)).toBe(note);
  expect(app.home!.current.notes).toEqual([note]);
});

test("the old id is still found after a reload and in another tab", async () => {
  const app = await openApp({ ids });
  const other = await app.openTab();
  app.network.goOffline();
  const temporaryId = app.createNote({ title: "New" }).id;
  await app.settle();
  const seenInOther = other.note(temporaryId);

  await app.reconnect();

  expect(seenInOther.id).toBe(101);
  expect(other.home!.current.notes).toEqual([seenInOther]);
  expect((await app.reload()).note(temporaryId).id).toBe(101);
});

test("a parent, its edit and its child, reloaded mid-replay, have real ids in every request", async () => {
  const app = await openApp({ ids, notes: [{ id: 1, title: "Old" }] });
  app.network.goOffline();
  const folder = app.createFolder({ name: "Work" });
  const temporaryId = folder.id;
  folder.rename("Office");
  const child = app.createNote({ title: "Child", folderId: folder.id });
  app.note(1).moveTo(folder.id);
  app.reorder(child.id, 1);
  app.server.holdNextRequest("PATCH /folders");
  await app.reconnect();
  expect([child.folderId, app.note(1).folderId]).toEqual([101, 101]);

  const reloaded = await app.reload();

  expect(app.server.applied).toMatchObject([
    { line: "POST /folders" },
    { line: "PATCH /folders/101", body: { name: "Office" } },
    { line: "POST /notes", body: { folderId: 101 } },
    { line: "PATCH /notes/1", body: { folderId: 101 } },
    { line: "PATCH /notes", body: [{ id: 102 }, { id: 1 }] },
  ]);
  expect(asText(app.server.requests.filter(({ line }) => line !== "POST /folders"))).not.toContain(temporaryId);
  expect(reloaded.note(102)).toMatchObject({ folderId: 101, state: "confirmed" });
});

test("lists and query keys follow, and stay right offline after a reload", async () => {
  const app = await openApp({ ids, client: { invalidationStrategy: "none" } });
  app.network.goOffline();
  const folder = app.createFolder({ name: "Work" });
  const temporaryId = folder.id;
  folder.notes.setQueryData([]);
  const contents = app.show(() => folder.notes.useQuery().map(({ title }) => title));
  app.createNote({ title: "Child", folderId: folder.id });

  await app.reconnect();

  expect(contents.current).toEqual(["Child"]);
  expect(folder.notes.getQueryKey()).toEqual(["Note", "__query__many__", "folderNotes", 101]);
  const keys = app.queryClient.getQueryCache().getAll();
  expect(asText(keys.map(({ queryKey }) => queryKey))).not.toContain(temporaryId);

  app.network.goOffline();
  const reloaded = await app.reload();
  const restored = reloaded.show(() => reloaded.folder(101).notes.useQuery());
  await reloaded.settle();
  expect(restored.current).toMatchObject([{ id: 102, title: "Child" }]);
});

test("a detail screen opened by the temporary id keeps its note", async () => {
  const app = await openApp({ ids });
  app.network.goOffline();
  const note = app.createNote({ title: "New" });
  const temporaryId = note.id;
  const detail = app.show(() => app.store.notes.byId.useQuery(temporaryId));
  await app.settle();

  await app.reconnect();

  expect(new Set(detail.frames)).toEqual(new Set([note]));
  expect(app.server.reads).not.toContain(`GET /notes/${temporaryId}`);
});

test("a temporary id is replaced as a whole value, in unsaved edits too, never inside text", async () => {
  const app = await openApp({ ids, notes: [{ id: 1 }] });
  app.network.goOffline();
  const { id } = app.createFolder({ name: "Work" });
  app
    .note(1)
    .edit({ tags: [id] })
    .rename(`See ${id}`);
  app.note(1).edit({ folderId: id });

  await app.reconnect();

  expect(app.server.row("notes", 1)).toMatchObject({ title: `See ${id}`, tags: [101] });
  expect(app.note(1)).toMatchObject({ folderId: 101, isDirty: true });
});

test("a save that still uses the temporary id sends the real one", async () => {
  const app = await openApp({ ids });
  const temporaryId = app.createFolder({ name: "Work" }).id;
  await app.settle();

  app.createNote({ title: "Late", folderId: temporaryId });
  await app.settle();

  expect(app.server.rows("notes")).toMatchObject([{ folderId: 101 }]);
});

/** An earlier visit, in which a folder got the id 101. Its row has since left the log for its chunk. */
async function createFolderLongAgo() {
  const app = await openApp({ ids });
  const temporaryId = app.createFolder({ name: "Work" }).id;
  for (let count = 0; count < 40; count++) {
    app.createFolder({ name: "Other" });
    await app.settle();
  }
  await app.clock.advance(MINUTE);
  await app.close();
  return { before: app, temporaryId };
}

test("a save with the temporary id of an entity that is not restored yet sends the real one", async () => {
  const { before, temporaryId } = await createFolderLongAgo();
  const reads = before.disk.holdReads();
  const app = await before.openTab();

  app.createNote({ title: "New", folderId: temporaryId });
  reads.release();
  await app.settle();

  expect(app.server.writes.at(-1)!.body).toMatchObject({ title: "New", folderId: 101 });
});

test("a write that was stored with a temporary id, and is read before its entity, sends the real one", async () => {
  const { before, temporaryId } = await createFolderLongAgo();
  const app = await openPage(before.browser, { home: false, persister: { restoreAfter: new Promise(() => {}) } });
  app.on("pagehide", () => app.createNote({ title: "New", folderId: temporaryId }));
  await app.fire("pagehide");
  app.crash();

  await before.openTab();

  expect(app.server.writes.at(-1)!.body).toMatchObject({ title: "New", folderId: 101 });
});

test("a refetch that lands before the create's answer ends as one row, the same instance and key", async () => {
  const app = await openApp({ ids });
  const answer = app.server.holdNextAnswer();
  const note = app.createNote({ title: "New" });
  const key = note.$sync.key;
  await app.settle();
  await app.refetch();
  app.server.holdNextRequest("GET /notes");

  answer.release();
  await app.settle();

  expect(app.home!.current.notes).toHaveLength(1);
  expect(app.home!.current.notes[0]).toBe(note);
  expect(note.$sync.key).toBe(key);
  expect(app.collection("Note").size).toBe(1);
  app.network.goOffline();
  expect((await app.reload()).titles).toEqual(["New"]);
});

test("replacing a numeric id is reported", async () => {
  const report = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => report.mockRestore());
  const app = await openApp({ ids, notes: [{ id: "a", order: 7 }] });

  app.createNote({ id: 7, title: "New" });
  await app.settle();

  expect(asText([report.mock.calls, app.errors])).toMatch(/\[mobx-query\].*Note/);
  expect(app.note("a").order).toBe(7);
});

test("generated ids never repeat across loads, and compound ids are derived again", async () => {
  const browser = openBrowser({ ids });
  const links: unknown[] = [];
  const program = (api: any) => {
    class Folder extends Entity<any, string | number> {
      id: string | number = generateEntityId(Folder);
      hydrate(row: any) {
        this.id = row.id;
      }
    }
    class Share extends Entity<any> {
      id = "";
      hydrate(row: any) {
        this.id = `${row.folderId}:${row.user}`;
      }
    }
    const rootStore = () => ({
      shares: new QueryMany({ entity: Share, queryKey: () => ["all"], queryFn: () => [] }),
      createFolder: new CreateMutation({
        entity: Folder,
        mutationFn: (_: object, __, { write }) => api.post("/folders", {}, write),
        fromResult: (row) => row,
      }),
      share: new CreateMutation({
        entity: Share,
        invalidationStrategy: "none",
        mutationFn: async (input: object, share) => void links.push([share.id, input]),
      }),
    });
    return { entities: { Folder, Share }, rootStore };
  };
  const tab = await openTab(browser, program);
  await tab.clock.until(tab.store.shares.prefetch());
  tab.network.goOffline();
  const first = tab.store.createFolder.mutate({}).id;
  tab.store.share.mutate({ folderId: first, user: "ann" });
  const reloaded = await tab.reload();
  const second = reloaded.store.createFolder.mutate({}).id;
  const shares = reloaded.show(() => reloaded.store.shares.useQuery());

  await reloaded.reconnect();

  expect(second).toMatch(/^entityClientOnlyId_Folder_\d+_[\da-f]{12}$/);
  expect(second).not.toBe(first);
  expect(links).toEqual([["101:ann", { folderId: 101, user: "ann" }]]);
  expect(shares.current).toMatchObject([{ id: "101:ann" }]);
});

test("the mutation key of a waiting update follows the server's id", async () => {
  const app = await openApp({ ids: "server", notes: [{ id: 1 }] });
  app.server.holdNextAnswer("PATCH /notes/1");
  const note = app.createNote({ title: "New" });
  app.note(1).togglePin();
  note.rename("Final");

  await app.settle();

  expect(app.queryClient.isMutating({ mutationKey: ["Note", "__mutation__update__", 101] })).toBe(1);
});

test("an id that an abstract base class generates is not repeated by the next load", async () => {
  const program = () => {
    abstract class Base extends Entity<object> {
      id: string = generateEntityId(Base);
      hydrate() {}
    }
    class Task extends Base {}
    return { entities: { Task }, rootStore: () => ({ create: new CreateMutation({ entity: Task, mutationFn() {} }) }) };
  };
  const tab = await openTab(openBrowser(), program);
  const { id } = tab.store.create.mutate();

  expect((await tab.reload()).store.create.mutate().id).not.toBe(id);
});
