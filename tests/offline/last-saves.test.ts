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
    const app = await openPage(browser);
    await app.fire("pagehide");
    app.note("a").type("One");
    await app.fire("freeze");
    await saveAndClose(await openUnrestored(browser), "Two");

    await app.fire("resume", "pageshow");
    await app.clock.advance(MINUTE);

    expect(bodiesSent(app)).toEqual(["One", "Two"]);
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
