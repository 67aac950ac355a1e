// @vitest-environment happy-dom
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { expect, onTestFinished, test, vi } from "vitest";
import { type App, openApp } from "../support/app";
import { MINUTE } from "../support/clock";

const notes = [{ id: "a", title: "Private draft" }];

async function openTwoTabs() {
  const [here, there] = [vi.fn(), vi.fn()];
  const app = await openApp({ notes, home: false, persister: { onClear: here } });
  await app.clock.until(app.store.notes.all.prefetch());
  const other = await app.openTab({ persister: { onClear: there } });
  return { app, other, here, there };
}

const clear = (app: App, options?: object) => app.clock.until(app.persister.clear(options));

test("onClear runs in every tab, once for each clear, when the tab is already empty", async () => {
  const { app, other, here, there } = await openTwoTabs();
  here.mockImplementation(() => app.collection("Note").size);
  there.mockImplementation(() => other.collection("Note").size);

  await clear(app);
  await app.clock.advance(MINUTE);
  expect([here.mock.results, there.mock.results]).toMatchObject([[{ value: 0 }], [{ value: 0 }]]);

  await clear(other, { discardWrites: true });
  await app.clock.advance(MINUTE);
  expect([here.mock.calls, there.mock.calls]).toEqual([
    [[], []],
    [[], []],
  ]);
});

test("a tab that opens after a clear doesn't hear of it", async () => {
  const { app } = await openTwoTabs();
  await clear(app);
  const onClear = vi.fn();

  await app.openTab({ persister: { onClear } });

  expect(onClear).not.toHaveBeenCalled();
});

test("a clear that is refused for unsent writes tells no tab", async () => {
  const { app, here, there } = await openTwoTabs();
  app.network.goOffline();
  app.note("a").rename("Final");

  await expect(clear(app)).rejects.toThrow(/discardWrites/);

  expect([here.mock.calls, there.mock.calls]).toEqual([[], []]);
});

test("a tab that slept through two clears hears of both when it next looks at the disk", async () => {
  const { app, other, there } = await openTwoTabs();
  app.browser.channels.dropping = true;
  await clear(app);
  await clear(app);
  expect(there).not.toHaveBeenCalled();

  await app.clock.until(other.persister.flush());

  expect(there).toHaveBeenCalledTimes(2);
});

test("a tab that has never reached the disk hears of a clear, and not again when it does", async () => {
  const { app } = await openTwoTabs();
  app.disk.openError = "UnknownError";
  const onClear = vi.fn();
  const cutOff = await app.openTab({ persister: { onClear } });
  expect(cutOff.persister.status).toBe("memory-only");

  await clear(app);
  expect(onClear).toHaveBeenCalledOnce();

  app.disk.openError = undefined;
  await app.clock.advance(MINUTE);
  expect(cutOff.persister.status).toBe("ready");
  expect(onClear).toHaveBeenCalledOnce();
});

test("a tab that has lost the disk hears of a clear, and not again when it is back", async () => {
  const { app, other, there } = await openTwoTabs();
  app.disk.closeConnections();
  other.page.freeze();
  await app.clock.until(app.persister.flush());
  app.disk.openError = "UnknownError";
  other.page.thaw();
  await app.settle();
  expect(other.persister.status).toBe("memory-only");

  await clear(app);
  expect(there).toHaveBeenCalledOnce();

  app.disk.openError = undefined;
  await app.clock.advance(MINUTE);
  expect(other.persister.status).toBe("ready");
  expect(there).toHaveBeenCalledOnce();
});

test("onClear runs in a browser with no IndexedDB", async () => {
  const onClear = vi.fn();
  const app = await openApp({ notes, without: ["indexedDB"], persister: { onClear } });

  await clear(app);

  expect(onClear).toHaveBeenCalledOnce();
});

test("an onClear that throws or rejects is logged, and both tabs go on storing", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const { app, other, here, there } = await openTwoTabs();
  here.mockImplementation(() => JSON.parse("{"));
  there.mockRejectedValue(new Error("No router"));

  await clear(app);
  app.network.goOffline();
  app.createNote({ title: "One" });
  other.createNote({ title: "Two" });

  expect(logged).toHaveBeenCalledTimes(2);
  expect((await app.reload()).outbox.writes).toHaveLength(2);
});

test("an onClear that is no function is refused", () => {
  expect(() => createIndexedDbPersister({ name: "notes", onClear: "/login" as any })).toThrow(/onClear/);
});

test("other tabs follow a clear whose tab dies as it is committed", async () => {
  const { app, other, there } = await openTwoTabs();

  app.page.crashAt(1, "committed");
  void app.persister.clear();
  await other.settle();

  expect(app.page.alive).toBe(false);
  expect(there).toHaveBeenCalledOnce();
  expect(other.collection("Note").size).toBe(0);
});
