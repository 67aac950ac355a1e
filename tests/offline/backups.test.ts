// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import type { AppOptions } from "../support/app";
import { openBrowser } from "../support/browser";
import { MINUTE } from "../support/clock";
import { openPage } from "../support/lifecycle";
import { LocalStorage } from "../support/local-storage";

const notes = [{ id: "a", title: "Draft", body: "Old" }, { id: "b" }];
type Page = Awaited<ReturnType<typeof openPage>>;

/** A browser whose pages have a localStorage, and no `freeze` event. */
function openWebKit() {
  const browser = openBrowser({ notes });
  const storage = new LocalStorage();
  return {
    browser,
    storage,
    open: (options?: AppOptions) => openPage(browser, options, { hasFreeze: false, localStorage: storage }),
    sent: () => browser.server.writes.map(({ body }) => body.body),
  };
}

/** Runs `story`, and then ends the page. None of its transactions commits meanwhile. */
async function dropTransactions(app: Page, story: () => Promise<unknown>) {
  const commits = app.disk.holdCommits();
  await story();
  app.crash();
  commits.release();
  await app.settle();
}

function saveAndClose(app: Page, save: () => void) {
  app.on("pagehide", save);
  return dropTransactions(app, () => app.fire("pagehide", "visibilitychange"));
}

async function openUnrestored(open: (options: AppOptions) => Promise<Page>) {
  const app = await open({ home: false, persister: { restoreAfter: new Promise(() => {}) } });
  app.store.notes.all.setQueryData(notes);
  return app;
}

/** A page saves and closes before it has read the disk. Then a worker opens, which can't reach its backup. */
async function leaveBackupUnread(body: string) {
  const webKit = openWebKit();
  const { browser, open } = webKit;
  const opens = browser.disk.holdOpens();
  const app = await openUnrestored(open);
  await saveAndClose(app, () => app.note("a").type(body));
  opens.release();
  await browser.clock.advance(MINUTE);
  return { ...webKit, worker: await openPage(browser) };
}

/** Saves enough for the log to forget what came before. */
async function outgrowLog(app: Page) {
  for (let count = 0; count < 20; count++) {
    app.note("b").togglePin();
    await app.settle();
  }
  await app.clock.advance(MINUTE);
}

describe("when a closing page's transactions are dropped", () => {
  test("its saves are sent by the next load, in order and once", async () => {
    const { open, storage, sent } = openWebKit();
    const app = await open();
    app.on("pagehide", () => app.note("a").type("Two"));
    app.on("visibilitychange", () => app.note("a").type("Three"));
    await dropTransactions(app, () => {
      app.note("a").type("One");
      return app.fire("pagehide", "visibilitychange");
    });

    const next = await open();
    await next.close();
    await open();

    expect(sent()).toEqual(["One", "Two", "Three"]);
    expect([storage.text, app.errors, next.errors]).toEqual(["", [], []]);
  });

  test("a tab that is open sends them", async () => {
    const { open, sent } = openWebKit();
    const [staying, closing] = [await open(), await open()];

    await saveAndClose(closing, () => closing.note("a").type("One"));

    expect([sent(), staying.note("a").body]).toEqual([["One"], "One"]);
  });

  test("a hidden page that is killed with no pagehide keeps its saves too", async () => {
    const { open, sent } = openWebKit();
    const app = await open();
    await dropTransactions(app, async () => {
      app.note("a").type("One");
      await app.fire("visibilitychange");
      app.note("a").type("Two");
      await app.settle();
    });

    await open();

    expect(sent()).toEqual(["One", "Two"]);
  });

  test("so does a tab that is ended right after beforeunload", async () => {
    const { open, sent } = openWebKit();
    const app = await open();
    app.on("beforeunload", () => app.note("a").type("Two"));
    await dropTransactions(app, () => {
      app.note("a").type("One");
      return app.fire("beforeunload");
    });

    await open();

    expect(sent()).toEqual(["One", "Two"]);
  });

  test("its retry and its discard stand", async () => {
    const { browser, open, sent } = openWebKit();
    const app = await open();
    for (const id of ["a", "b"]) {
      browser.server.refuseNext(422);
      app.note(id).type(`Text of ${id}`);
      await app.settle();
    }
    const [first, second] = app.outbox.writes;

    await saveAndClose(app, () => (first.discard(), second.retry()));

    expect((await open()).outbox.writes).toEqual([]);
    expect(sent()).toEqual(["Text of a", "Text of b", "Text of b"]);
  });

  test("a write that fails with a create that it discards is listed as rejected", async () => {
    const { browser, open } = openWebKit();
    const app = await open();
    browser.network.goOffline();
    app.createNote({ title: "New" }).rename("Renamed");
    await app.settle();

    await saveAndClose(app, () => app.outbox.writes[0].discard());

    const { writes, rejected } = (await open()).outbox;
    expect([writes, rejected.map(({ changes }) => changes)]).toEqual([[], [{ title: "Renamed" }]]);
  });

  test("pages that never read the database keep their order, whatever the clock says", async () => {
    const { browser, open, sent } = openWebKit();
    const opens = browser.disk.holdOpens();
    const texts = Array.from({ length: 11 }, (_, index) => `Text ${index}`);
    for (const text of texts) {
      const app = await openUnrestored(open);
      await saveAndClose(app, () => app.note("a").type(text));
      browser.clock.jump(-MINUTE);
    }
    opens.release();

    await open();

    expect(sent()).toEqual(texts);
  });

  test("the next release migrates them", async () => {
    const { open, sent } = openWebKit();
    const app = await open();
    await saveAndClose(app, () => app.note("a").type("One"));

    const migrate = (item: any) =>
      item.changes?.body ? { ...item, changes: { body: item.changes.body.toUpperCase() } } : item;
    await open({ persister: { version: 2, migrate } });

    expect(sent()).toEqual(["ONE"]);
  });

  test("bytes come back as they were", async () => {
    const { browser, open } = openWebKit();
    const app = await open();
    browser.network.goOffline();
    const tags = [new Uint8Array([0, 200, 255]).subarray(1), new Float64Array([0.5]), new ArrayBuffer(2)];

    await saveAndClose(app, () => app.note("a").edit({ tags }).update.mutate());

    expect([...(await open()).note("a").tags]).toEqual(tags);
  });

  test("a new Blob can't be kept, nor what was saved after it, and the next load says so", async () => {
    const { open, sent } = openWebKit();
    const app = await open();

    await saveAndClose(app, () => {
      app.note("a").type("One");
      const note = app.createNote({ title: "Photo", tags: [new Blob(["…"])] });
      note.type("Its caption");
    });

    const next = await open();
    expect(sent()).toEqual(["One"]);
    expect(next.errors.map(String)).toEqual([expect.stringMatching(/last saves \(2\).*Blob/)]);
  });

  test("a stored write is not given up for a later one that takes it along and can't be kept", async () => {
    const { browser, open } = openWebKit();
    const options = { updateNote: { coalesce: true, networkMode: "online" } };
    const app = await open(options);
    browser.network.goOffline();
    app.note("a").rename("Stored");
    await app.settle();

    await saveAndClose(app, () => {
      app.note("a").rename("Later");
      app
        .note("a")
        .edit({ tags: [new Blob(["…"])] })
        .update.mutate();
    });

    expect((await open(options)).note("a").title).toBe("Stored");
  });
});

describe("a backup of what did commit", () => {
  test("goes as soon as the page knows that", async () => {
    const { open, storage } = openWebKit();
    const app = await open();
    const commits = app.disk.holdCommits();
    app.note("a").type("One");
    await app.settle();
    expect(storage.text, "a visible page needs none").toBe("");

    await app.fire("visibilitychange");
    expect(storage.text).toContain("One");
    commits.release();
    await app.settle();

    expect(storage.text).toBe("");
  });

  /** The page dies between the commit of "One" and hearing of it. Returns its backup, which also has "Two". */
  async function dieAfterCommit({ open, storage }: ReturnType<typeof openWebKit>) {
    const app = await open();
    const commits = app.disk.holdCommits();
    app.note("a").type("One");
    await app.settle();
    app.note("a").type("Two");
    await app.fire("visibilitychange");
    const backup = new Map(storage.items);
    app.page.crashAt(1, "committed");
    commits.release();
    await app.settle();
    return backup;
  }

  test("doesn't bring back a write that a worker, which has no localStorage, has sent since", async () => {
    const webKit = openWebKit();
    await dieAfterCommit(webKit);
    const worker = await openPage(webKit.browser);
    await outgrowLog(worker);
    await worker.close();

    await webKit.open();

    expect(webKit.sent().filter(Boolean)).toEqual(["One", "Two"]);
  });

  test.for(["sent", "discarded", "cleared", "deleted with the database"])(
    "does nothing if a kill undoes its removal, and its writes were %s",
    async (fate) => {
      const webKit = openWebKit();
      const { browser, open, storage } = webKit;
      const backup = await dieAfterCommit(webKit);
      if (fate !== "sent") browser.network.goOffline();
      const app = await open();
      expect(app.note("a").body).toBe("Two");
      if (fate === "discarded") for (const write of [...app.outbox.writes]) write.discard();
      if (fate === "cleared") await app.clock.until(app.persister.clear({ discardWrites: true }));
      await app.close();
      if (fate === "deleted with the database") browser.disk.wipe();
      storage.items = backup;
      browser.network.goOnline();

      await open();

      expect([webKit.sent(), storage.text]).toEqual([fate === "sent" ? ["One", "Two"] : [], ""]);
    },
  );

  test("doesn't undo the discard of a write that it retries", async () => {
    const { browser, open, sent } = openWebKit();
    const app = await open();
    browser.server.refuseNext(422);
    app.note("a").type("Refused");
    await app.settle();
    await saveAndClose(app, () => app.outbox.writes[0].retry());
    const withoutStorage = await openPage(browser);
    withoutStorage.outbox.writes[0].discard();
    await withoutStorage.close();

    expect([(await open()).outbox.writes, sent()]).toEqual([[], ["Refused"]]);
  });

  test("isn't stored again by a page that comes back after another has sent it", async () => {
    const { open, sent } = openWebKit();
    const app = await open();
    await app.fire("pagehide", "visibilitychange");
    app.note("a").type("One");
    await app.settle();
    const other = await open();
    await outgrowLog(other);

    await app.fire("pageshow");
    await app.clock.advance(MINUTE);

    expect([sent().filter(Boolean), app.outbox.writes, app.note("a").body]).toEqual([["One"], [], "One"]);
  });
});

describe("privacy", () => {
  test("a write with `persist: false` never gets there", async () => {
    const { open, storage } = openWebKit();
    const app = await open({ autosave: { persist: false } });

    await saveAndClose(app, () => (app.note("a").type("Secret"), app.note("a").rename("Public")));

    expect(storage.text).toContain("Public");
    expect(storage.text).not.toContain("Secret");
  });

  test("clear() counts a backup as unsent, and removes it when told to discard", async () => {
    const { browser, open, storage } = openWebKit();
    const [app, closing] = [await openUnrestored(open), await open()];
    browser.network.goOffline();
    await saveAndClose(closing, () => closing.note("a").type("Private"));

    await expect(app.clock.until(app.persister.clear())).rejects.toThrow("unsent (1)");
    await app.clock.until(app.persister.clear({ discardWrites: true }));

    expect(storage.text).toBe("");
    expect((await open()).outbox.writes).toEqual([]);
  });

  test("a clear() that can't reach localStorage still ends a backup from before it", async () => {
    const { worker, open, sent, storage } = await leaveBackupUnread("Private");
    await worker.clock.until(worker.persister.clear({ discardWrites: true }));

    await open();

    expect([sent(), storage.text]).toEqual([[], ""]);
  });
});

describe("a clear() that isn't told to discard writes", () => {
  test.for(["its own page", "another page"])("keeps the backup that %s makes meanwhile", async (where) => {
    const { browser, open, sent, storage } = openWebKit();
    const app = await open();
    const closing = where === "its own page" ? app : await open();
    const clearing = browser.disk.holdCommits();
    void app.persister.clear();
    await app.settle();

    closing.note("a").type("One");
    await dropTransactions(closing, async () => {
      await closing.fire("pagehide", "visibilitychange");
      clearing.release();
      await app.settle();
    });
    await open();

    expect([sent(), storage.text]).toEqual([["One"], ""]);
  });

  test("keeps the backup of a page that had not read the disk yet", async () => {
    const { worker, open, sent } = await leaveBackupUnread("One");
    await worker.clock.until(worker.persister.clear());

    await open();

    expect(sent()).toEqual(["One"]);
  });

  test("keeps the backup of a page that missed two of them, long after one that did discard", async () => {
    const { browser, open, sent } = openWebKit();
    const app = await open();
    await app.clock.until(app.persister.clear({ discardWrites: true }));
    const closing = await open();
    browser.channels.dropping = true;
    await app.clock.until(app.persister.clear());
    await app.clock.until(app.persister.clear());

    await saveAndClose(closing, () => closing.note("a").type("One"));
    await open();

    expect(sent()).toEqual(["One"]);
  });

  test("doesn't have a backup that outlived its commit sent again", async () => {
    const { browser, open, sent, storage } = openWebKit();
    const app = await open();
    await saveAndClose(app, () => app.note("a").type("One"));
    const items = new Map(storage.items);
    const next = await open();
    await next.clock.until(next.persister.clear());
    await next.close();

    storage.items = items;
    await open();

    expect([sent(), storage.text, browser.server.mismatches]).toEqual([["One"], "", []]);
  });

  test.for([true, false])("brings back no backup that an earlier one discarded (read: %s)", async (hasRead) => {
    const { browser, open, sent } = openWebKit();
    const opens = hasRead ? undefined : browser.disk.holdOpens();
    const app = await (hasRead ? open() : openUnrestored(open));
    await saveAndClose(app, () => app.note("a").type("Private"));
    opens?.release();
    await browser.clock.advance(MINUTE);
    const worker = await openPage(browser);
    await worker.clock.until(worker.persister.clear({ discardWrites: true }));
    await worker.clock.until(worker.persister.clear());

    await open();

    expect(sent()).toEqual([]);
  });
});

describe("faults", () => {
  test.for(["turned off", "full"])("a localStorage that is %s is reported, and harms nothing", async (fault) => {
    const { browser, storage, sent } = openWebKit();
    storage.quota = 0;
    const app = await openPage(browser, {}, { localStorage: fault === "full" ? storage : null });
    app.on("pagehide", () => app.note("a").type("One"));

    await app.fire("pagehide", "freeze", "resume", "pageshow");

    expect(app.errors.map(String)).toEqual([expect.stringContaining("localStorage can't take a backup")]);
    expect([sent(), app.persister.status]).toEqual([["One"], "ready"]);
  });

  test("with too little room, the first saves are kept", async () => {
    const { open, storage, sent } = openWebKit();
    const app = await open();
    storage.quota = 20_000;

    await saveAndClose(app, () => ["One", "x".repeat(20_000), "Three"].forEach((text) => app.note("a").type(text)));

    const next = await open();
    expect(sent()).toEqual(["One"]);
    expect(next.errors.map(String)).toEqual([expect.stringContaining("last saves (2)")]);
  });

  test("a damaged backup is reported, and costs only itself", async () => {
    const { open, storage, sent } = openWebKit();
    const app = await open();
    await saveAndClose(app, () => app.note("a").type("One"));
    storage.items.set("mobx-query:notes:backup:9:gone", "{ cut sho").set("theme", "dark");

    const next = await open();

    expect([sent(), storage.text]).toEqual([["One"], "themedark"]);
    expect(next.errors.map(String)).toEqual([expect.stringContaining("backup of a closed page's saves can't be read")]);
  });

  test("on a full disk it waits in localStorage, while the stored data is read", async () => {
    const { browser, open, storage, sent } = openWebKit();
    const app = await open();
    await saveAndClose(app, () => app.note("a").type("One"));
    browser.disk.fill();
    browser.network.goOffline();

    const next = await open();
    expect(next.note("a").body).toBe("Old");
    expect(storage.text).toContain("One");
    expect(next.errors[0].name).toBe("QuotaExceededError");
    browser.disk.quota = Infinity;
    await next.clock.advance(MINUTE);
    next.note("a").type("Two");
    await next.reconnect();

    expect(sent()).toEqual(["One", "Two"]);
  });

  async function openOnFullDisk() {
    const webKit = openWebKit();
    const app = await webKit.open();
    await saveAndClose(app, () => app.note("a").type("One"));
    webKit.browser.disk.fill();
    return { ...webKit, next: await webKit.open() };
  }

  test("one that waits for room is not passed by the next save", async () => {
    const { browser, next, sent } = await openOnFullDisk();
    browser.disk.quota = Infinity;

    next.note("a").type("Two");
    await next.clock.advance(MINUTE);

    expect(sent()).toEqual(["One", "Two"]);
  });

  test("one that waits for room counts as unsent for clear()", async () => {
    const { next, storage } = await openOnFullDisk();

    await expect(next.clock.until(next.persister.clear())).rejects.toThrow("unsent (1)");

    expect(storage.text).toContain("One");
  });
});
