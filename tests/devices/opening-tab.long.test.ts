// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { DeltaApp, Feed } from "./delta-app";

/** So many that a new tab hears of another's commit before it has read them all. */
const notes = Array.from({ length: 900 }, (_, id) => ({ id: `n${id}`, title: "Old", body: "x".repeat(2000) }));
const news = (titles: string[]) => titles.filter((title) => title !== "Old");
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** Opens a tab, and lets `commit` begin once that has read the log and its first list. */
async function openAround<T>(disk: App["disk"], open: () => T, commit: () => void) {
  const reads = disk.holdReads(2);
  const tab = open();
  while (!reads.reached) await nextTurn();
  commit();
  for (let turn = 0; turn < 30; turn++) await nextTurn();
  reads.release();
  return tab;
}

test("a tab that opens while another stores a delta leaves no gap in either", async () => {
  const browser = openBrowser({ notes });
  const app = new DeltaApp(browser, new Feed(() => browser.server.rows("notes")), {});
  await app.settle();
  app.server.put("notes", { id: "a", title: "First" });
  const delta = app.feed.hold();
  await app.sync();
  app.server.put("notes", { id: "b", title: "Second" });

  const other = await openAround(
    app.disk,
    () => new DeltaApp(browser, app.feed, {}),
    () => delta.release(),
  );
  await app.settle();
  await app.sync();

  for (const tab of [app, other]) expect([news(tab.titles), tab.errors]).toEqual([["First", "Second"], []]);
});

test("a tab that opens while another stores a list shows that one", async () => {
  const app = await openApp({ notes, allNotes: { staleTime: Infinity } });

  const other = await openAround(
    app.disk,
    () => new App(app.browser, app.options),
    () => app.store.notes.all.setQueryData([...app.server.rows("notes"), { id: "a", title: "New" }]),
  );
  await app.settle();

  expect(news(other.titles)).toEqual(["New"]);
});
