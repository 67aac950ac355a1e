// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { SECOND } from "../support/clock";
import { diskText } from "../support/disk-contents";
import { countCalls } from "../support/memory/count-calls";
import { openDeltaApp } from "./delta-app";
import { openPushed } from "./pushing";

type App = Awaited<ReturnType<typeof openPushed>>;

const range = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index);
const pinned = (index: number) => ({ id: `n${index}`, title: `Note ${index}`, pinned: true, order: index });
const byOrder = (a: any, b: any) => a.order - b.order;

test.each([
  ["without versions", undefined],
  ["with versions that come out of order", ({ v }: any) => v],
])("a day of pushes with no refetch makes nothing slower, %s", async (_, version) => {
  const app = await openPushed({ notes: range(20).map(pinned), version });
  const other = await app.another();
  const otherScreen = await other.showLists();
  let next = 20;
  /** In each round 50 notes come, and those of the round before go or stop matching. One note changes all the time. */
  async function rounds(count: number) {
    for (let round = 0; round < count; round++, next += 50) {
      app.push(...range(50, next).map((index) => ({ ...pinned(index), v: 1 })));
      for (const v of range(10)) app.notes.receive([{ ...pinned(0), body: `${next + v}`, v: next - v }]);
      if (next > 20) app.push(...range(25, next - 50).map((index) => ({ id: `n${index}`, pinned: false, v: 2 })));
      if (next > 20) app.pushDelete(...range(25, next - 25).map((index) => `n${index}`));
      await app.clock.advance(2 * SECOND);
    }
  }
  const measure = async () => ({ calls: await countCalls(() => rounds(10)), disk: (await diskText(app.disk)).length });

  await rounds(10);
  const morning = await measure();
  await rounds(40);
  const evening = await measure();

  expect(evening.calls).toBeLessThan(morning.calls * 1.2);
  expect(evening.disk).toBeLessThan(morning.disk * 1.2);
  expect([app.notes.size, other.notes.size]).toEqual([70, 70]);
  expect(otherScreen.current).toEqual(app.screen.current);
});

/** Pushes new members in bursts, as a feed does that only grows. */
async function grow(app: Pick<App, "push" | "settle">, from: number, count: number) {
  for (let start = from; start < from + count; start += 100) {
    app.push(...range(100, start).map(pinned));
    await app.settle();
  }
}

test("a list that pushes have made long costs what a fetched one does, and keeps its order everywhere", async () => {
  let asked = 0;
  const matches = (note: any) => (asked++, note.pinned);
  const app = await openPushed({ notes: range(3).map(pinned), pinned: { matches } });
  const other = await (await app.another()).showLists();
  const reads = app.server.reads.length;
  app.push({ id: "n1", title: "Typed on" });
  app.note("n1").edit({ pinned: false });
  app.push({ id: "n0", pinned: false });
  app.pushDelete("n2");

  await grow(app, 3, 3000);
  const grown = range(3000, 3).map((index) => `Note ${index}`);
  expect(app.screen.current.pinned).toEqual(grown);
  app.note("n1").reset();
  await app.settle();
  expect(app.screen.current.pinned).toEqual(["Typed on", ...grown]);
  expect(other.current.pinned).toEqual(["Typed on", ...grown]);

  asked = 0;
  const reloaded = await (await app.reopen()).showLists();
  expect(reloaded.current.pinned).toEqual(["Typed on", ...grown]);
  expect(asked).toBeLessThan(2000);
  expect(app.server.reads).toHaveLength(reads);
});

test("so does a `QueryDelta`, which keeps its cursor", async () => {
  const app = await openDeltaApp("ab", { delta: { matches: () => true } });
  const push = (...rows: any[]) => app.collection("Note").receive(rows.map((row) => app.server.put("notes", row)));
  app.server.remove("notes", "a");
  app.collection("Note").receiveDeletes(["a"]);
  await grow({ push, settle: () => app.settle() }, 0, 1000);
  const titles = ["B", ...range(1000).map((index) => `Note ${index}`)];
  expect(app.titles).toEqual(titles);

  const reloaded = await app.reload();
  expect(reloaded.titles).toEqual(titles);
  expect(reloaded.list.getQueryIds().length).toBeGreaterThan(500);
  expect(await reloaded.sync()).toEqual([2]);
  expect(reloaded.titles).toEqual(titles);
});

test("a stored list whose `matches` is not known keeps only so many pushes, and is then stale", async () => {
  const first = await openPushed({ folders: [{ id: "f" }], pinned: { matches: undefined } });
  await first.clock.until(first.store.folders.all.prefetch());
  await first.clock.until(first.collection("Folder").getEntityById("f").notes.prefetch());
  const app = await first.reopen();

  app.push({ id: "a", folderId: "f" });
  await grow(app, 0, 6000);
  expect(app.notes.size).toBe(0);

  const reloaded = await app.reopen();
  const screen = reloaded.show(() => reloaded.collection("Folder").getEntityById("f").notes.useQuery());
  await reloaded.settle();
  expect(screen.current).toMatchObject([{ id: "a" }]);
});

test("one push into a sorted list asks `matches` and `compare` a few times, and stores one row", async () => {
  const costAt = async (size: number) => {
    let asked = 0;
    const options = {
      matches: (note: any) => (asked++, note.pinned),
      compare: (a: any, b: any) => (asked++, byOrder(a, b)),
    };
    const app = await openPushed({ notes: range(size).map(pinned), pinned: options });
    app.screen.close();
    const screen = app.show(() => app.store.pinned.useQuery());
    await app.clock.advance(2 * SECOND);
    app.push({ id: "n1", title: "Warm" });
    await app.settle();

    asked = 0;
    const meter = app.disk.measure();
    const calls = await countCalls(() => (app.push({ ...pinned(size), order: 500.5 }), app.settle()));
    expect(screen.current[501].id).toBe(`n${size}`);
    await app.browser.close();
    return { asked, bytes: meter.bytesWritten, calls };
  };
  const [small, large] = [await costAt(1000), await costAt(10_000)];

  expect(large.asked).toBeLessThan(small.asked * 1.5);
  expect(large.bytes).toBeLessThan(small.bytes * 1.5);
});
