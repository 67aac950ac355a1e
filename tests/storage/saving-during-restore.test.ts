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
async function reloadToFirstScreen(before: App, whileSending: (app: App) => unknown) {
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

test("a save from the first screen is stored at once, and its `mutationFn` sees all that is stored", async () => {
  const seen: unknown[] = [];
  const before = await openWithMuchStored();
  const { app, sent, ready } = await reloadToFirstScreen(before, (app) => seen.push(app.note(99)?.title));
  const meter = app.disk.measure();

  app.note("a").rename("Final");
  while (!meter.puts.some(({ store }) => store === "writes")) await nextTurn();

  expect(ready.status).toBe("pending");
  await app.settle();
  expect([sent, seen, app.note("a").state]).toEqual([[["Final", true]], ["Far"], "confirmed"]);
});
