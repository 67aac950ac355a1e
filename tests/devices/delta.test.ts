// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openDeltaApp, startDeltaApp } from "./delta-app";

test("a first sync that is cut short shows what came, and goes on from there after a reload", async () => {
  const app = startDeltaApp("abcde");
  app.feed.pageSize = 2;
  app.feed.hold(3);
  await app.settle();
  expect(app.titles).toEqual(["A", "B", "C", "D"]);

  const lastPage = app.feed.hold();
  const reloaded = await app.reload();
  expect(reloaded.titles).toEqual(["A", "B", "C", "D"]);
  lastPage.release();
  await reloaded.settle();
  expect(reloaded.titles).toEqual(["A", "B", "C", "D", "E"]);

  const again = await reloaded.reload();
  expect(again.titles).toEqual(["A", "B", "C", "D", "E"]);
  expect(app.feed.asked).toEqual([undefined, 2, 4, 4]);
  expect(again.errors).toEqual([]);
});

test("records join the list or update it, and deleted ids leave it, across a reload", async () => {
  const app = await openDeltaApp("abc");
  app.server.put("notes", { id: "a", title: "A2" });
  app.server.put("notes", { id: "d", title: "D" });
  app.server.remove("notes", "b");

  expect(await app.sync()).toEqual([3]);
  expect(app.titles).toEqual(["A2", "C", "D"]);
  expect(app.note("b")).toBeUndefined();

  const reloaded = await app.reload();
  expect(reloaded.titles).toEqual(["A2", "C", "D"]);
  expect(await reloaded.sync()).toEqual([6]);
});
