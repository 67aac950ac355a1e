// @vitest-environment happy-dom
import {
  CreateMutation,
  Entity,
  generateEntityId,
  QueryFragmentMany,
  QueryMany,
  UpdateMutation,
} from "@mobx-query/core";
import { action, observable } from "mobx";
import { expect, test, vi } from "vitest";
import { openClient } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { mount, paint } from "../support/memory/render";

type Id = string | number;
type TaskRecord = { id: Id; text: string; parentId: Id | null };
type LinkRecord = { from: Id; to: Id };

/** A task list whose server numbers the rows. Creates answer only on `answer()`, but are committed at once. */
async function openTasks() {
  const rows: TaskRecord[] = [{ id: 1, text: "Existing", parentId: null }];
  const sent: unknown[] = [];
  let answer = () => {};
  const answered = new Promise<void>((resolve) => (answer = resolve));

  class Task extends Entity<TaskRecord, Id> {
    id: Id = generateEntityId(Task);
    @observable accessor text = "";
    @observable accessor parentId: Id | null = null;
    @observable accessor after: Id[] = [0];
    readonly related = new QueryFragmentMany({ entity: Task, queryKey: () => ["related", this.id] });
    readonly update = new UpdateMutation({
      entity: Task,
      instance: this,
      mutationFn: async (_, { write }) => void sent.push({ update: this.id, ...write.changes }),
    });

    hydrate(record: TaskRecord) {
      Object.assign(this, { id: record.id, text: record.text, parentId: record.parentId });
    }

    @action save(values: Partial<TaskRecord>) {
      Object.assign(this, values);
      this.update.mutate();
    }
  }

  class Link extends Entity<LinkRecord> {
    id = "";
    from: Id = "";
    to: Id = "";

    hydrate({ from, to }: LinkRecord) {
      Object.assign(this, { from, to, id: `${from}>${to}` });
    }
  }

  const buildStore = () => ({
    all: new QueryMany({ entity: Task, queryKey: () => ["all"], queryFn: () => structuredClone(rows) }),
    links: new QueryMany({ entity: Link, queryKey: () => ["all"], queryFn: () => [] }),
    link: new CreateMutation({ entity: Link, mutationFn: async (link: LinkRecord) => void sent.push({ link }) }),
    create: new CreateMutation({
      entity: Task,
      async mutationFn(input: Partial<TaskRecord>) {
        const row = { text: "", parentId: null, ...input, id: rows.length + 1 };
        sent.push({ create: input });
        rows.push(row);
        await answered;
        return row;
      },
      fromResult: (row) => row,
    }),
  });
  const app = openClient({ Task, Link }, buildStore, { invalidationStrategy: "none" });
  const list = await mount(app, () => app.store.all.useQuery());
  const [tasks, links] = [app.client.getEntityCollection(Task), app.client.getEntityCollection(Link)];
  return { ...app, tasks, links, list, sent, answer: () => (answer(), paint()) };
}

test("the same instance takes the server's id, under the same key, and the old id still finds it", async () => {
  const app = await openTasks();
  const task = app.store.create.mutate({ text: "New" });
  const [temporaryId, key] = [task.id, task.$sync.key];

  await app.answer();

  expect(task).toMatchObject({ id: 2, state: "confirmed", isDirty: false });
  expect(task.$sync.key).toBe(key);
  expect(app.tasks.getEntityById(2)).toBe(task);
  expect(app.tasks.getEntityById(temporaryId)).toBe(task);
  expect(app.tasks.size).toBe(2);
});

test("lists hold it once, before and after their refetch", async () => {
  const app = await openTasks();
  const task = app.store.create.mutate({ text: "New" });

  await app.answer();
  expect(app.list.current.map(({ id }) => id)).toEqual([1, 2]);
  void app.store.all.invalidate();
  await paint();

  expect(app.list.current).toHaveLength(2);
  expect(app.list.current[1]).toBe(task);
});

test("a refetch that wins the race leaves one row once the create answers", async () => {
  const app = await openTasks();
  const task = app.store.create.mutate({ text: "New" });
  const { key } = task.$sync;
  await paint();
  void app.store.all.invalidate();
  await paint();
  expect(app.store.all.getQueryIds()).toEqual([1, 2]);

  await app.answer();

  expect(app.list.current).toHaveLength(2);
  expect(app.list.current[1]).toBe(task);
  expect([task.$sync.key, app.tasks.size]).toEqual([key, 2]);
});

test("queued writes go out with the real id", async () => {
  const app = await openTasks();
  const parent = app.store.create.mutate({ text: "Parent" });
  parent.save({ text: "Edited" });
  const child = app.store.create.mutate({ text: "Child", parentId: parent.id });
  app.tasks.getEntityById(1)!.save({ parentId: child.id });

  await app.answer();

  expect(app.sent).toHaveLength(4);
  expect(app.sent).toEqual(
    expect.arrayContaining([
      { update: 2, text: "Edited" },
      { create: { text: "Child", parentId: 2 } },
      { update: 1, parentId: 3 },
    ]),
  );
  expect(app.tasks.map(({ id, parentId }) => [id, parentId])).toEqual([
    [1, 3],
    [2, null],
    [3, 2],
  ]);
});

test("an unsaved edit follows the id and stays unsaved; text that only contains the id is left alone", async () => {
  const app = await openTasks();
  const existing = app.tasks.getEntityById(1)!;
  const { id } = app.store.create.mutate({ text: "New" });
  action(() => Object.assign(existing, { parentId: id, text: `See ${id}` }))();

  await app.answer();

  expect(existing).toMatchObject({ parentId: 2, text: `See ${id}` });
  expect(existing.$sync.hasUnsavedChanges).toBe(true);
});

test("so does an id that was pushed onto a list", async () => {
  const app = await openTasks();
  const existing = app.tasks.getEntityById(1)!;
  const { id } = app.store.create.mutate({ text: "New" });
  action(() => existing.after.push(id))();

  await app.answer();

  expect([...existing.after]).toEqual([0, 2]);
});

test("query keys and cached ids follow", async () => {
  const app = await openTasks();
  const task = app.store.create.mutate({ text: "New" });
  const temporaryKey = task.related.getQueryKey();
  task.related.setQueryIds([1]);
  app.tasks.getEntityById(1)!.related.setQueryIds([task.id]);
  const related = await mount(app, () => task.related.useQuery());

  await app.answer();

  expect(app.queryClient.getQueryData(["Task", "__query__fragment__many__", "related", 2])).toEqual([1]);
  expect(app.queryClient.getQueryData(temporaryKey)).toBeUndefined();
  expect(app.tasks.getEntityById(1)!.related.getQueryIds()).toEqual([2]);
  expect(related.commits.map((tasks) => tasks.length)).not.toContain(0);
});

test("a compound id is derived again", async () => {
  const app = await openTasks();
  await app.store.links.prefetch();
  const task = app.store.create.mutate({ text: "New" });
  const link = app.store.link.mutate({ from: 1, to: task.id });

  await app.answer();

  expect(app.sent.at(-1)).toEqual({ link: { from: 1, to: 2 } });
  expect(link).toMatchObject({ id: "1>2", to: 2 });
  expect(app.links.getEntityById("1>2")).toBe(link);
});

test("replacing a numeric temporary id is reported, and no equal number is rewritten", async () => {
  const app = await openTasks();
  const onSettled = vi.fn();
  app.store.create.mutateAsync({ id: -1, text: "New" }).then(onSettled);
  app.tasks.getEntityById(1)!.save({ parentId: -1 });

  await app.answer();

  expect(takeReports()).toEqual([expect.stringMatching(/\[mobx-query\].*Task.*string/s)]);
  expect(app.tasks.getEntityById(1)!.parentId).toBe(-1);
  expect(onSettled).toHaveBeenCalledOnce();
});
