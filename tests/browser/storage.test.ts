import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { eventually, openExample, openTab, type Example } from "./support/example";
import { EXAMPLE } from "./support/server";

declare const notes: any;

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

// Chromium gives a large value a file of its own, and keeps small ones in LevelDB, which frees their room much later.
test.for([
  { cached: "a few large notes", count: 4, length: 300_000 },
  { cached: "many small notes", count: 40, length: 15_000 },
])("on a disk full of $cached, room is made for a write", async ({ count, length }) => {
  const example = await openExample({ serviceWorkers: "block" });
  const { server, network } = example;
  for (const { id } of (await server.notesIn("Archive")).slice(0, count)) {
    await server.send("PATCH", `/notes/${id}`, { body: noise(length) });
  }
  await example.tab.page.evaluate(() => notes.queryClient.refetchQueries());
  await example.tab.flush();
  const { tab } = await restartWithQuota(example, 50_000);
  const text = noise(200_000);

  await tab.write("Groceries", text);
  await tab.reload();

  await eventually(tab.writes).toEqual(["Edit Groceries"]);
  network.outage = "none";
  await tab.synced();
  expect((await server.note("Groceries")).body === text).toBe(true);
});

test("with no room at all, a write is never reported as stored, and is stored once there is room", async () => {
  const example = await openExample({ serviceWorkers: "block" });
  const { server, network } = example;
  const { tab, liftQuota } = await restartWithQuota(example, 50_000);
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

test("a new release migrates the outbox while an old tab is open, and the old tab yields", async () => {
  const { server, network, browser, tab: old } = await openExample({ serviceWorkers: "block" });
  network.files.set("/next", { type: "text/html", content: `<script type="module" src="/next.js"></script>` });
  network.files.set("/next.js", { type: "text/javascript", content: await bundleNextRelease() });
  network.outage = "api";
  await old.write("Groceries", "Saved by the old release");
  await old.flush();

  const next = await browser.newPage();
  await next.goto(`${network.url}/next`);
  await next.evaluate(() => notes.client.ready);

  expect(await next.evaluate(() => notes.persister.status)).toBe("ready");
  await old.sync.getByText("Storage is unavailable").waitFor();
  network.outage = "none";
  await eventually(() => next.evaluate(() => notes.client.outbox.writes.length)).toBe(0);
  expect(await server.applied()).toMatchObject([{ body: { body: "Saved by the old release, migrated" } }]);

  await old.pin("Bike repairs");
  await expect(old.flush()).rejects.toThrow(/version/);
  await eventually(() => server.note("Bike repairs")).toMatchObject({ pinned: true });
});

async function bundleNextRelease() {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "support/next-release.ts")],
    absWorkingDir: EXAMPLE,
    // Aliases resolve from the working directory, which leaves one copy of each peer.
    alias: Object.fromEntries(["mobx", "react", "@tanstack/react-query"].map((name) => [name, name])),
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    write: false,
  });
  return outputFiles[0].text;
}
