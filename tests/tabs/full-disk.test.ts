// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { openApp } from "../support/app";
import { SECOND } from "../support/clock";

const notes = [{ id: "a", title: "Draft" }];

test("two tabs with no room for their writes don't keep waking each other", async () => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  app.network.goOffline();
  app.disk.quota = 0;
  let messages = 0;
  app.browser.channels.onPost = () => (app.browser.channels.dropping = ++messages > 200);

  app.note("a").rename("Final");
  other.note("a").togglePin();
  await app.settle();

  expect([app.persister.status, other.persister.status]).toEqual(["memory-only", "memory-only"]);
  expect(messages).toBeLessThan(200);
});

test("a write that waits for room is not sent ahead of one that another tab stores meanwhile", async () => {
  for (let headStart = 0; headStart < 40; headStart += 4) {
    const app = await openApp({ notes: [{ id: "a", body: "x".repeat(10_000) }] });
    const other = await app.openTab();
    app.server.refuseAll(503);
    app.disk.fill(2000);

    app.createNote({ title: "x".repeat(3000) });
    for (let turn = 0; turn < headStart; turn++) await new Promise((resolve) => setImmediate(resolve));
    other.createFolder({});
    await app.settle();

    expect(new Set(app.server.writes.map(({ key }) => key))).toEqual(new Set([app.outbox.writes[0].id]));
  }
});

test("a slow fetch in one memory-only tab doesn't undo what another had confirmed after it began", async () => {
  const app = await openApp({ notes: [...notes, { id: "b" }], client: { invalidationStrategy: "none" } });
  const other = await app.openTab();
  app.disk.quota = 0;
  for (const text of ["One", "Two"]) {
    other.note("b").type(text);
    await app.settle();
  }
  const slowList = app.server.holdNextAnswer("GET /notes");
  await other.refetch();
  app.note("a").rename("Final");
  await app.settle();
  app.disk.quota = Infinity;
  await app.clock.until(app.persister.flush());

  slowList.release();
  await app.clock.advance(60 * SECOND);

  expect([app.note("a").title, other.note("a").title]).toEqual(["Final", "Final"]);
});

test.each([0, 1])("a write that two tabs with no room have both rejected can be retried in tab %i", async (index) => {
  const app = await openApp({ notes });
  const tabs = [app, await app.openTab()];
  app.network.goOffline();
  app.note("a").rename("Final");
  await app.settle();
  app.disk.quota = 0;
  const accept = app.server.refuseAll(422);
  await app.reconnect();
  expect(tabs.map(({ outbox }) => outbox.rejected.length)).toEqual([1, 1]);
  expect(app.server.writes).toHaveLength(2);

  accept();
  app.network.goOffline();
  tabs[index].outbox.rejected[0].retry();
  app.disk.quota = Infinity;
  await app.clock.advance(31 * SECOND);
  expect(tabs.map(({ outbox }) => [outbox.writes.length, outbox.rejected.length]).flat()).toEqual([1, 0, 1, 0]);

  await (await app.reload()).reconnect();
  expect(app.server.row("notes", "a")!.title).toBe("Final");
});

test("a refused create that the user retries in two tabs with no room makes one row", async () => {
  const app = await openApp({ ids: "server" });
  const tabs = [app, await app.openTab()];
  app.network.goOffline();
  app.createNote({ title: "Once" });
  await app.settle();
  app.server.refuseNext(422);
  await app.reconnect();
  app.disk.quota = 0;

  for (const { outbox } of tabs) {
    outbox.rejected[0].retry();
    await app.settle();
  }

  const [refused, ...retries] = app.server.writes.map(({ key }) => key);
  expect(retries).toEqual([retries[0], retries[0]]);
  expect(retries[0]).not.toBe(refused);
  expect(retries[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  expect(app.server.rows("notes").map(({ title }) => title)).toEqual(["Once"]);
});

describe("a rejected update that two tabs with no room retry", () => {
  async function rejectInTwoTabs() {
    const app = await openApp({ notes });
    const other = await app.openTab();
    app.network.goOffline();
    app
      .note("a")
      .edit({ title: "Final", tags: ["new"] })
      .update.mutate();
    await app.settle();
    app.server.refuseNext(422);
    await app.reconnect();
    app.disk.quota = 0;
    const retryInBoth = async () => {
      for (const { outbox } of [app, other]) {
        outbox.rejected[0].retry();
        await app.settle();
      }
    };
    return { app, retryInBoth };
  }

  test("is applied once", async () => {
    const { app, retryInBoth } = await rejectInTwoTabs();

    await retryInBoth();

    expect([app.server.writes.length, app.server.applied.length]).toEqual([3, 1]);
  });

  test("is applied whole, though one tab has left a field out for a later save that is refused", async () => {
    const { app, retryInBoth } = await rejectInTwoTabs();
    app.server.refuseNext(422);
    app.note("a").rename("Refused");

    await retryInBoth();

    expect(app.server.row("notes", "a")).toMatchObject({ title: "Final", tags: ["new"] });
  });
});

test("a tab that saw a create fail stores its entity, once another tab has had it confirmed", async () => {
  const app = await openApp({ createFolder: { errorStrategy: "keep" } });
  app.server.refuseNext(422);
  app.createFolder({ id: "f", name: "Work" });
  await app.settle();
  const other = await app.openTab();
  other.outbox.writes[0].retry();
  await other.close();

  app.disk.wipe();
  await app.clock.advance(5000);
  app.network.goOffline();

  expect((await app.reload()).folder("f")).toMatchObject({ name: "Work" });
});
