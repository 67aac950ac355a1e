// It weighs the process's heap, so it has a file, and with that a process, to itself.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { openApp, type App } from "../support/app";
import { MINUTE } from "../support/clock";

const notes = Array.from({ length: 1000 }, (_, id) => ({ id, title: `Note ${id}`, body: "x".repeat(200) }));
const client = { invalidationStrategy: "none" };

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
