// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { DAY } from "../support/clock";

const notes = [{ id: "a", title: "Draft" }];

test("a list that found no room on the disk is stored whole by a later refetch that changes nothing", async () => {
  const app = await openApp({ notes, home: false });
  app.disk.fill();
  await app.refetch();
  app.disk.quota = Infinity;
  await app.refetch();

  app.network.goOffline();
  const reloaded = await app.reload({ home: true });

  expect(reloaded.errors).toEqual([]);
  expect(reloaded.titles).toEqual(["Draft"]);
});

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
