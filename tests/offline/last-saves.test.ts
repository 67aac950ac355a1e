// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { openBrowser } from "../support/browser";
import { MINUTE } from "../support/clock";
import { openPage } from "../support/lifecycle";

const notes = [{ id: "a", title: "Draft", body: "Old" }, { id: "b" }];
const bodiesSent = ({ server }: any) => server.writes.map(({ body }: any) => body.body);

/** A server-rendered page whose restore has not begun. */
async function openUnrestored(browser: any, persister = {}) {
  const app = await openPage(browser, {
    home: false,
    persister: { ...persister, restoreAfter: new Promise(() => {}) },
  });
  app.store.notes.all.setQueryData(notes);
  return app;
}

async function saveAndClose(app: any, text: string) {
  app.on("pagehide", () => app.note("a").type(text));
  await app.fire("pagehide");
  await app.close();
}

describe("a page that comes back", () => {
  test("keeps its last save ahead of a later page's", async () => {
    const browser = openBrowser({ notes });
    const app = await openPage(browser, { pin: { persist: false } });
    await app.fire("pagehide");
    app.note("a").type("One");
    app.note("b").togglePin();
    await app.fire("freeze");
    await saveAndClose(await openUnrestored(browser), "Two");

    await app.fire("resume", "pageshow");
    await app.clock.advance(MINUTE);

    expect(bodiesSent(app).filter(Boolean)).toEqual(["One", "Two"]);
  });

  test("keeps its last save behind a create that is never stored", async () => {
    const app = await openPage(openBrowser({ notes }), { createFolder: { persist: false } });
    await app.fire("pagehide");
    app.note("a").moveTo(app.createFolder({ id: "f", name: "New" }).id);

    await app.fire("freeze", "resume", "pageshow");
    await app.clock.advance(MINUTE);

    expect(app.server.writes.map(({ body }) => body)).toMatchObject([{ name: "New" }, { folderId: "f" }]);
  });

  test("doesn't repeat a last save that another tab has sent", async () => {
    const browser = openBrowser({ notes });
    const other = await openPage(browser);
    const app = await openUnrestored(browser);
    await app.fire("pagehide");
    app.note("a").type("One");
    await app.fire("freeze");
    await other.clock.advance(MINUTE);
    other.note("a").type("Two");
    await other.settle();

    await app.fire("resume", "pageshow");
    await app.clock.advance(MINUTE);

    expect([bodiesSent(app), app.note("a").body, other.note("a").body]).toEqual([["One", "Two"], "Two", "Two"]);
  });

  test("doesn't bring back a value of its failed last save that a later write has replaced", async () => {
    const browser = openBrowser({ notes });
    const options = { updateNote: { fields: ["title", "body"] } };
    const [other, app] = [await openPage(browser, options), await openPage(browser, options)];
    app.server.refuseNext(500);
    app.on("pagehide", () => app.note("a").type("One"));
    await app.fire("pagehide", "freeze");
    await other.clock.advance(MINUTE);
    other.note("a").edit({ body: "Two" }).update.mutate();
    await other.settle();

    await app.fire("resume", "pageshow");
    await app.clock.advance(MINUTE);

    expect([app.note("a").body, other.note("a").body]).toEqual(["Two", "Two"]);
  });

  test("doesn't undo a write that was confirmed before its restore", async () => {
    const browser = openBrowser({ notes });
    const other = await openPage(browser);
    const app = await openUnrestored(browser);
    await app.fire("pagehide", "freeze");
    other.note("a").type("Saved");
    await other.settle();
    app.network.goOffline();

    await app.fire("resume", "pageshow");
    await app.clock.advance(5000);

    expect([app.note("a").body, other.note("a").body]).toEqual(["Saved", "Saved"]);
    await other.close();
    expect((await app.reload({ home: true, persister: {} })).note("a").body).toBe("Saved");
  });
});

test("a second last save doesn't bring back the first, which another tab has sent", async () => {
  const browser = openBrowser({ notes });
  const [other, app] = [await openPage(browser), await openPage(browser)];
  await app.fire("pagehide");
  app.note("a").type("One");
  await other.settle();

  app.note("b").type("Other");
  await app.fire("freeze");
  await other.clock.advance(MINUTE);

  expect(bodiesSent(app)).toEqual(["One", "Other"]);
});

describe("a retry() as the page is left", () => {
  async function failOnce(status: number) {
    const browser = openBrowser({ notes });
    const options = { updateNote: { fields: ["title", "body"], invalidationStrategy: "none" } };
    const [other, app] = [await openPage(browser, options), await openPage(browser, options)];
    app.server.refuseNext(status);
    app.note("a").type("One");
    await app.settle();
    return { app, other };
  }

  test("doesn't bring back a value that was replaced after it had failed again", async () => {
    const { app, other } = await failOnce(500);
    app.server.refuseNext(500);
    app.on("pagehide", () => app.outbox.writes[0].retry());
    await app.fire("pagehide", "freeze");
    other.note("a").edit({ body: "Two" }).update.mutate();
    await other.clock.advance(MINUTE);

    await app.fire("resume", "pageshow");
    app.outbox.writes[0]?.retry();
    await app.clock.advance(MINUTE);

    expect([app.note("a").body, app.server.row("notes", "a")!.body]).toEqual(["Two", "Two"]);
  });

  test("is not stored again with a later save, once another tab has sent it", async () => {
    const { app, other } = await failOnce(422);
    await app.fire("pagehide");
    app.outbox.writes[0].retry();
    await other.settle();

    app.note("b").type("Other");
    await app.fire("freeze");
    await other.clock.advance(MINUTE);

    expect(bodiesSent(app)).toEqual(["One", "One", "Other"]);
  });
});

describe("a last save with an async onMutate", () => {
  test("stays ahead of the next", async () => {
    const app = await openPage(openBrowser({ notes }), {
      createNote: { onMutate: async () => await Promise.resolve() },
    });
    app.on("pagehide", () => app.createNote({ id: "n", title: "New" }).rename("Renamed"));

    await app.fire("pagehide");
    await (await app.reload()).clock.advance(MINUTE);

    expect(app.server.writes.map(({ method }) => method)).toEqual(["POST", "PATCH"]);
  });

  test("is not stored again when that settles, after another tab has sent it", async () => {
    const browser = openBrowser({ notes });
    let finish!: () => void;
    const other = await openPage(browser);
    const app = await openPage(browser, { autosave: { onMutate: () => new Promise<void>((done) => (finish = done)) } });
    app.on("pagehide", () => app.note("a").type("One"));
    await app.fire("pagehide");
    await other.settle();

    finish();
    await app.fire("freeze");
    await other.clock.advance(MINUTE);

    expect(bodiesSent(app)).toEqual(["One"]);
  });
});

describe("a last save that doesn't fit", () => {
  test("leaves the flushed write that it would have absorbed", async () => {
    const app = await openPage(openBrowser({ notes }), { autosave: { coalesce: true, networkMode: "online" } });
    app.network.goOffline();
    app.note("a").type("Flushed");
    await app.clock.until(app.persister.flush());
    app.disk.fill(2000);

    app.note("a").type("x".repeat(5000));
    await app.fire("pagehide");
    await app.close();
    app.disk.quota = Infinity;
    await (await app.openTab()).reconnect();

    expect(bodiesSent(app)).toEqual(["Flushed"]);
  });

  test("is not passed by a smaller one", async () => {
    const app = await openPage(openBrowser({ notes }));
    const long = "x".repeat(5000);
    app.disk.fill(3000);
    app.on("pagehide", () => app.note("a").type(long));
    app.on("pagehide", () => app.note("b").type("Short"));

    await app.fire("pagehide", "freeze");
    await app.fire("resume", "pageshow");
    await app.clock.advance(MINUTE);

    expect(bodiesSent(app)).toEqual([long, "Short"]);
  });
});

test("what needed a create that is discarded just before leaving is listed as rejected", async () => {
  const earlier = await openPage(openBrowser({ notes }));
  earlier.network.goOffline();
  earlier.createNote({ id: "n", title: "Precious", folderId: earlier.createFolder({ name: "New" }).id });
  await earlier.close();
  const app = await openPage(earlier.browser);

  app.outbox.writes[0].discard();
  await app.fire("pagehide");

  expect((await app.reload()).outbox.rejected).toMatchObject([{ input: { title: "Precious" } }]);
});

describe("a new release's last save, met by old tabs", () => {
  const migrate = (item: any) =>
    item.changes?.body ? { ...item, changes: { body: `<p>${item.changes.body}</p>` } } : item;
  const newer = { version: 2, migrate };

  async function openOldTabs() {
    const browser = openBrowser({ notes });
    const options = { persister: { version: 1 } };
    const tabs = [await openPage(browser, options), await openPage(browser, options)];
    await saveAndClose(await openUnrestored(browser, newer), "<p>Hi</p>");
    await tabs[0].settle();
    return tabs;
  }

  test("is parked there, and reaches the server as it was saved", async () => {
    const [old, second] = await openOldTabs();
    expect([old, second].map(({ outbox }) => outbox.writes[0].status)).toEqual(["parked", "parked"]);
    expect(String(old.outbox.writes[0].error)).toMatch(/newer release/);
    await second.close();

    expect(bodiesSent(await old.reload({ persister: newer }))).toEqual(["<p>Hi</p>"]);
  });

  test("stays ahead of what they save afterwards", async () => {
    const [old, second] = await openOldTabs();
    second.note("a").type("Later");
    await second.settle();
    expect(bodiesSent(old)).toEqual([]);
    await second.close();

    expect(bodiesSent(await old.reload({ persister: newer }))).toEqual(["<p>Hi</p>", "<p>Later</p>"]);
  });
});

test.each([true, false])("a last save goes behind the create that is committing (aborts: %s)", async (aborts) => {
  const app = await openPage(openBrowser({ notes }), { defaults: { mutations: { networkMode: "online" } } });
  app.network.goOffline();
  const commits = app.disk.holdCommits();
  const folder = app.createFolder({ name: "New" });
  await app.settle();
  app.on("pagehide", () => app.note("a").moveTo(folder.id));
  await app.fire("pagehide");

  if (aborts) app.disk.commitError = "UnknownError";
  commits.release();
  app.disk.commitError = undefined;
  await (await app.reload()).reconnect();

  expect(app.server.applied.map(({ line }) => line)).toEqual(["POST /folders", "PATCH /notes/a"]);
});

test("a create whose answer came too late to be stored goes again as it was, though a last save has its new id", async () => {
  const app = await openPage(openBrowser({ notes, ids: "server" }));
  const answer = app.server.holdNextAnswer();
  const note = app.createNote({ id: "new", title: "Draft" });
  await app.settle();
  app.disk.commitError = "UnknownError";
  answer.release();
  await app.settle();
  app.disk.commitError = undefined;
  app.on("pagehide", () => note.rename("Final"));
  await app.fire("pagehide");

  const reloaded = await app.reload();

  expect(reloaded.server.mismatches).toEqual([]);
  expect(reloaded.server.applied.map(({ line }) => line)).toEqual(["POST /notes", "PATCH /notes/101"]);
  expect(reloaded.note(101)).toMatchObject({ id: 101, title: "Final", state: "confirmed" });
});

test.each([
  ["entity", {}, "a"],
  ["scope", { scope: { id: "notes" } }, "b"],
])("two repeats of one %s go in order, when the failure of the first was not stored", async (_, updateNote, id) => {
  const app = await openPage(openBrowser({ notes }), { updateNote, client: { outbox: { concurrency: 2 } } });
  const titlesSent = () => app.server.writes.map(({ body }) => body.title);
  app.server.refuseNext(500);
  const refusal = app.server.holdNextAnswer();
  app.note("a").rename("One");
  await app.settle();
  app.disk.commitError = "UnknownError";
  app.note(id).rename("Two");
  app.server.holdNextAnswer();
  refusal.release();
  await app.settle();
  app.disk.commitError = undefined;
  await app.fire("pagehide");
  await app.close();
  const repeat = app.server.holdNextAnswer();

  const next = await app.openTab();
  expect(titlesSent()).toEqual(["One", "Two", "One"]);
  repeat.release();
  await next.settle();

  expect(titlesSent()).toEqual(["One", "Two", "One", "Two"]);
});
