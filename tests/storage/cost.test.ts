import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { openApp, type App } from "../support/app";
import { MINUTE } from "../support/clock";
import { asText } from "../support/disk-contents";

const COUNT = 10_000;
const notes = Array.from({ length: COUNT }, (_, id) => ({ id, title: `Note ${id}`, body: "x".repeat(200) }));
const client = { invalidationStrategy: "none" };

test.each([false, true])("an unchanged refetch of 10,000 rows rewrites no record (reload: %s)", async (reloads) => {
  let app = await openApp({ notes });
  if (reloads) app = await app.reload();
  await app.clock.advance(MINUTE);
  const [meter, fetched] = [app.disk.measure(), app.server.reads.length];

  await app.refetch();
  await app.clock.advance(MINUTE);

  expect(app.server.reads).toHaveLength(fetched + 1);
  expect(meter.puts.filter(({ value }) => asText(value).includes("xxxx"))).toHaveLength(0);
  expect(meter.bytesWritten).toBeLessThan(2000);
});

test("a refetch that changes one of 10,000 rows writes that one", async () => {
  const app = await openApp({ notes });
  app.server.put("notes", { id: 5000, title: "Changed" });
  const meter = app.disk.measure();

  await app.refetch();

  expect(meter.bytesWritten).toBeLessThan(2000);
  expect((await app.reload()).note(5000).title).toBe("Changed");
});

test("one edit of 10,000 entities is one small transaction, and its outcome is small too", async () => {
  const app = await openApp({ notes, client, updateNote: { networkMode: "online" } });
  app.network.goOffline();
  const meter = app.disk.measure();

  app.note(5000).rename("Final");
  await app.clock.until(app.persister.flush());
  expect(meter.commits).toHaveLength(1);
  expect(meter.puts.map(({ store }) => store)).toEqual(["writes", "log"]);
  expect(meter.bytesWritten).toBeLessThan(2000);

  await app.reconnect();
  expect(app.outbox.writes).toEqual([]);
  expect(meter.bytesWritten).toBeLessThan(4000);
  expect(meter.bytesRead).toBeLessThan(4000);
});

test("the outbox refuses its 100,001st write with an error that names the limit", async () => {
  const app = await openApp({ notes: notes.slice(0, 1000), client, updateNote: { networkMode: "online" } });
  app.network.goOffline();
  for (let count = 0; count < 100_000; count++) app.note(count % 1000).rename(`Take ${count}`);

  expect(() => app.note(0).rename("One too many")).toThrow(/100,000/);

  expect(app.outbox.writes).toHaveLength(100_000);
  expect(app.note(0)).toMatchObject({ title: "One too many", $sync: { hasUnsavedChanges: true } });
  app.crash();
}, 600_000);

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
  const app = await openApp({ notes: notes.slice(0, 1000), client, defaults });
  await work(app, 10);
  app.server.forgetKeys();
  const before = await measure(app);

  await work(app, 100);

  expect(app.server.applied).toHaveLength(10_000);
  app.server.forgetKeys();
  const after = await measure(app);
  expect(after.disk).toBeLessThan(before.disk * 1.5);
  expect((after.heap - before.heap) / 10_000, "bytes of heap kept for each edit").toBeLessThan(200);
}, 600_000);
