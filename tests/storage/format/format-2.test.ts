// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openBrowser } from "../../support/browser";
import { LocalStorage } from "../../support/local-storage";
import { loadDatabase } from "./dump";
import dump from "./format-2.json";
import { profile } from "./scene";
import { LONG_BODY, openScene, server } from "./scene-2";

/** Users have databases like this one on their devices, so every release must open it. */
async function openDump(pinName?: string) {
  const browser = openBrowser(server);
  browser.server.put("folders", { id: 2, name: "Work" });
  browser.server.put("notes", { id: 101, title: "Confirmed" });
  browser.server.put("notes", { id: 2, title: "Theirs", version: 2 });
  browser.server.remove("notes", 7);
  const storage = new LocalStorage();
  storage.items = new Map(Object.entries(dump.localStorage));
  await loadDatabase(browser.disk, dump.database);
  browser.network.goOffline();
  return openScene(browser, storage, pinName);
}

test("its entities and queries show offline", async () => {
  const app = await openDump();
  const labels = app.show(() => app.note(1).labels.useQuery());
  await app.settle();

  expect(app.errors).toEqual([]);
  expect(app.screen.current).toMatchObject({ folders: ["Home", "Work"], info: { source: "server" } });
  expect(app.screen.current.notes).toMatchObject([
    { id: 1, title: "Unlucky", order: 9, pinned: true },
    { id: 2, title: "Mine", state: "failed" },
    { id: 3, title: "Behind it", body: LONG_BODY, order: 2, state: "pending" },
    { id: 4, body: "ONE two three" },
    { id: 6, title: "Pushed", state: "confirmed" },
    { id: 101, title: "Only in the backup" },
    { id: "temporary-note", title: "New", order: 1, folderId: 2 },
  ]);
  expect(labels.current).toMatchObject([{ name: "Red" }]);
  expect(app.note("temporary-confirmed").id).toBe(101);
  expect(app.queryClient.getQueryData(["profile"])).toEqual(profile);
});

test("its writes are listed, each with its id and status", async () => {
  const app = await openDump();

  expect(app.outbox.writes.map(({ id }) => id)).toEqual(dump.writeIds);
  expect(app.outbox.writes).toMatchObject([
    { name: "keep", status: "failed", error: { status: 403 } },
    { name: "pin of an earlier release", status: "parked" },
    { name: "merge", status: "failed" },
    // One attempt was under way when the dump was made, and one has just met no network.
    { name: "save", attempts: 2 },
    ...["save", "merge", "create", "move", "reorder", "remove", "save", "save"].map((name) => ({ name, attempts: 0 })),
  ]);
  expect(app.outbox.rejected).toMatchObject([{ changes: { title: "Rejected" }, error: { status: 422 } }]);
});

test("its writes replay in order, under their ids, and one is merged from its stored base", async () => {
  const app = await openDump();
  app.server.put("notes", { id: 4, body: "one two THREE", version: 2 });

  await app.reconnect();

  expect(app.server.applied.map(({ key }) => key)).toEqual(dump.writeIds.slice(3));
  expect(app.server.applied).toMatchObject([
    { line: "PATCH /notes/3", body: { title: "In flight" }, attempt: 3 },
    { line: "PATCH /notes/3", body: { title: "Behind it" } },
    { line: "PATCH /notes/4", body: { body: "ONE two THREE" } },
    { line: "POST /notes", body: { title: "New", file: [1, 2, 3] } },
    { line: "PATCH /notes/102", body: { folderId: 2 } },
    {
      line: "PATCH /notes",
      body: [
        { id: 102, order: 1 },
        { id: 3, order: 2 },
      ],
    },
    { line: "DELETE /notes/5" },
    { line: "PATCH /notes/101", body: { title: "Stored while closing" } },
    { line: "PATCH /notes/101", body: { title: "Only in the backup" } },
  ]);
});

test("its conflict can be answered, and its failed, rejected and parked writes can be sent", async () => {
  const app = await openDump("pin of an earlier release");
  const { conflict } = app.note(2).$sync;
  expect(conflict.fields).toEqual({ title: { base: "Disputed", mine: "Mine", theirs: "Theirs" } });

  conflict.resolve("mine");
  app.outbox.writes[0].retry();
  app.outbox.rejected[0].retry();
  await app.reconnect();

  expect(app.server.row("notes", 1)).toMatchObject({ title: "Rejected", order: 9, pinned: true });
  expect(app.server.row("notes", 2)).toMatchObject({ title: "Mine" });
  expect([app.outbox.writes, app.outbox.rejected]).toEqual([[], []]);
});

test("its cursor and its versions still count", async () => {
  const app = await openDump();
  app.server.put("folders", { id: 1, name: "Before the cursor" });
  app.server.put("folders", { id: 3, name: "After the cursor" });

  app.collection("Note").receive([{ id: 6, title: "Older", version: 4 }]);
  await app.reconnect();
  await app.clock.until(app.store.folders.invalidate());

  expect(app.note(6).title).toBe("Pushed");
  expect(app.screen.current.folders).toEqual(["Home", "Work", "After the cursor"]);
});
