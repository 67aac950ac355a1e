// @vitest-environment happy-dom
import { QueryMany } from "@mobx-query/core";
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { DAY, SECOND } from "../support/clock";

const notes = [{ id: "a", title: "Draft" }];

/** The writes are confirmed before the list is fetched. */
async function syncThenReloadOffline(app: App) {
  const slowList = app.server.holdNextRequest("GET /notes");
  await app.reconnect();
  slowList.release();
  await app.settle();
  app.network.goOffline();
  return app.reload();
}

test("an edit that is confirmed while no stored list has its entity survives a reload", async () => {
  const first = await openApp({
    client: { invalidationStrategy: "none" },
    updateNote: { fromResult: (row: any) => row },
  });
  first.network.goOffline();
  first.createNote({ id: "a", title: "Draft" }).rename("Final");
  first.clock.jump(40 * DAY);
  const app = await first.reload();

  const reloaded = await syncThenReloadOffline(app);

  expect(reloaded.titles).toEqual(["Final"]);
});

test("a write is sent by another tab when its own dies just after storing it", async () => {
  const app = await openApp({ notes });
  await app.openTab();
  app.page.crashAt(1, "committed");

  app.note("a").rename("Final");
  await app.settle();

  expect(app.server.row("notes", "a")?.title).toBe("Final");
});

test("a slow restore never shows the older copy of an entity that a failed write carries", async () => {
  const ballast = "x".repeat(30_000);
  const app = await openApp({
    folders: [{ id: "f" }],
    notes: ["a", "b", "c"].map((id) => ({ id, ballast, folderId: id === "b" ? null : "f" })),
    pin: { errorStrategy: "keep" },
  });
  app.server.refuseNext(422);
  app.note("c").togglePin();
  await app.settle();
  app.note("c").moveTo(null);
  await app.settle();
  app.note("b").type("x".repeat(100_000));
  await app.clock.advance(2 * SECOND);
  await app.close();

  const reloaded = new App(app.browser, { ...app.options, home: false });
  const inFolder = new QueryMany({
    client: reloaded.client,
    entity: reloaded.entities.Note,
    queryKey: () => ["inFolder"],
    queryFn: (_: void, context) => reloaded.api.get("/notes?folderId=f", context),
    matches: (note: any) => note.folderId === "f",
  });
  const screen = reloaded.show(() => inFolder.useQuery().map(({ id }: any) => id));
  await reloaded.settle();

  expect(screen.current).toEqual(["a"]);
  expect(screen.frames.flat()).not.toContain("c");
});

test("a created note whose delete was discarded is stored with the list that is fetched later", async () => {
  const browser = openBrowser();
  browser.network.goOffline();
  const app = new App(browser, { client: { invalidationStrategy: "none" } });
  await app.settle();
  app.createNote({ id: "a", title: "Draft" }).remove.mutate();
  await app.settle();
  app.outbox.writes[1].discard();
  await app.settle();

  const reloaded = await syncThenReloadOffline(app);

  expect(reloaded.titles).toEqual(["Draft"]);
});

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

test("a new note stays listed when another tab confirms it during this tab's restore", async () => {
  const ballast = "x".repeat(30_000);
  const other = await openApp({ notes: [{ id: "a", title: "Draft" }], client: { invalidationStrategy: "none" } });
  for (let id = 0; id < 80; id++) other.store.notes.byId.setQueryData({ id, ballast }, id);
  const answer = other.server.holdNextAnswer();
  other.createNote({ id: "b", title: "New" });
  await other.settle();
  other.disk.latency = 20;
  const app = new App(other.browser, other.options);
  while (!app.home!.current?.titles.includes("Draft")) await new Promise((resolve) => setImmediate(resolve));
  const shown = app.home!.frames.length - 1;

  answer.release();
  await app.settle();

  expect(new Set(app.home!.frames.slice(shown).map(({ titles }) => titles.join()))).toEqual(new Set(["Draft,New"]));
});
