// @vitest-environment happy-dom
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import { expect, test } from "vitest";
import { openBrowser } from "../../support/browser";
import { LocalStorage } from "../../support/local-storage";
import { dumpDatabase } from "./dump";
import { profile } from "./scene";
import { openScene, server } from "./scene-2";

// `npm run dump` writes this file, and fails if it exists. A released dump is never made again: a new format gets a new
// number beside it.
const FILE = "format-2.json";

test(`writes ${FILE}`, async () => {
  const browser = openBrowser(server);
  const storage = new LocalStorage();
  const first = await openScene(browser, storage, "pin of an earlier release");
  first.queryClient.setQueryData(["profile"], profile);
  first.server.put("folders", { id: 2, name: "Work" });
  await first.clock.until(first.store.folders.invalidate());
  await first.clock.until(first.store.create.mutateAsync({ id: "temporary-confirmed", title: "Confirmed" }));
  await first.settle();
  first.network.goOffline();
  first.collection("Note").receive([{ ...first.server.row("notes", 6), title: "Pushed", version: 5 }]);
  first.collection("Note").receiveDeletes([7]);
  first.server.remove("notes", 7);
  first.note(1).edit({ title: "Rejected" }).save.mutate();
  first.note(1).edit({ order: 9 }).keep.mutate();
  first.note(1).edit({ pinned: true }).pin.mutate();
  first.note(2).edit({ title: "Mine" }).merge.mutate();
  first.note(3).edit({ title: "In flight" }).save.mutate();
  await first.clock.until(first.persister.flush());
  await first.close();

  const app = await openScene(browser, storage);
  app.server.put("notes", { id: 2, title: "Theirs", version: 2 });
  app.server.refuseNext(422);
  app.server.refuseNext(403);
  app.server.holdNextRequest("PATCH /notes/3");
  await app.reconnect();
  app.note(3).edit({ title: "Behind it" }).save.mutate();
  app.note(4).edit({ body: "ONE two three" }).merge.mutate();
  const created = app.store.create.mutate({ id: "temporary-note", title: "New", file: new Uint8Array([1, 2, 3]) });
  app.store.move.mutate({ note: created, to: app.collection("Folder").getEntityById(2) });
  app.store.reorder.mutate([created.edit({ order: 1 }), app.note(3).edit({ order: 2 })]);
  app.note(5).remove.mutate();
  await app.clock.until(app.persister.flush());
  expect(new Set(app.outbox.writes.map(({ status }) => status)).size).toBe(4);
  expect(new Set(app.outbox.writes.map(({ kind }) => kind)).size).toBe(4);

  await app.events.fire("pagehide");
  app.note(101).edit({ title: "Stored while closing" }).save.mutate();
  await app.settle();
  const commits = app.disk.holdCommits();
  app.note(101).edit({ title: "Only in the backup" }).save.mutate();
  await app.settle();
  const writeIds = app.outbox.writes.map(({ id }) => id);
  app.crash();
  commits.release();
  await app.settle();

  const dump = { writeIds, localStorage: Object.fromEntries(storage.items), database: await dumpDatabase(app.disk) };
  expect(JSON.stringify(dump.localStorage)).toContain("Only in the backup");
  expect(JSON.stringify(dump.database)).not.toContain("Only in the backup");
  const text = await format(JSON.stringify(dump), { parser: "json", printWidth: 120 });
  writeFileSync(join(import.meta.dirname, FILE), text, { flag: "wx" });
});
