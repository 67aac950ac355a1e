// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { SECOND, track } from "../support/clock";

const ballast = "x".repeat(30_000);
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** An app that has stored its home screen, and beside it enough to make a restore slow. */
async function openWithMuchStored() {
  const notes = ["a", "b"].map((id) => ({ id, title: "Draft" }));
  const app = await openApp({ notes, client: { invalidationStrategy: "none" }, updateNote: { networkMode: "online" } });
  for (let id = 0; id < 100; id++) app.store.notes.byId.setQueryData({ id, title: "Far", ballast }, id);
  await app.clock.advance(2 * SECOND);
  return app;
}

/** Reloads, and returns as soon as the home screen shows. `sent` gets each request, and whether the restore was over. */
async function reloadToFirstScreen(before: App, whileSending = (app: App): unknown => app) {
  await before.close();
  before.network.goOnline();
  before.disk.latency = 3;
  const sent: [title: string, isRestored: boolean][] = [];
  const mutationFn = (_: void, { write }: any) => {
    whileSending(app);
    sent.push([write.changes.title, ready.status === "resolved"]);
  };
  const app = new App(before.browser, { ...before.options, updateNote: { mutationFn } });
  const ready = track(app.client.ready);
  while (!app.home!.current?.titles.length) await nextTurn();
  return { app, sent, ready };
}

test("a save from the first screen is sent before the rest is restored, and confirmed after", async () => {
  const { app, sent } = await reloadToFirstScreen(await openWithMuchStored());

  app.note("a").rename("Final");
  await app.settle();

  expect(sent).toEqual([["Final", false]]);
  expect(app.note("a")).toMatchObject({ title: "Final", state: "confirmed" });
  const reloaded = await app.reload();
  expect([reloaded.note("a").title, reloaded.outbox.writes, sent.length]).toEqual(["Final", [], 1]);
});

test("an answer that comes during the restore keeps no later save from the disk", async () => {
  const { app, sent, ready } = await reloadToFirstScreen(await openWithMuchStored());
  app.note("a").rename("First");
  while (!sent.length) await nextTurn();
  await nextTurn();
  const meter = app.disk.measure();

  app.note("b").rename("Second");
  while (!meter.puts.some(({ store }) => store === "writes")) await nextTurn();

  expect(ready.status).toBe("pending");
  await app.settle();
  expect(sent.map(([title]) => title)).toEqual(["First", "Second"]);
});

test("a save behind a stored write waits for the restore, as that one does", async () => {
  const before = await openWithMuchStored();
  before.network.goOffline();
  before.note("b").rename("Stored");
  const { app, sent } = await reloadToFirstScreen(before);

  app.note("a").rename("New");
  await app.settle();

  expect(sent).toEqual([
    ["Stored", true],
    ["New", true],
  ]);
});

test("a save waits for the restore if the disk may hold more about its entity", async () => {
  const { app, sent } = await reloadToFirstScreen(await openWithMuchStored());
  app.store.notes.byId.setQueryData({ id: "c", title: "Seeded" }, "c");

  app.note("c").rename("Final");
  await app.settle();

  expect(sent).toEqual([["Final", true]]);
});

test("a `mutationFn` that throws for want of what is not restored yet is tried again", async () => {
  const titles: unknown[] = [];
  const { app, sent } = await reloadToFirstScreen(await openWithMuchStored(), (app) => {
    titles.push(app.note(99)?.title);
    return app.note(99).title;
  });

  app.note("a").rename("Final");
  await app.clock.advance(5 * SECOND);

  expect([titles, sent, app.note("a").state]).toEqual([[undefined, "Far"], [["Final", true]], "confirmed"]);
});
