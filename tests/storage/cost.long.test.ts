import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { openApp, type App } from "../support/app";
import { MINUTE } from "../support/clock";
import { countCalls } from "../support/memory/count-calls";

const notes = Array.from({ length: 1000 }, (_, id) => ({ id, title: `Note ${id}`, body: "x".repeat(200) }));
const client = { invalidationStrategy: "none" };

test("the outbox refuses its 100,001st write with an error that names the limit", async () => {
  const app = await openApp({ notes, client, updateNote: { networkMode: "online" } });
  app.network.goOffline();
  for (let count = 0; count < 100_000; count++) app.note(count % 1000).rename(`Take ${count}`);

  expect(() => app.note(0).rename("One too many")).toThrow(/100,000/);

  expect(app.outbox.writes).toHaveLength(100_000);
  expect(app.note(0)).toMatchObject({ title: "One too many", $sync: { hasUnsavedChanges: true } });
  app.crash();
});

test("after 10,000 edits and 100 refetches, disk and heap are back near where they began", async () => {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc");
  const measure = async (app: App) => {
    await app.clock.advance(10 * MINUTE);
    const { server, network, page } = app;
    for (const log of [server.requests, server.applied, network.attempts, page.boundaries]) log.length = 0;
    collectGarbage();
    return { disk: app.disk.usage, heap: process.memoryUsage().heapUsed };
  };
  const work = async (app: App, rounds: number) => {
    for (let round = 0; round < rounds; round++) {
      for (let edit = 0; edit < 100; edit++) app.note((round * 100 + edit) % 1000).rename(`Take ${Date.now()}`);
      await app.settle();
      await app.refetch();
      app.clock.jump(1000);
    }
  };
  // With no window, TanStack would keep every finished mutation for good.
  const defaults = { mutations: { gcTime: 5 * MINUTE } };
  const app = await openApp({ notes, client, defaults });
  await work(app, 10);
  app.server.forgetKeys();
  const before = await measure(app);

  await work(app, 100);

  expect(app.server.applied).toHaveLength(10_000);
  app.server.forgetKeys();
  const after = await measure(app);
  expect(after.disk).toBeLessThan(before.disk * 1.5);
  expect((after.heap - before.heap) / 10_000, "bytes of heap kept for each edit").toBeLessThan(200);
});

test("the first save after a load does the same work with 20,000 entities stored as with 1,000", async () => {
  async function callsWith(size: number) {
    const notes = Array.from({ length: size }, (_, id) => ({ id, title: `Note ${id}` }));
    const app = await (await openApp({ notes, updateNote: { networkMode: "online" } })).reload();
    app.network.goOffline();
    const calls = await countCalls(() => (app.note(1).rename("Final"), app.clock.until(app.persister.flush())));
    app.network.goOnline();
    await app.browser.close();
    return calls;
  }
  const [small, large] = [await callsWith(1000), await callsWith(20_000)];

  expect(large).toBeLessThan(1.2 * small);
});
