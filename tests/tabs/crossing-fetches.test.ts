// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openApp } from "../support/app";

const notes = [{ id: "a", title: "Draft" }];

test("a refetch with no news doesn't outrank the news that another tab fetches at the same moment", async () => {
  const app = await openApp({ notes, allFolders: { persist: false } });
  const other = await app.openTab();
  const stale = app.server.holdNextAnswer("GET /notes");
  await app.refetch();
  app.server.put("notes", { id: "a", title: "Changed" });
  const fresh = app.server.holdNextAnswer("GET /notes");
  await other.refetch();
  // This moves the tab's clock on, and stores nothing.
  for (let count = 0; count < 3; count++) await app.clock.until(app.store.folders.all.invalidate());

  app.browser.channels.dropping = true;
  stale.release();
  await app.settle();
  fresh.release();
  await app.settle();
  await app.clock.until(app.persister.flush());
  await app.settle();

  expect([app.titles, other.titles]).toEqual([["Changed"], ["Changed"]]);
});

test("a tab's later request wins, though another tab stored something while its earlier one was out", async () => {
  const app = await openApp({
    folders: [{ id: "f" }],
    notes: [{ id: "a", title: "Draft", folderId: "f" }, { id: "b" }],
  });
  const other = await app.openTab();
  app.server.put("notes", { id: "a", title: "Earlier" });
  const earlier = app.server.holdNextAnswer("GET /notes");
  await app.refetch();
  other.note("b").type("Elsewhere");
  await app.settle();
  app.server.put("notes", { id: "a", title: "Later" });
  const later = app.server.holdNextAnswer("GET /notes");
  void app.folder("f").notes.prefetch();
  await app.settle();

  earlier.release();
  await app.settle();
  later.release();
  await app.settle();

  expect([app.note("a").title, other.note("a").title]).toEqual(["Later", "Later"]);
});
