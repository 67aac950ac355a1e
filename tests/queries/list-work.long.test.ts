// @vitest-environment happy-dom
import { CreateMutation, QueryMany } from "@mobx-query/core";
import { runInAction } from "mobx";
import { expect, test } from "vitest";
import { openClient } from "../support/memory/app";
import { mount, paint } from "../support/memory/render";
import { defineTask, type TaskRow as Row } from "../support/tasks";

const SIZE = 10_000;
/** A look at a few neighbours and a binary search. Sorting again takes 10,000 calls at the least. */
const FEW = 300;

async function showLongList(invalidationStrategy: "none" | "all-entity-queries" = "none") {
  const titleOf = (index: number) => String((index * 7919) % SIZE).padStart(5, "0");
  const rows = new Map(Array.from({ length: SIZE }, (_, index) => [`${index}`, titleOf(index)]));
  const store = async ({ id, title }: Row) => void rows.set(id, title);
  const answers: (() => void)[] = [];
  const calls = { matches: 0, compare: 0 };

  const Task = defineTask(store);

  const rootStore = () => ({
    list: new QueryMany({
      entity: Task,
      queryKey: () => ["all"],
      queryFn: () => [...rows].map(([id, title]) => ({ id, title })),
      matches: (task) => (calls.matches++, task.title !== "hidden"),
      compare: (a, b) => (calls.compare++, a.title < b.title ? -1 : Number(a.title > b.title)),
    }),
    create: new CreateMutation({
      entity: Task,
      mutationFn: (row: Row) => new Promise<void>((resolve) => answers.push(resolve)).then(() => store(row)),
    }),
  });
  const app = openClient({ Task }, rootStore, { invalidationStrategy });
  await app.store.list.prefetch();
  const view = await mount(app, () => app.store.list.useQuery());

  async function expectFewCalls(change: () => unknown) {
    Object.assign(calls, { matches: 0, compare: 0 });
    change();
    await paint();
    expect(calls.matches).toBeLessThan(FEW);
    expect(calls.compare).toBeLessThan(FEW);
  }
  return { app, view, rows, answers, expectFewCalls };
}

test("a change to one of 10,000 entities doesn't filter or sort the list again", async () => {
  const { app, view, answers, expectFewCalls } = await showLongList();
  runInAction(() => {
    for (let index = 0; index < 500; index++) app.store.create.mutate({ id: `new${index}`, title: `new${index}` });
  });
  await paint();
  const before = view.current;
  const task = before[5000];

  await expectFewCalls(() => task.rename("05000x"));
  await expectFewCalls(() => answers.shift()!());
  expect(app.client.outbox.writes).toHaveLength(499);
  expect(view.current).toBe(before);

  await expectFewCalls(() => task.rename("!"));
  expect(view.current[0]).toBe(task);

  await expectFewCalls(() => app.store.create.mutate({ id: "one more", title: "00000x" }));
  expect(view.current[2].id).toBe("one more");

  await expectFewCalls(() => task.rename("hidden"));
  expect(view.current).toHaveLength(SIZE + 500);
});

test("nor does the refetch that follows, even if the server has moved the entity", async () => {
  const { view, rows, expectFewCalls } = await showLongList("all-entity-queries");
  const task = view.current[5000];
  rows.delete(task.id);
  rows.delete(view.current[1].id);
  rows.set("elsewhere", "!");

  await expectFewCalls(() => task.rename("z"));

  expect([view.current[0].id, view.current.at(-1)]).toEqual(["elsewhere", task]);
});
