// @vitest-environment happy-dom
import { useQuery } from "@tanstack/react-query";
import { expect, test } from "vitest";
import { openApp, type App } from "../support/app";
import { MINUTE, SECOND } from "../support/clock";
import { diskText } from "../support/disk-contents";

const notes = [{ id: "a", title: "Private draft" }];
const isOnDisk = async (app: App, text: string) => (await diskText(app.disk)).includes(text);

async function openLoggedIn(options = {}) {
  const app = await openApp({ notes, home: false, ...options });
  await app.clock.until(app.store.notes.all.prefetch());
  return app;
}

test("a debounced save that fires after clear() doesn't bring the old user's note back", async () => {
  const app = await openLoggedIn();
  app.network.goOffline();
  const note = app.note("a").edit({ body: "Private text" });
  setTimeout(() => note.autosave.mutate(), SECOND);

  await app.clock.until(app.persister.clear({ discardWrites: true }));
  await app.clock.advance(MINUTE);

  expect.soft(app.collection("Note").size).toBe(0);
  expect.soft(await isOnDisk(app, "Private draft")).toBe(false);
  await (await app.reload()).reconnect();
  expect(app.server.writes.length).toBe(0);
});

test("clear() in a newer release empties the tab of an older one", async () => {
  const old = await openLoggedIn({ persister: { version: 1 } });
  old.network.goOffline();
  const deployed = await old.openTab({ persister: { version: 2 } });
  old.note("a").rename("Private edit");
  await old.settle();

  await old.clock.until(deployed.persister.clear({ discardWrites: true }));
  await old.clock.advance(MINUTE);

  expect.soft(old.collection("Note").size).toBe(0);
  await old.reconnect();
  expect(old.server.writes.length).toBe(0);
});

test("a plain query that is being saved during clear() is not on the disk afterwards", async () => {
  const app = await openLoggedIn();
  app.queryClient.setQueryData(["profile"], "Private profile");
  const commit = app.disk.holdCommits();
  const cleared = app.persister.clear();
  await app.clock.advance(200);

  commit.release();
  await app.clock.until(cleared);
  app.crash();

  expect(await isOnDisk(app, "Private")).toBe(false);
});

test("clear() takes a plain query off another tab's screen", async () => {
  const app = await openLoggedIn();
  const other = await app.openTab();
  let profile: string | null = "Private profile";
  const screen = other.show(() => useQuery({ queryKey: ["profile"], queryFn: async () => profile }).data);
  await app.clock.advance(MINUTE);
  expect(screen.current).toBe("Private profile");

  profile = null;
  await app.clock.until(app.persister.clear());
  await app.clock.advance(MINUTE);

  expect(screen.current).not.toBe("Private profile");
});

test("clear() empties a tab that got part of a long list from a tab that died", async () => {
  const many = Array.from({ length: 3000 }, (_, index) => ({ id: `n${index}`, body: "Private ".repeat(100) }));
  const app = await openApp({ notes: many, home: false });
  const fetcher = await app.openTab();
  fetcher.page.crashAt(1, "committed");
  void fetcher.store.notes.all.prefetch();
  await app.settle();

  await app.clock.until(app.persister.clear());
  await app.clock.advance(MINUTE);

  expect(app.collection("Note").size).toBe(0);
});

test("clear() empties a tab that has lost its database, and stops its writes", async () => {
  const app = await openLoggedIn();
  const cutOff = await app.openTab();
  app.network.goOffline();
  cutOff.note("a").rename("Private edit");
  await app.settle();
  app.disk.openError = "UnknownError";
  app.disk.closeConnections();
  await app.clock.advance(MINUTE);
  // Only one of the two gets its connection back.
  cutOff.page.freeze();
  app.disk.openError = undefined;
  await app.clock.until(app.persister.flush());
  app.disk.openError = "UnknownError";
  cutOff.page.thaw();

  await app.clock.until(app.persister.clear({ discardWrites: true }));
  await app.reconnect();

  expect(cutOff.persister.status).toBe("memory-only");
  expect([cutOff.collection("Note").size, app.server.writes.length]).toEqual([0, 0]);
});
