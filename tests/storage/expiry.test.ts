// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openApp, type App } from "../support/app";
import { DAY } from "../support/clock";
import { diskText } from "../support/disk-contents";

const folders = [{ id: "f", name: "Work" }];
const notes = [
  { id: "a", title: "Draft", body: "Needed" },
  { id: "b", title: "Doomed" },
  { id: "c", title: "Only cached" },
];

test("cached queries last 30 days by default, then leave the disk", async () => {
  const app = await openApp({ notes });
  app.network.goOffline();
  app.clock.jump(29 * DAY);
  const within = await app.reload();
  expect(within.titles).toHaveLength(3);

  app.clock.jump(2 * DAY);
  const past = await within.reload();

  expect(past.titles).toEqual([]);
  expect(await diskText(app.disk)).not.toContain("Only cached");
});

test("each query expires by its own age", async () => {
  const app = await openApp({ folders, notes, persister: { maxAge: 3 * DAY } });
  app.clock.jump(2 * DAY);
  await app.refetch();
  app.network.goOffline();
  app.clock.jump(2 * DAY);

  const reloaded = await app.reload();

  expect(reloaded.titles).toHaveLength(3);
  expect(reloaded.home!.current.folders).toEqual([]);
});

test("maxAge: Infinity keeps everything", async () => {
  const app = await openApp({ notes, persister: { maxAge: Infinity } });
  app.network.goOffline();
  app.clock.jump(1000 * DAY);

  expect((await app.reload()).titles).toHaveLength(3);
});

test("a new buster drops the cache once", async () => {
  const app = await openApp({ notes, persister: { buster: "one" } });
  app.network.goOffline();
  const busted = await app.reload({ persister: { buster: "two" } });
  expect(busted.titles).toEqual([]);
  await busted.reconnect();
  await busted.refetch();
  busted.network.goOffline();

  expect((await busted.reload()).titles).toHaveLength(3);
});

test.each<[string, (app: App) => Promise<App>]>([
  ["the cache passes maxAge", (app) => (app.clock.jump(31 * DAY), app.reload())],
  ["the buster changes", (app) => app.reload({ persister: { buster: "next" } })],
])("when %s, queued writes and the entities that they need stay, and are sent", async (_, dropCache) => {
  const app = await openApp({ notes });
  app.network.goOffline();
  app.note("a").rename("Final");
  app.createNote({ id: "n", title: "New" });
  app.reorder("n", "a");
  app.note("b").remove.mutate();
  await app.settle();

  const reloaded = await (await dropCache(app)).reload();
  expect(reloaded.note("a")).toMatchObject({ title: "Final", body: "Needed", order: 2 });
  expect(reloaded.note("c")).toBeUndefined();
  await reloaded.reconnect();

  expect(app.server.applied).toHaveLength(4);
  expect(reloaded.titles).toEqual(["Final", "Only cached", "New"]);
});
