// The release that stored format 1, built from git's history, beside this one in a real browser.
import type { Page, Worker } from "playwright-core";
import { expect, test } from "vitest";
import { bundle } from "./support/bundle";
import { startDiaryServer } from "./support/diary";
import { startNetwork } from "./support/network";
import { eventually } from "./support/patience";
import { createProfile, prepareKill } from "./support/profile";
import { releasedSource } from "./support/release";
import type { UpgradeApp } from "./support/upgrade-app";

declare const app: UpgradeApp;
declare function start(): void;

const APP = "tests/browser/support/upgrade-app.ts";

/** A user who has the released build open, with its list stored. */
async function openRelease(rows = [{ id: "a", title: "Draft" }]) {
  const profile = createProfile();
  let browser = await profile.launch();
  const server = await startDiaryServer(rows);
  const network = await startNetwork(server);
  for (const [build, script] of [
    ["released", await bundle(APP, releasedSource())],
    ["new", await bundle(APP)],
  ]) {
    network.files.set(`/${build}`, {
      type: "text/html",
      content: `<script type="module" src="/${build}.js"></script>`,
    });
    network.files.set(`/${build}.js`, { type: "text/javascript", content: script });
  }
  const load = async (build: "released" | "new") => {
    const page = await browser.newPage();
    await page.goto(`${network.url}/${build}`);
    return page;
  };
  const old = await load("released");
  await startIn(old);
  await old.evaluate(() => app.client.rootStore.all.ensureData().then(() => app.persister.flush()));
  return {
    server,
    network,
    old,
    load,
    browser: () => browser,
    restart: async () => void (browser = await profile.launch()),
    async openNew() {
      const page = await load("new");
      await startIn(page);
      return page;
    },
  };
}

const statusOf = (context: Page | Worker) => (context as Page).evaluate(() => app.persister.status);
const unsent = (page: Page) => page.evaluate(() => app.client.outbox.writes.length);
const formatOf = (page: Page) =>
  page.evaluate(async () => (await indexedDB.databases()).find(({ name }) => name === "diary")?.version);

async function startIn(context: Page | Worker) {
  await (context as Page).evaluate(() => void start());
  await eventually(() => statusOf(context)).toBe("ready");
}

/** Saves a rename, a create with a file, and a rename of what that creates. Returns the ids of the writes. */
const saveThree = (page: Page) =>
  page.evaluate(async () => {
    app.entry("a").rename("One");
    app.client.rootStore.create.mutate({ id: "b", title: "Two", file: new Blob(["A photo"]) });
    app.entry("b").rename("Three");
    await app.persister.flush();
    return app.client.outbox.writes.map(({ id }) => id);
  });

const THREE = [{ title: "One" }, { title: "Two", file: { text: "A photo" } }, { title: "Three" }];

test("the released tab has a request out: each write is applied once, in order, under the id that it had", async () => {
  const { server, network, old, openNew } = await openRelease();
  const answer = network.holdNextAnswer();
  const ids = await saveThree(old);
  await answer.applied;

  const page = await openNew();
  await eventually(() => statusOf(old)).toBe("memory-only");
  expect(await old.evaluate(() => app.persister.error!.message)).toContain("reload the page");
  answer.release();

  await eventually(() => unsent(page)).toBe(0);
  expect(server.applied()).toMatchObject(THREE);
  expect([...new Set(network.keys)]).toEqual(ids);
  expect(await page.evaluate(() => app.errors)).toEqual([]);
  expect(await formatOf(page)).toBe(2);
});

test("the released service worker has a request out: the same holds", async () => {
  const { server, network, old, openNew, browser } = await openRelease();
  network.outage = "api";
  const ids = await saveThree(old);
  const starting = browser().waitForEvent("serviceworker");
  await old.evaluate(async () => {
    app.client.dispose();
    await navigator.serviceWorker.register("/released.js", { type: "module" });
  });
  const worker = await starting;
  await eventually(() => worker.evaluate(() => typeof start)).toBe("function");
  network.outage = "none";
  const answer = network.holdNextAnswer();
  await startIn(worker);
  await answer.applied;

  const page = await openNew();
  await eventually(() => statusOf(worker)).toBe("memory-only");
  answer.release();

  await eventually(() => unsent(page)).toBe(0);
  expect(server.applied()).toMatchObject(THREE);
  expect([...new Set(network.keys)]).toEqual(ids);
});

test("the released tab saves all through the upgrade: what it can't store, it sends itself", async () => {
  const { server, network, old, openNew } = await openRelease();
  network.outage = "api";
  const saving = old.evaluate(async () => {
    const titles: string[] = [];
    for (let afterwards = 0; afterwards < 3; afterwards += Number(app.persister.status === "memory-only")) {
      const title = String(titles.length);
      app.client.rootStore.create.mutate({ id: title, title });
      titles.push(title);
      await new Promise((resolve) => setTimeout(resolve, 15));
    }
    return titles;
  });
  await eventually(() => unsent(old)).toBeGreaterThan(3);

  const page = await openNew();
  const titles = await saving;
  await expect(old.evaluate(() => app.persister.flush())).rejects.toThrow(/newer version/);
  network.outage = "none";
  for (const tab of [old, page]) await tab.evaluate(() => void app.client.outbox.resume());

  await eventually(() => new Set(server.titles())).toEqual(new Set(titles));
  await eventually(() => unsent(page)).toBe(0);
  expect(server.titles()).toHaveLength(titles.length);
});

test("what the released tab saves as it closes is sent by the new build", async () => {
  const { server, old, openNew, network } = await openRelease();
  await old.evaluate(() => addEventListener("pagehide", () => app.entry("a").rename("Last")));

  await old.goto(`${network.url}/new`);
  await openNew();

  await eventually(server.titles).toEqual(["Last"]);
});

test("after a rollback, the released build leaves the stored writes alone, and the new one sends them later", async () => {
  const { server, network, old, load, openNew } = await openRelease();
  await old.close();
  network.outage = "api";
  const upgraded = await openNew();
  const ids = await saveThree(upgraded);
  await upgraded.close();
  network.outage = "none";

  const rolledBack = await load("released");
  await rolledBack.evaluate(() => void start());
  await eventually(() => statusOf(rolledBack)).toBe("memory-only");
  await rolledBack.evaluate(() => app.client.outbox.drain());
  await expect(rolledBack.evaluate(() => app.persister.clear({ discardWrites: true }))).rejects.toThrow(
    /newer version/,
  );
  expect([await unsent(rolledBack), server.applied(), await formatOf(rolledBack)]).toEqual([0, [], 2]);
  await rolledBack.close();

  await openNew();
  await eventually(server.applied).toMatchObject(THREE);
  expect([...new Set(network.keys)]).toEqual(ids);
});

test("100,000 entities and their writes survive a kill during the upgrade, which copies none of them", async () => {
  const rows = Array.from({ length: 100_000 }, (_, index) => ({ id: index ? `${index}` : "a", title: `${index}` }));
  const { server, network, old, load, openNew, browser, restart } = await openRelease(rows);
  network.outage = "api";
  const ids = await saveThree(old);
  await old.close();
  const kill = await prepareKill(browser());
  const doomed = await load("new");
  await doomed.evaluate(() => void start());
  await kill();

  await restart();
  const page = await load("new");
  await page.evaluate(() => {
    const { put } = IDBObjectStore.prototype;
    const stores: string[] = ((globalThis as any).putIn = []);
    IDBObjectStore.prototype.put = function (...args) {
      stores.push(this.name);
      return put.apply(this, args);
    };
  });
  await startIn(page);

  expect(await page.evaluate(() => app.entries.size)).toBe(100_001);
  expect(
    await page.evaluate(() => (globalThis as any).putIn.filter((store) => store === "chunks").length),
  ).toBeLessThan(3);
  await page.close();
  network.outage = "none";
  await openNew();
  await eventually(server.applied).toMatchObject(THREE);
  expect([...new Set(network.keys)]).toEqual(ids);
});

test("with the quota used up, the upgrade is made and the writes are sent", async () => {
  const { server, network, old, load, browser, restart } = await openRelease();
  network.outage = "api";
  const ids = await saveThree(old);
  await browser().close();
  await restart();
  const page = await load("new");
  const devtools = await browser().newCDPSession(page);
  await devtools.send("Storage.overrideQuotaForOrigin", { origin: network.url, quotaSize: 1 });
  network.outage = "none";

  await page.evaluate(() => void start());

  await eventually(server.applied).toMatchObject(THREE);
  expect([...new Set(network.keys)]).toEqual(ids);
  expect(await formatOf(page)).toBe(2);
});
