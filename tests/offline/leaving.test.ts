// @vitest-environment happy-dom
import { expect, test, vi } from "vitest";
import { openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { MINUTE, track } from "../support/clock";
import { diskText } from "../support/disk-contents";
import { openPage } from "../support/lifecycle";

const notes = [{ id: "a", title: "Draft" }];

test.each([
  { event: "pagehide", events: ["pagehide", "visibilitychange"], hasFreeze: false },
  { event: "visibilitychange", events: ["pagehide", "visibilitychange"], hasFreeze: false },
  { event: "freeze", events: ["visibilitychange", "freeze"], hasFreeze: true },
])("a save in the app's $event handler is stored", async ({ event, events, hasFreeze }) => {
  const app = await openPage(openBrowser({ notes }), {}, { hasFreeze });
  app.network.goOffline();
  app.on(event, () => app.note("a").rename("Last words"));

  await app.fire(...events);

  expect((await app.reload()).titles).toEqual(["Last words"]);
});

test("a save that comes after pagehide is sent by a tab that stays open", async () => {
  const app = await openPage(openBrowser({ notes }));
  const other = await app.openTab();
  app.on("visibilitychange", () => app.note("a").rename("Last words"));

  await app.fire("pagehide");
  await app.fire("visibilitychange");
  await app.close();
  other.browser.focus();
  await other.clock.advance(10 * MINUTE);

  expect(other.server.row("notes", "a")).toMatchObject({ title: "Last words" });
});

test("a save in the app's pagehide handler takes its mutation's failed write along", async () => {
  const app = await openPage(openBrowser({ notes }));
  app.server.refuseNext(500);
  app.note("a").type("One");
  await app.settle();
  app.on("pagehide", () => app.note("a").type("Two"));

  await app.fire("pagehide");
  const reloaded = await app.reload();

  expect(reloaded.server.row("notes", "a")).toMatchObject({ body: "Two" });
  expect(reloaded.note("a").state).toBe("confirmed");
});

test("a write that is discarded as the page is left is not sent", async () => {
  const app = await openPage(openBrowser({ notes }));
  app.network.goOffline();
  app.note("a").remove.mutate();
  await app.settle();

  app.outbox.writes[0].discard();
  await app.fire("pagehide");
  await (await app.reload()).reconnect();

  expect(app.server.writes).toEqual([]);
});

test("what an old release saves as it is left reaches the new one migrated", async () => {
  const migrate = (item: any) =>
    item.changes?.title ? { ...item, changes: { title: item.changes.title.toUpperCase() } } : item;
  const old = await openPage(openBrowser({ notes }), { persister: { version: 1 } });
  old.network.goOffline();
  await old.openTab({ persister: { version: 2, migrate } });
  old.note("a").rename("final");
  await old.settle();
  expect(old.persister.status).toBe("memory-only");

  await old.fire("pagehide");
  await (await old.reload({ persister: { version: 2, migrate } })).reconnect();

  expect(old.server.writes.map(({ body }) => body.title)).toEqual(["FINAL"]);
});

test("a page that is left during clear() doesn't store the old user's write", async () => {
  const app = await openPage(openBrowser({ notes }), { home: false });
  await app.clock.until(app.store.notes.all.prefetch());
  app.network.goOffline();
  app.on("pagehide", () => app.note("a")?.rename("Private edit"));

  void app.persister.clear({ discardWrites: true });
  await app.fire("pagehide");
  await app.close();

  expect((await diskText(app.disk)).includes("Private")).toBe(false);
  await (await app.openTab()).reconnect();
  expect(app.server.writes).toEqual([]);
});

test("dispose() in the app's pagehide handler releases the connection, and flush() settles", async () => {
  const app = await openPage(openBrowser({ notes }));
  app.on("pagehide", () => app.client.dispose());

  await app.fire("pagehide", "freeze", "resume", "pageshow");
  const flushed = track(app.persister.flush());
  await app.clock.advance(MINUTE);

  expect([app.disk.connections, flushed.status]).toEqual([0, "resolved"]);
});

test("a page that missed the online event in the back/forward cache sends when it is back", async () => {
  const app = await openPage(openBrowser({ notes }), { updateNote: { networkMode: "online" } }, { hasFreeze: false });
  app.network.goOffline();
  app.note("a").rename("Final");
  await app.settle();
  await app.fire("pagehide");

  Object.assign(app.network, { onLine: true, reachable: true });
  await app.fire("pageshow");
  await app.clock.advance(10 * MINUTE);

  expect(app.server.applied).toHaveLength(1);
});

test("the last saves of two tabs that close together are each sent once", async () => {
  const browser = openBrowser({ notes: [...notes, { id: "b" }] });
  const [first, second, sleeper] = [await openPage(browser), await openPage(browser), await openPage(browser)];
  await sleeper.fire("freeze");
  await first.fire("pagehide");
  await second.fire("pagehide");
  // The ids of the two writes sort against the order in which they are stored.
  const ids = vi.spyOn(crypto, "randomUUID");
  ids.mockReturnValueOnce("f-0-0-0-0");
  first.note("a").rename("One");
  await first.close();
  ids.mockReturnValueOnce("0-0-0-0-0");
  second.note("b").rename("Two");
  await second.close();
  ids.mockRestore();
  // Ends a page that would never stop.
  sleeper.page.crashAt(200, "begin");

  await sleeper.fire("resume");

  expect([sleeper.page.alive, sleeper.server.writes.length]).toEqual([true, 2]);
});

test.each(["rollback", "keep"])(
  "a %s write that needs a create that is discarded as the page is left is not sent",
  async (errorStrategy) => {
    const app = await openPage(openBrowser({ notes }), { client: { errorStrategy } });
    app.network.goOffline();
    app.note("a").moveTo(app.createFolder({ name: "New" }).id);
    await app.settle();
    app.on("pagehide", () => app.outbox.writes[0].discard());

    await app.fire("pagehide");
    const reloaded = await app.reload();
    await reloaded.reconnect();

    expect(app.server.writes.map(({ body }) => body)).toEqual([]);
    expect(reloaded.outbox.writes.map(({ status }) => status)).toEqual(errorStrategy === "keep" ? ["failed"] : []);
  },
);

test("its onError runs once, though the page comes back", async () => {
  const onError = vi.fn();
  const app = await openPage(openBrowser({ notes }), { updateNote: { onError, errorStrategy: "keep" } });
  app.network.goOffline();
  app.note("a").moveTo(app.createFolder({ name: "New" }).id);
  await app.settle();
  app.on("pagehide", () => app.outbox.writes[0].discard());

  await app.fire("pagehide", "freeze");
  await app.fire("resume", "pageshow");

  expect(onError).toHaveBeenCalledTimes(1);
});

test("one from an earlier visit is listed as rejected", async () => {
  const earlier = await openApp({ notes });
  earlier.network.goOffline();
  earlier.note("a").moveTo(earlier.createFolder({ name: "New" }).id);
  await earlier.close();
  const app = await openPage(earlier.browser);
  app.on("pagehide", () => app.outbox.writes[0].discard());

  await app.fire("pagehide");

  expect((await app.reload()).outbox.rejected).toHaveLength(1);
});

test("a retry() as the page is left is stored", async () => {
  const app = await openPage(openBrowser({ notes }));
  app.server.refuseNext(500);
  app.note("a").type("One");
  await app.settle();
  app.on("pagehide", () => app.outbox.writes[0].retry());

  await app.fire("pagehide");

  expect((await app.reload()).server.row("notes", "a")!.body).toBe("One");
});

test("so is that of a write which failed with its create, and was never sent", async () => {
  const app = await openPage(openBrowser({ notes }), { updateNote: { errorStrategy: "keep" } });
  app.server.refuseNext(422);
  app.note("a").moveTo(app.createFolder({ id: "f", name: "New" }).id);
  await app.settle();
  app.server.put("folders", { id: "f" });
  app.on("pagehide", () => app.outbox.writes[0].retry());

  await app.fire("pagehide");

  expect((await app.reload()).server.row("notes", "a")!.folderId).toBe("f");
});

test("so is a reset() that takes one entity out of a failed batch", async () => {
  const app = await openPage(openBrowser({ notes: [...notes, { id: "b" }] }), { client: { errorStrategy: "keep" } });
  app.server.refuseNext(422);
  app.reorder("b", "a");
  await app.settle();
  expect(app.outbox.writes[0].entityIds).toHaveLength(2);
  app.on("pagehide", () => app.note("a").reset());

  await app.fire("pagehide");

  expect((await app.reload()).outbox.writes[0].entityIds).toEqual(["b"]);
});

test("the last saves of visits that ended before their restore are sent in order", async () => {
  const browser = openBrowser({ notes });
  for (const texts of [["One", "Two"], ["Three"]]) {
    const app = await openPage(browser, { home: false, persister: { restoreAfter: new Promise(() => {}) } });
    app.store.notes.all.setQueryData(notes);
    app.on("pagehide", () => texts.forEach((text) => app.note("a").type(text)));
    await app.fire("pagehide");
    await app.close();
  }

  const { server } = await openPage(browser);

  expect(server.writes.map(({ body }) => body.body)).toEqual(["One", "Two", "Three"]);
});

test("a read that is called off as the page is left is no error when the page comes back", async () => {
  const app = await openPage(openBrowser({ notes }));
  const reads = app.disk.holdReads();
  app.note("a").rename("Final");
  await app.settle();

  await app.fire("pagehide", "freeze", "resume", "pageshow");
  reads.release();
  await app.settle();

  expect([app.errors, app.server.applied.length]).toEqual([[], 1]);
});
