// @vitest-environment happy-dom
import { QueryMany } from "@mobx-query/core";
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { DAY, SECOND } from "../support/clock";

const notes = [{ id: "a", title: "Draft" }];

test("an edit that is confirmed while no stored list has its entity survives a reload", async () => {
  const first = await openApp({
    client: { invalidationStrategy: "none" },
    updateNote: { fromResult: (row: any) => row },
  });
  first.network.goOffline();
  first.createNote({ id: "a", title: "Draft" }).rename("Final");
  first.clock.jump(40 * DAY);
  const app = await first.reload();
  const slowList = app.server.holdNextRequest("GET /notes");
  await app.reconnect();
  slowList.release();
  await app.settle();

  app.network.goOffline();
  const reloaded = await app.reload();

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
  const slowList = app.server.holdNextRequest("GET /notes");
  await app.reconnect();
  slowList.release();
  await app.settle();

  app.network.goOffline();
  const reloaded = await app.reload();

  expect(reloaded.titles).toEqual(["Draft"]);
});
