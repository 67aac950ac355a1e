// @vitest-environment happy-dom
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { App, openApp } from "../support/app";
import { openBrowser } from "../support/browser";
import { HOUR, MINUTE, track } from "../support/clock";
import { diskText, onlyDatabase } from "../support/disk-contents";

const notes = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];
const bulky = (id: string) => ({ id, title: `Cached ${id}`, body: id.repeat(20_000) });

describe("a full disk", () => {
  test("evicts cached data, oldest first, to make room for a write", async () => {
    const app = await openApp({ notes: [notes[0], bulky("x"), bulky("y"), bulky("z")], home: false });
    for (const id of ["y", "x", "z", "a"]) {
      await app.clock.until(app.store.notes.byId.prefetch(id));
      app.clock.jump(HOUR);
    }
    app.network.goOffline();
    app.disk.fill();

    app.note("a").type("w".repeat(5000));
    await app.clock.until(app.persister.flush());

    expect(app.persister.status).toBe("ready");
    const reloaded = await app.reload();
    expect(reloaded.note("a").body).toHaveLength(5000);
    expect(reloaded.note("y")).toBeUndefined();
    expect(reloaded.note("z").title).toBe("Cached z");
  });

  test("never evicts writes or the entities that they need, nor what is on screen from memory", async () => {
    const app = await openApp({ notes: [...notes, bulky("x")] });
    app.network.goOffline();
    app.note("a").togglePin();
    await app.settle();
    app.disk.fill();

    app.note("b").rename("Final");
    await app.clock.until(app.persister.flush());
    expect(app.titles).toEqual(["Draft", "Final", "Cached x"]);

    const reloaded = await app.reload();
    expect(reloaded.note("a")).toMatchObject({ title: "Draft", pinned: true });
    await reloaded.reconnect();
    expect(app.server.applied).toHaveLength(2);
  });

  test("a fetched list that doesn't fit is shown, and writes are still stored", async () => {
    const app = await openApp({ notes });
    app.disk.fill(5000);
    app.server.put("notes", bulky("x"));
    await app.refetch();
    expect(app.titles).toHaveLength(3);
    app.network.goOffline();

    app.note("a").rename("Final");
    await app.clock.until(app.persister.flush());

    expect((await app.reload()).note("a").title).toBe("Final");
  });

  test("with no room even so, the write is never reported as stored, but is sent", async () => {
    const app = await openApp({ notes });
    app.disk.quota = 0;
    const answer = app.server.holdNextAnswer();

    app.note("a").rename("Final");

    await expect(app.clock.until(app.persister.flush())).rejects.toThrow();
    expect(app.persister.status).toBe("memory-only");
    expect(app.errors).toContain(app.persister.error);
    answer.release();
    await app.settle();
    expect(app.note("a")).toMatchObject({ title: "Final", state: "confirmed" });
  });

  test("with no room even so, stored writes stay, go first, and aren't applied twice", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Stored");
    await app.settle();
    app.disk.quota = 0;
    app.note("a").rename("Only in memory");
    await app.settle();
    expect(await diskText(app.disk)).toContain("Stored");

    await app.reconnect();
    app.disk.quota = Infinity;
    const reloaded = await app.reload();

    expect(app.server.applied.map(({ body }) => body.title)).toEqual(["Stored", "Only in memory"]);
    expect(reloaded.note("a").title).toBe("Only in memory");
  });
});

describe.each<[string, (app: App) => unknown]>([
  ["closed by the browser", (app) => app.disk.closeConnections()],
  ["wiped with the site's data", (app) => app.disk.wipe()],
  ["deleted by a script", (app) => app.disk.factory.deleteDatabase(onlyDatabase(app.disk))],
])("a database %s", (_, lose) => {
  test("is reopened, and holds the earlier writes and the new one", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Before");
    await app.settle();
    lose(app);
    await app.settle();

    app.note("b").rename("After");
    await app.clock.until(app.persister.flush());

    expect(app.persister.status).toBe("ready");
    const reloaded = await app.reload();
    expect([reloaded.note("a").title, reloaded.note("b").title]).toEqual(["Before", "After"]);
    await reloaded.reconnect();
    expect(app.server.applied.map(({ body }) => body.title)).toEqual(["Before", "After"]);
  });

  test("in the middle of a commit gets the write again", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    const commit = app.disk.holdCommits();
    app.note("a").rename("Final");
    await app.settle();

    lose(app);
    commit.release();
    await app.settle();
    await app.clock.until(app.persister.flush());

    expect((await app.reload()).note("a")).toMatchObject({ title: "Final", state: "pending" });
  });

  test("gets the unsent writes back with no further save", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Final");
    await app.settle();

    lose(app);
    await app.clock.advance(MINUTE);

    expect((await app.reload()).outbox.writes).toHaveLength(1);
  });
});

describe("with storage unusable", () => {
  async function expectToWorkInMemory(app: App) {
    await app.clock.until(app.client.ready);
    expect(app.persister.status).toBe("memory-only");
    expect(app.errors).toContain(app.persister.error);
    expect(app.titles).toEqual(["Draft", "Other"]);

    app.network.goOffline();
    app.note("a").rename("Final");
    const flushed = track(app.persister.flush());
    await app.clock.advance(MINUTE);
    expect([flushed.status, app.note("a").state]).toEqual(["rejected", "pending"]);
    await app.reconnect();
    expect(app.server.applied).toMatchObject([{ body: { title: "Final" } }]);
  }

  test("no IndexedDB: the app runs memory-only", async () => {
    await expectToWorkInMemory(await openApp({ notes, without: ["indexedDB", "locks", "BroadcastChannel"] }));
  });

  test("an open that fails: the app runs memory-only", async () => {
    const browser = openBrowser({ notes });
    browser.disk.openError = "UnknownError";
    const app = new App(browser);
    await app.clock.advance(MINUTE);
    await expectToWorkInMemory(app);
  });

  test("an open that never answers: the app starts anyway", async () => {
    const browser = openBrowser({ notes });
    browser.disk.holdOpens();
    const app = new App(browser);
    await app.clock.advance(15_000);
    await expectToWorkInMemory(app);
  });

  test("an open that answers late brings the stored writes back, and stores those saved meanwhile", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Stored");
    await app.close();
    const open = app.disk.holdOpens();
    const late = await app.openTab();
    await late.clock.advance(MINUTE);
    late.createNote({ title: "Saved meanwhile" });

    open.release();
    await late.clock.advance(5 * MINUTE);

    expect(late.persister.status).toBe("ready");
    expect(late.outbox.writes.map(({ kind }) => kind)).toEqual(["update", "create"]);
    await (await late.reload()).reconnect();
    expect(app.server.applied.map(({ body }) => body.title)).toEqual(["Stored", "Saved meanwhile"]);
  });

  test.each(["QuotaExceededError", "UnknownError"])(
    "once commits stop failing with %s, all is stored",
    async (name) => {
      const app = await openApp({ notes });
      app.network.goOffline();
      app.disk.commitError = name;
      app.note("a").rename("Final");
      await app.clock.advance(MINUTE);
      expect(app.persister.status).toBe("memory-only");

      app.disk.commitError = undefined;
      await app.clock.advance(5 * MINUTE);

      expect(app.persister.status).toBe("ready");
      expect(app.persister.error).toBeFalsy();
      expect((await app.reload()).note("a")).toMatchObject({ title: "Final", state: "pending" });
    },
  );

  test("errors go to the console by default", async () => {
    const report = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => report.mockRestore());

    const app = await openApp({ without: ["indexedDB"], persister: { onError: undefined } });

    expect(report.mock.calls.flat()).toContain(app.persister.error);
  });
});

test("an old tab gets out of the way of a newer release's upgrade, and leaves its database alone", async () => {
  const app = await openApp({ notes });
  const upgrade = app.disk.factory.open(onlyDatabase(app.disk), 1000);
  await app.settle();
  expect(upgrade.readyState).toBe("done");
  upgrade.result.close();
  const before = await diskText(app.disk);

  app.note("a").rename("Final");
  await app.clock.advance(MINUTE);

  expect(app.persister.status).toBe("memory-only");
  expect(app.server.applied).toHaveLength(1);
  expect((await app.reload()).persister.status).toBe("memory-only");
  expect(await diskText(app.disk)).toBe(before);
});
