// @vitest-environment happy-dom
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import { expect, test } from "vitest";
import { openApp } from "../../support/app";
import { dumpDatabase } from "./dump";
import { profile, server, undo } from "./scene";

// `npm run dump` writes this file. A released dump is never made again: a new format gets a new number beside it.
const FILE = "format-1.json";

test(`writes ${FILE}`, async () => {
  const first = await openApp({ ...server, pin: { name: "pin of an earlier release" } });
  await first.clock.until(first.store.notes.byId.prefetch(1));
  first.queryClient.setQueryData(["profile"], profile);
  first.createFolder({ id: "temporary-confirmed", name: "Confirmed" });
  await first.settle();
  first.network.goOffline();
  first.note(3).rename("Rejected");
  first.note(3).type("Failed and kept");
  first.note(3).togglePin();
  await first.clock.until(first.persister.flush());

  const app = await first.reload({ pin: {}, updateNote: { onMutate: () => undo } });
  app.server.refuseNext(422);
  app.server.refuseNext(403);
  await app.reconnect();
  app.server.holdNextRequest();
  app.note(1).rename("In flight");
  app.createFolder({ id: "temporary-folder", name: "Work" });
  app.createNote({ id: "temporary-note", title: "New", folderId: "temporary-folder" });
  app.reorder("temporary-note", 1);
  app.note(2).remove.mutate();
  await app.clock.until(app.persister.flush());

  expect(new Set(app.outbox.writes.map(({ status }) => status)).size).toBe(4);
  expect(new Set(app.outbox.writes.map(({ kind }) => kind)).size).toBe(4);
  const writeIds = app.outbox.writes.map(({ id }) => id);
  await app.close();
  const dump = { writeIds, database: await dumpDatabase(app.disk) };
  const text = await format(JSON.stringify(dump), { parser: "json", printWidth: 120 });
  writeFileSync(join(import.meta.dirname, FILE), text);
});
