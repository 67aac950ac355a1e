import { expect, test } from "vitest";
import { eventually, openExample, openTab, type Example } from "./support/example";
import { openOwnPage } from "./support/own-page";
import { prepareKill } from "./support/profile";

declare const notes: any;
declare function reportDeletion(): void;

/** The room that the persister keeps for writes. */
const RESERVE = 1_000_000;

/** Text that Chromium can't compress. */
const noise = (length: number) =>
  Array.from({ length: length / 36 }, () => crypto.randomUUID())
    .join("")
    .slice(0, length);

/** IndexedDB remembers for half a minute how much room it has, so a quota is set before its first use. */
async function restartWithQuota({ network, profile, browser, tab }: Example, spare: number) {
  // A browser that has just started counts 0 bytes for an origin until that opens its database.
  const usage = await tab.page.evaluate(async () => (await navigator.storage.estimate()).usage!);
  await browser.close();
  network.outage = "api";
  const restarted = await profile.launch({ serviceWorkers: "block" });
  const devtools = await restarted.newCDPSession(restarted.pages()[0]);
  const origin = network.url;
  await devtools.send("Storage.overrideQuotaForOrigin", { origin, quotaSize: usage + spare });
  return {
    tab: await openTab(restarted, origin),
    liftQuota: () => devtools.send("Storage.overrideQuotaForOrigin", { origin }),
  };
}

async function fillArchive({ server, tab }: Example, count: number, length: number) {
  for (const { id } of (await server.notesIn("Archive")).slice(0, count)) {
    await server.send("PATCH", `/notes/${id}`, { body: noise(length) });
  }
  await tab.page.evaluate(() => notes.queryClient.refetchQueries());
  await tab.flush();
}

// Chromium keeps small values in LevelDB, where deleting them frees nothing until much later.
test("on a disk full of small notes, a write is stored in the reserve", async () => {
  const example = await openExample({ serviceWorkers: "block" });
  const { server, network } = example;
  await fillArchive(example, 40, 15_000);
  const { tab } = await restartWithQuota(example, 50_000);
  const text = noise(200_000);

  await tab.write("Groceries", text);
  await tab.reload();

  await eventually(tab.writes).toEqual(["Edit Groceries"]);
  network.outage = "none";
  await tab.synced();
  expect((await server.note("Groceries")).body === text).toBe(true);
});

test("when giving up the reserve is not enough, cached data is evicted for a write", async () => {
  const example = await openExample({ serviceWorkers: "block" });
  const { server, network } = example;
  await fillArchive(example, 4, 500_000);
  // Up to 340 kB of what is in use is LevelDB's own log, which a restart may shrink: that must not make the room.
  const { tab } = await restartWithQuota(example, -300_000 - RESERVE);
  const text = noise(200_000);

  await tab.write("Groceries", text);
  await tab.reload();

  await eventually(tab.writes).toEqual(["Edit Groceries"]);
  const cached = await tab.page.evaluate(() => notes.client.getEntityCollection(notes.entities.Note).size);
  expect(cached).toBeLessThan(40);
  network.outage = "none";
  await tab.synced();
  expect((await server.note("Groceries")).body === text).toBe(true);
});

test("with no room at all, a write is never reported as stored, and is stored once there is room", async () => {
  const example = await openExample({ serviceWorkers: "block" });
  const { server, network } = example;
  const { tab, liftQuota } = await restartWithQuota(example, -RESERVE);
  const text = noise(200_000);

  await tab.write("Groceries", text);

  await expect(tab.flush()).rejects.toThrow(/quota|room|full/i);
  await tab.sync.getByText("Storage is unavailable").waitFor();

  await liftQuota();
  await tab.pin("Groceries");
  await tab.sync.getByText("Stored on this device").waitFor();
  await tab.reload();
  await eventually(tab.writes).toEqual(["Edit Groceries", "Pin Groceries"]);
  network.outage = "none";
  await tab.synced();
  expect((await server.note("Groceries")).body === text).toBe(true);
});

test("a crash that tears Chromium's own log costs no write, then or at the start after", async () => {
  const { network, profile, browser, tab } = await openExample();
  network.outage = "api";
  await tab.write("Groceries", "Before the crash");
  await tab.flush();
  await (
    await prepareKill(browser)
  )();
  profile.tearLogs();

  const second = await profile.launch();
  const afterCrash = await openTab(second, network.url);
  await afterCrash.pin("Bike repairs");
  await afterCrash.flush();
  await second.close();
  const third = await openTab(await profile.launch(), network.url);

  expect(await third.writes()).toEqual(["Edit Groceries", "Pin Bike repairs"]);
});

test("a reload, or a second tab, is not taken for a crash, which would rewrite the database", async () => {
  const { network, browser, tab } = await openExample({ serviceWorkers: "block" });
  let deletions = 0;
  await browser.exposeFunction("reportDeletion", () => deletions++);
  await browser.addInitScript(() => {
    const { deleteDatabase } = IDBFactory.prototype;
    IDBFactory.prototype.deleteDatabase = (name) => (reportDeletion(), deleteDatabase.call(indexedDB, name));
  });

  await tab.reload();
  const second = await openTab(browser, network.url);
  await second.pin("Groceries");
  await second.synced();

  expect(deletions).toBe(0);
});

test("a new release migrates the outbox while an old tab is open, and the old tab yields", async () => {
  const example = await openExample({ serviceWorkers: "block" });
  const { server, network, tab: old } = example;
  network.outage = "api";
  await old.write("Groceries", "Saved by the old release");
  await old.flush();

  const next = await openOwnPage(example, "next-release");

  expect(await next.evaluate(() => notes.persister.status)).toBe("ready");
  await old.sync.getByText("Storage is unavailable").waitFor();
  network.outage = "none";
  await eventually(() => next.evaluate(() => notes.client.outbox.writes.length)).toBe(0);
  expect(await server.applied()).toMatchObject([{ body: { body: "Saved by the old release, migrated" } }]);

  await old.pin("Bike repairs");
  await expect(old.flush()).rejects.toThrow(/version/);
  await eventually(() => server.note("Bike repairs")).toMatchObject({ pinned: true });
});
