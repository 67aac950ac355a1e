// @vitest-environment happy-dom
import { CreateMutation, QueryDelta, QueryMany } from "@mobx-query/core";
import { runInAction } from "mobx";
import { expect, test } from "vitest";
import { Browser } from "../support/browser";
import { countCalls } from "../support/memory/count-calls";
import { openTab, type Tab } from "../support/tab";
import { defineTask, type TaskRow as Row } from "../support/tasks";

const rowAt = (index: number): Row => ({ id: `task-${1e6 + index}`, title: `${1e6 + ((index * 7919) % 100_003)}` });
const rowsFrom = (start: number, length: number) => Array.from({ length }, (_, index) => rowAt(start + index));

/** Measures some work on a filtered and sorted list that is on screen and stored. */
async function costOf(
  List: typeof QueryDelta | typeof QueryMany,
  size: number,
  prepare: (tab: Tab, shown: () => any[], answers: unknown[]) => Promise<() => unknown>,
) {
  const records = rowsFrom(0, size);
  const answers: unknown[] = [List === QueryDelta ? { records, cursor: 0 } : records];
  const program = () => {
    const Task = defineTask(async () => {});
    const rootStore = () => ({
      list: new (List as typeof QueryMany)({
        entity: Task,
        queryKey: () => ["all"],
        queryFn: () => answers.shift() as Row[],
        matches: (task) => task.title !== "hidden",
        compare: (a, b) => (a.title < b.title ? -1 : Number(a.title > b.title)),
      }),
      create: new CreateMutation({ entity: Task, mutationFn: async (row: Row) => row }),
    });
    return { entities: { Task }, rootStore };
  };
  const browser = new Browser();
  const tab = await openTab(browser, program, { client: { invalidationStrategy: "none" } });
  const screen = tab.show(() => tab.store.list.useQuery());
  await tab.settle();
  await tab.clock.advance(5000);
  const work = await prepare(tab, () => screen.current, answers);
  const meter = tab.disk.measure();
  const calls = await countCalls(async () => (await work(), tab.settle()));
  const cost = { calls, written: meter.bytesWritten, read: meter.bytesRead, shown: screen.current.length };
  await browser.close();
  return cost;
}

test("a delta of ten rows costs two tabs little more with 20,000 listed than with 1,000", async () => {
  const costWith = (size: number) =>
    costOf(QueryDelta, size, async (tab, _, answers) => {
      await (await openTab(tab.browser, tab.program, tab.options)).store.list.prefetch();
      const moved = rowsFrom(500, 7).map(({ id }, index) => ({ id, title: rowAt(index + 9).title + "x" }));
      answers.push({ records: [...moved, ...rowsFrom(size, 2)], deletedIds: [rowAt(3).id], cursor: 1 });
      return () => void tab.store.list.invalidate();
    });
  const [small, large] = [await costWith(1000), await costWith(20_000)];

  expect([small.shown, large.shown]).toEqual([1001, 20_001]);
  // A delete has the chunks of the changed rows written again, and a short list has fewer than those.
  for (const cost of ["calls", "written", "read"] as const) expect(large[cost]).toBeLessThan(2 * small[cost]);
});

test.each([
  ["a saved keystroke", (_: Tab, task: any) => task.rename(`${task.title}x`)],
  ["a push", (tab: Tab) => tab.collection("Task").receive([rowAt(50_000)])],
])("%s costs little more with 10,000 listed than with 1,000", async (_, change) => {
  const costWith = (size: number) => costOf(QueryMany, size, async (tab, shown) => () => change(tab, shown()[25]));
  // The counters take in the whole process. Now and then a few hundred calls that are not this work's land in a count.
  const callsWith = async (size: number) => Math.min((await costWith(size)).calls, (await costWith(size)).calls);
  const [small, large] = [await callsWith(1000), await callsWith(10_000)];

  expect(large).toBeLessThan(1.3 * small);
});

test("saving and draining ten times the creates, with their list on screen, costs about ten times as much", async () => {
  const costWith = (count: number) =>
    costOf(QueryMany, 100, async (tab) => () => {
      runInAction(() => rowsFrom(100, count).forEach((row) => tab.store.create.mutate(row)));
    });
  const [small, large] = [await costWith(150), await costWith(1500)];

  expect(large.shown).toBe(1600);
  expect(large.calls).toBeLessThan(12 * small.calls);
});
