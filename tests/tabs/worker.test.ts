import { expect, test } from "vitest";
import { App, openApp } from "../support/app";

const notes = [{ id: "a", title: "Draft" }];

async function closeWithBacklog() {
  const app = await openApp({ notes, ids: "server" });
  app.network.goOffline();
  app.note("a").rename("Final");
  app.createNote({ title: "New" }).togglePin();
  await app.close();
  return app.browser;
}

test("a worker with no DOM drains the outbox, and may be killed as soon as drain() resolves", async () => {
  const browser = await closeWithBacklog();
  browser.network.goOnline();
  const worker = new App(browser, { home: false });

  await browser.clock.until(worker.outbox.drain().then(() => worker.crash()));

  expect(browser.server.applied).toHaveLength(3);
  browser.network.goOffline();
  const app = await worker.openTab({ home: true });
  expect(app.outbox.writes).toEqual([]);
  expect(app.note(101)).toMatchObject({ title: "New", pinned: true, state: "confirmed" });
});

test("a worker's drain() resolves while still offline, with the writes kept", async () => {
  const worker = new App(await closeWithBacklog(), { home: false });

  await worker.clock.until(worker.outbox.drain());

  expect(worker.outbox.writes).toHaveLength(3);
});
