// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { DAY } from "../support/clock";
import { diskText, readEntries, writeEntries } from "../support/disk-contents";
import { type DeltaApp, openDeltaApp, startDeltaApp } from "./delta-app";

const onServer = (app: DeltaApp) =>
  app.server
    .rows("notes")
    .map((row) => row.title)
    .sort();

const storedLists = async (app: DeltaApp) =>
  (await readEntries(app.disk)).filter(({ store }) => store === "lists").map(({ key }) => key);

/** A gap would outlast any number of deltas, so one is enough to show it. */
async function expectNoGap(app: DeltaApp) {
  await app.sync();
  expect(app.titles.toSorted()).toEqual(onServer(app));
}

/** A list that has been through a first sync and a delta. */
async function synced(options?: Parameters<typeof openDeltaApp>[1]) {
  const app = await openDeltaApp("abc", options);
  app.server.put("notes", { id: "a", title: "Second" });
  app.server.put("notes", { id: "d", title: "D" });
  await app.sync();
  return app;
}

describe("what loses the list a row drops the cursor", () => {
  const losses: Record<string, (app: DeltaApp) => unknown> = {
    removeQueries: (app) => app.queryClient.removeQueries(),
    resetQueries: (app) => app.queryClient.resetQueries(),
    setQueryData: (app) => app.list.setQueryData([{ id: "b", title: "B" }]),
    "setQueryData with the same ids": (app) => app.list.setQueryData([..."abcd"].map((id) => ({ id, title: "Old" }))),
    setQueryIds: (app) => app.list.setQueryIds(["b"]),
    "TanStack's setQueryData": (app) =>
      app.queryClient.setQueryData(app.list.getQueryKey(), (ids: string[]) => ids.slice(1)),
    "clear()": (app) => app.persister.clear(),
  };

  describe.each(Object.keys(losses))("%s", (name) => {
    test.each(["this tab", "the next page load", "another tab"])("for %s", async (where) => {
      const app = await synced();
      const other = where === "another tab" ? await app.openTab() : app;
      app.home!.close();
      void losses[name](app);
      await app.settle();

      const next = where === "the next page load" ? await app.reload() : other;
      await app.clock.until(next.list.invalidate().then(() => next.list.prefetch()));

      expect(app.feed.asked[2]).toBeUndefined();
      expect(
        next.list
          .getQueryIds()
          .map((id: string) => next.note(id).title)
          .sort(),
      ).toEqual(onServer(app));
    });

    test("while a delta is on its way", async () => {
      const app = await synced();
      app.server.put("notes", { id: "e", title: "E" });
      const answer = app.feed.hold();
      await app.sync();
      void losses[name](app);
      await app.settle();
      answer.release();

      await expectNoGap(await app.reload());
    });
  });

  test("expiry", async () => {
    const app = await synced();
    await app.close();
    app.clock.jump(31 * DAY);

    await expectNoGap(await app.openTab());
    expect(app.feed.asked[2]).toBeUndefined();
  });

  test("a new buster", async () => {
    const app = await synced();

    await expectNoGap(await app.reload({ persister: { buster: "next" } }));
    expect(app.feed.asked[2]).toBeUndefined();
  });

  test("maxStored", async () => {
    const app = await openDeltaApp("ab", { home: false, delta: { maxStored: 1 } });
    for (const args of ["one", "two"]) await app.clock.until(app.list.prefetch(args));
    expect(await storedLists(app)).toEqual([expect.stringContaining('"two"')]);

    const reloaded = await app.reload();

    expect(await app.clock.until(reloaded.list.ensureData("one"))).toEqual(["a", "b"]);
    expect(app.feed.asked).toEqual([undefined, undefined, undefined]);
  });

  test("a list with no cursor shows until the new one is whole, which lacks what the server doesn't have", async () => {
    const app = await openDeltaApp("abc");
    app.list.setQueryData([{ id: "x", title: "X" }]);
    app.feed.pageSize = 2;
    const lastPage = app.feed.hold(2);
    await app.sync();
    expect(app.titles).toEqual(["X"]);

    lastPage.release();
    await app.settle();

    expect(app.titles).toEqual(["A", "B", "C"]);
  });
});

describe("damage", () => {
  async function damage(app: DeltaApp, change: (json: string, store: string) => string) {
    await app.close();
    const entries = await readEntries(app.disk);
    const withText = entries.filter(({ value }) => (value.rows ?? value).json);
    for (const { store, value } of withText) (value.rows ?? value).json = change((value.rows ?? value).json, store);
    await writeEntries(app.disk, withText);
  }

  test("to a row leaves the rest on show, and the next sync starts from nothing", async () => {
    const app = await synced();
    await damage(app, (json) => json.replace('["Note","b"', '["Note"?"b"'));
    const answer = app.feed.hold();

    const reloaded = await app.openTab();
    expect(reloaded.titles).toEqual(["Second", "C", "D"]);
    answer.release();

    await expectNoGap(reloaded);
  });

  test("to a row's update is noticed, though its earlier record is still there", async () => {
    const app = await synced();
    await damage(app, (json) => json.replace('"Second"', "Second"));

    await expectNoGap(await app.openTab());
  });

  test("to the row of a fragment is noticed", async () => {
    const app = await openDeltaApp("a");
    app.server.put("notes", { id: "a", title: "A", labels: [{ id: "l", name: "Work" }] });
    await app.sync();
    await damage(app, (json) => json.replace('["Label","l"', '["Label"?"l"'));

    const reloaded = await app.openTab();

    expect(reloaded.note("a").labels.getQueryIds()).toEqual(["l"]);
  });

  test("to any one entry of the cache leaves no gap", async () => {
    const app = await synced();
    await app.close();
    const entries = await readEntries(app.disk);
    for (const entry of entries.filter(({ store }) => store !== "meta")) {
      app.disk.wipe();
      await (await app.openTab({ home: false })).close();
      const junk = { ...entry, value: { rev: entry.value.rev, json: "junk" } };
      await writeEntries(app.disk, [...entries, junk]);

      const reloaded = await app.openTab();
      await expectNoGap(reloaded);
      await reloaded.close();
    }
  });
});

test("a migration keeps the cursor, and one that fails leaves it with its rows", async () => {
  const app = await synced();
  const throwing = () => {
    throw new Error("Not yet.");
  };
  const failed = await app.reload({ persister: { version: 2, migrate: throwing } });
  app.server.put("notes", { id: "e", title: "E" });
  await expectNoGap(failed);

  const migrated = await failed.reload({ persister: { version: 2, migrate: (item) => item } });

  expect(await migrated.sync()).toEqual([5]);
  await expectNoGap(migrated);
});

class Money {}

test.each(["a", "new"])("a record that can't be stored (%s) is fetched again after a reload", async (id) => {
  const app = await openDeltaApp("abc");
  app.server.put("notes", { id, title: "Priced" });
  app.feed.answer(1, { records: [{ id, title: "Priced", price: new Money() }], cursor: 4 });
  await app.sync();
  expect(app.errors[0].message).toMatch(/Can't store Note.price/);
  app.server.put("notes", { id: "z", title: "Z" });
  await app.sync();

  await expectNoGap(await app.reload());
});

test("a cursor that can't be stored is reported, and the list is stored without it", async () => {
  const app = await synced();
  const cursor = new Money();
  app.feed.answer(1, { records: [{ id: "x", title: "X" }], cursor });
  await app.sync();
  expect(app.errors[0].message).toMatch(/Can't store the cursor of the query .*Money/);

  const reloaded = await app.reload();

  expect(reloaded.titles).toEqual(["Second", "B", "C", "D", "X"]);
  expect(await reloaded.sync()).toEqual([undefined]);
});

test("with persist: false, neither rows nor cursor are stored", async () => {
  const app = await synced({ delta: { persist: false } });

  expect(await diskText(app.disk)).not.toMatch(/Second|synced/);
  expect(app.feed.asked).toEqual([undefined, 3]);
});

describe("a full disk", () => {
  test.each([true, false])("that had no room for a delta (another follows: %s)", async (anotherFollows) => {
    const app = await synced();
    app.disk.fill();
    app.server.put("notes", { id: "b", title: "No room" });
    app.server.put("notes", { id: "e", title: "E" });
    await app.sync();
    app.disk.quota = Infinity;
    app.server.put("notes", { id: "c", title: "Room" });
    if (anotherFollows) await app.sync();

    const reloaded = await app.reload();

    expect(await reloaded.sync()).toEqual([anotherFollows ? 8 : 5]);
    await expectNoGap(reloaded);
  });

  test.each([true, false])("that evicts the list for a write (a delta follows: %s)", async (deltaFollows) => {
    const app = await synced({ client: { invalidationStrategy: "none" } });
    app.network.goOffline();
    app.disk.fill();
    app.note("b").type("x".repeat(2_000_000));
    await app.settle();
    expect(await storedLists(app)).toEqual([]);
    app.disk.quota = Infinity;
    app.server.put("notes", { id: "e", title: "E" });
    if (deltaFollows) await app.sync();

    const reloaded = await app.reload();

    expect(app.feed.asked.at(-1)).toBe(deltaFollows ? 5 : undefined);
    await expectNoGap(reloaded);
  });
});

test.each([1, 2, 3, 4, 5])("a kill after commit %i of a sync whose rows take several", async (nth) => {
  const app = await openDeltaApp("abcdef");
  app.feed.pageSize = 3;
  for (const id of "abcxyz") app.server.put("notes", { id, title: `${id}2`, body: id.repeat(400_000) });
  app.page.crashAt(nth, "committed");
  await app.sync();

  await expectNoGap(await app.reload());
  expect(app.feed.asked.lastIndexOf(undefined)).toBe(0);
});

test("a database that is deleted under an open tab gets the list and its cursor back", async () => {
  const app = await synced();
  app.disk.wipe();
  await app.sync();

  const reloaded = await app.reload();

  expect(await reloaded.sync()).toEqual([5]);
  await expectNoGap(reloaded);
});

test("many deltas don't pile up on the disk, and keep the order", async () => {
  const app = await openDeltaApp("abc");
  const other = await app.openTab();
  for (let round = 0; round < 30; round++) {
    app.server.put("notes", { id: "a", title: `Round ${round}` });
    await app.sync();
  }

  expect((await storedLists(app)).length).toBeLessThan(20);
  expect(await other.sync()).toEqual([33]);
  expect([other.titles, (await app.reload()).titles]).toEqual(Array(2).fill(["Round 29", "B", "C"]));
});

describe("two tabs", () => {
  test("each shows what the other fetched, and goes on from its cursor", async () => {
    const app = await synced();
    const other = await app.openTab();
    app.server.remove("notes", "b");
    app.server.put("notes", { id: "e", title: "E" });
    await app.sync();

    expect(other.titles).toEqual(["Second", "C", "D", "E"]);
    expect(await other.sync()).toEqual([7]);
  });

  test("an answer that the other tab has overtaken is dropped", async () => {
    const app = await synced();
    const other = await app.openTab();
    app.server.put("notes", { id: "b", title: "Older" });
    const slow = app.feed.hold();
    await app.sync();
    app.server.put("notes", { id: "b", title: "Newer" });
    await other.sync();
    slow.release();
    await app.settle();

    expect(app.titles).toEqual(["Second", "Newer", "C", "D"]);
    await expectNoGap(await app.reload());
  });

  test("both finish a first sync that they began together", async () => {
    const app = startDeltaApp("abcdefghij");
    app.feed.pageSize = 1;
    const other = await app.openTab();

    expect([app.titles, other.titles]).toEqual([onServer(app), onServer(app)]);
    expect(app.feed.asked.length).toBeLessThanOrEqual(20);
    await expectNoGap(await app.reload());
  });

  describe.each([
    ["deltas", () => synced()],
    ["first syncs", () => openDeltaApp("abc", { home: false })],
  ])("whose %s cross unheard", (_, open) => {
    test.each([
      ["older", "older"],
      ["older", "newer"],
      ["newer", "older"],
      ["newer", "newer"],
    ])("leave no gap if the %s is stored first, and the %s has the higher stamps", async (first, higher) => {
      const older = await open();
      const newer = await older.openTab();
      const tabs: Record<string, DeltaApp> = { older, newer };
      // This moves a tab's clock on. Both tabs ask before either hears of it.
      for (let round = 0; round < 5; round++) tabs[higher].store.folders.all.setQueryData([]);
      older.browser.channels.dropping = true;
      const answers = { older: older.feed.hold(1), newer: older.feed.hold(2) };
      older.server.put("notes", { id: "b", title: "Older" });
      void older.sync();
      older.server.put("notes", { id: "b", title: "Newer" });
      older.server.put("notes", { id: "e", title: "E" });
      await newer.sync();
      for (const gate of first === "older" ? [answers.older, answers.newer] : [answers.newer, answers.older]) {
        gate.release();
        await older.settle();
      }
      older.browser.channels.dropping = false;

      await newer.close();
      await expectNoGap(await older.reload({ home: true }));
    });
  });
});
