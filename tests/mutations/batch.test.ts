import { expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { defineBatch } from "../support/memory/mutations";

async function swapFirstAndLast() {
  const app = await loadApp();
  app.note("a").edit({ rank: 3 });
  app.note("c").edit({ rank: 1 });
  return { app, all: app.notes.entities };
}

test("a batch sends its dirty entities in one request and leaves the clean ones alone", async () => {
  const { app, all } = await swapFirstAndLast();

  app.store.reorder.mutate(all);
  expect(all.map((note) => note.state)).toEqual(["pending", "confirmed", "pending"]);
  await settle();

  expect(app.server.received("batch")).toEqual([
    [
      { id: "a", rank: 3 },
      { id: "c", rank: 1 },
    ],
  ]);
  expect(all.every((note) => note.state === "confirmed" && !note.isDirty)).toBe(true);
});

test("its callbacks get the dirty entities only, each once", async () => {
  const { all } = await swapFirstAndLast();
  const ids: string[] = [];
  const record = (notes: typeof all) => void ids.push(notes.map((note) => note.id).join(""));

  await defineBatch({ onMutate: record, onSuccess: record }).mutateAsync([...all, ...all]);

  expect(ids).toEqual(["ac", "ac"]);
});

test("a batch is skipped when it is empty, clean or already on its way", async () => {
  const { app, all } = await swapFirstAndLast();
  app.server.hold("batch");
  app.store.reorder.mutate(all);

  for (const notes of [[], [app.note("b")], all]) expect(await app.store.reorder.mutateAsync(notes)).toBeUndefined();

  expect(app.client.outbox.writes).toHaveLength(1);
});

test("context.write has Maps of the changes and the earlier values", async () => {
  const { all } = await swapFirstAndLast();
  const mutationFn = vi.fn();

  await defineBatch({ mutationFn }).mutateAsync(all);

  const { changes, previous } = mutationFn.mock.calls[0][1].write;
  expect(changes).toBeInstanceOf(Map);
  expect(Object.fromEntries(changes)).toEqual({ a: { rank: 3 }, c: { rank: 1 } });
  expect(Object.fromEntries(previous)).toEqual({ a: { rank: 1 }, c: { rank: 3 } });
});

test("fields decides which entities are dirty, and leaves other edits unsaved", async () => {
  const { app, all } = await swapFirstAndLast();
  app.note("a").edit({ title: "Typing" });
  app.note("b").edit({ title: "Typing too" });

  await defineBatch({ fields: ["rank"] }).mutateAsync(all);

  expect(app.server.received("batch")).toMatchObject([[{ id: "a" }, { id: "c" }]]);
  expect(all.map((note) => note.$sync.dirtyFields)).toEqual([["title"], ["title"], []]);
});

test("a refused batch rolls every entity back, except what a later write saved", async () => {
  const { app, all } = await swapFirstAndLast();
  app.server.refuseNext("batch");

  app.store.reorder.mutate(all);
  app.note("c").save({ rank: 40 });
  await settle();

  expect(all.map((note) => `${note.rank} ${note.state}`)).toEqual(["1 failed", "2 confirmed", "40 confirmed"]);
});

test("running a failed, kept batch again sends its changes", async () => {
  const { app, all } = await swapFirstAndLast();
  const reorder = defineBatch({ errorStrategy: "keep" });
  app.server.refuseNext("batch");
  await expect(reorder.mutateAsync(all)).rejects.toThrow("Refused");

  await reorder.mutateAsync(all);

  expect(app.server.notes.map((row) => row.rank)).toEqual([3, 2, 1]);
  expect(app.client.outbox.writes).toEqual([]);
});

test("running it again for some entities leaves the others failed", async () => {
  const { app, all } = await swapFirstAndLast();
  const reorder = defineBatch({ errorStrategy: "keep" });
  app.server.refuseNext("batch");
  await expect(reorder.mutateAsync(all)).rejects.toThrow("Refused");

  await reorder.mutateAsync([app.note("a")]);

  expect(all.map((note) => `${note.rank} ${note.state}`)).toEqual(["3 confirmed", "2 confirmed", "1 failed"]);
});
