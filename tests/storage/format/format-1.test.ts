// @vitest-environment happy-dom
import { expect, test, vi } from "vitest";
import { App } from "../../support/app";
import { openBrowser } from "../../support/browser";
import { loadDatabase } from "./dump";
import dump from "./format-1.json";
import { profile, server, undo } from "./scene";

/** Users have databases like this one on their devices, so every release must open it. */
async function openDump(options = {}) {
  const browser = openBrowser(server);
  browser.server.put("folders", { id: 101, name: "Confirmed" });
  await loadDatabase(browser.disk, dump.database);
  browser.network.goOffline();
  const app = new App(browser, options);
  await app.settle();
  return app;
}

test("its entities and queries show offline", async () => {
  const app = await openDump();
  const labels = app.show(() => app.note(1).labels.useQuery());
  await app.settle();

  expect(app.errors).toEqual([]);
  expect(app.home!.current.folders.map(({ name }) => name)).toEqual(["Home", "Confirmed", "Work"]);
  expect(app.home!.current.notes).toMatchObject([
    { id: 1, title: "In flight", order: 2, state: "pending" },
    { id: 3, title: "Unlucky", body: "Failed and kept", pinned: true },
    { id: "temporary-note", title: "New", order: 1, folderId: "temporary-folder" },
  ]);
  expect(labels.current).toMatchObject([{ name: "Red" }]);
  expect(await app.clock.until(app.store.notes.byId.ensureData(1))).toBe(1);
  expect(app.folder("temporary-confirmed").id).toBe(101);
  expect(app.queryClient.getQueryData(["profile"])).toEqual(profile);
});

test("its writes are listed, each with its id and status", async () => {
  const app = await openDump();

  expect(app.outbox.writes.map(({ id }) => id)).toEqual(dump.writeIds);
  expect(app.outbox.writes).toMatchObject([
    { kind: "update", status: "failed", error: { status: 403 } },
    { kind: "update", status: "parked" },
    { kind: "update", status: "queued" },
    { kind: "create", status: "queued" },
    { kind: "create", status: "queued" },
    { kind: "batch", status: "queued" },
    { kind: "delete", status: "queued" },
  ]);
  expect(app.outbox.rejected).toMatchObject([{ changes: { title: "Rejected" }, error: { status: 422 } }]);
});

test("its writes replay in order, under their ids", async () => {
  const onSuccess = vi.fn();
  const app = await openDump({ updateNote: { onSuccess } });

  await app.reconnect();

  expect(app.server.applied.map(({ key }) => key)).toEqual(dump.writeIds.slice(2));
  expect(app.server.applied).toMatchObject([
    { line: "PATCH /notes/1", body: { title: "In flight" } },
    { line: "POST /folders", body: { name: "Work" } },
    { line: "POST /notes", body: { title: "New", folderId: 102 } },
    {
      line: "PATCH /notes",
      body: [
        { id: 103, order: 1 },
        { id: 1, order: 2 },
      ],
    },
    { line: "DELETE /notes/2" },
  ]);
  expect(onSuccess.mock.calls[0][1]).toEqual(undo);

  const withItsMutation = await app.reload({ pin: { name: "pin of an earlier release" } });
  withItsMutation.outbox.writes[0].retry();
  await withItsMutation.settle();
  expect(app.server.row("notes", 3)).toMatchObject({ body: "Failed and kept", pinned: true });
  expect(withItsMutation.outbox.writes).toEqual([]);
});
