// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { MINUTE, SECOND, track } from "../support/clock";
import { diskText } from "../support/disk-contents";

const notes = [{ id: "a", title: "Private draft" }];

test("a release with a new version starts on a full disk", async () => {
  const app = await openApp({ notes, persister: { version: 1 } });
  await app.close();
  app.disk.fill();

  const deployed = await app.openTab({ persister: { version: 2, migrate: (item) => item } });
  const ready = track(deployed.client.ready);
  deployed.createNote({ title: "New" });
  const flushed = track(deployed.persister.flush());
  await deployed.clock.advance(10 * MINUTE);

  expect([ready.status, app.server.applied.length]).toEqual(["resolved", 1]);
  expect(flushed.status).not.toBe("pending");
});

test("a first visit on a full disk comes to rest, and sends what is saved", async () => {
  const browser = openBrowser({ notes });
  browser.disk.quota = 0;
  const app = new App(browser);
  // Ends a page that would never stop.
  app.page.crashAt(500, "begin");

  app.createNote({ title: "New" });
  await app.settle();

  expect(app.page.alive).toBe(true);
  expect([app.persister.status, app.server.applied.length]).toEqual(["memory-only", 1]);
});

test("clear() empties a full disk", async () => {
  const app = await openApp({ notes, home: false });
  await app.clock.until(app.store.notes.all.prefetch());
  app.network.goOffline();
  app.note("a").rename("Private edit");
  await app.settle();
  app.disk.fill();

  const cleared = track(app.persister.clear({ discardWrites: true }));
  await app.clock.advance(MINUTE);

  expect.soft(cleared.status).toBe("resolved");
  expect.soft(app.outbox.writes.length).toBe(0);
  expect((await diskText(app.disk)).includes("Private")).toBe(false);
});

test.each(["QuotaExceededError", "UnknownError"])("two tabs whose commits fail with %s come to rest", async (name) => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  app.network.goOffline();
  app.disk.commitError = name;
  // Ends a page that would never stop.
  app.page.crashAt(500, "begin");

  app.createNote({ title: "One" });
  other.createNote({ title: "Two" });
  await app.settle();

  expect(app.page.alive).toBe(true);
});

test("an app whose database can't be opened for lack of room starts, and sends what is saved", async () => {
  const browser = openBrowser({ notes });
  browser.disk.openError = "QuotaExceededError";
  const app = new App(browser);
  const ready = track(app.client.ready);

  app.createNote({ title: "New" });
  await app.clock.advance(MINUTE);

  expect([ready.status, app.persister.status, app.server.applied.length]).toEqual(["resolved", "memory-only", 1]);
});

test("an open that answers late on a full disk still leads to a restore, and to room for a save", async () => {
  const first = await openApp({ notes: [{ id: "a", title: "Draft", body: "Long ".repeat(4000) }] });
  first.network.goOffline();
  await first.close();
  first.disk.fill();
  const open = first.disk.holdOpens();
  const app = await first.openTab();
  await app.clock.advance(5 * SECOND);
  app.createFolder({ name: "New" });
  // Ends a page that would never stop.
  app.page.crashAt(500, "begin");

  open.release();
  await app.clock.advance(2 * MINUTE);

  expect(app.page.alive).toBe(true);
  expect([app.persister.status, app.titles]).toEqual(["ready", ["Draft"]]);
  expect((await app.reload()).outbox.writes.length).toBe(1);
});

test("a note that was created and then deleted stays deleted, however little room there is", async () => {
  for (let room = 0; room <= 6000; room += 500) {
    const app = await openApp({
      notes: [{ id: "a", title: "Long", body: "x".repeat(4000) }],
      client: { invalidationStrategy: "none" },
    });
    const note = app.createNote({ title: "Short-lived" });
    await app.settle();
    app.disk.fill(room);

    note.remove.mutate();
    await app.settle();
    if (app.persister.status === "memory-only") continue;
    app.network.goOffline();

    expect((await app.reload()).titles, `with ${room} bytes`).not.toContain("Short-lived");
  }
});
