import { EntityCollection } from "@mobx-query/core";
import { autorun } from "mobx";
import { expect, test } from "vitest";
import { loadApp, openApp, settle, titles } from "../support/memory/app";
import { Note } from "../support/memory/notes";

test("a client has one collection for each class", () => {
  const app = openApp();

  expect(app.notes).toBeInstanceOf(EntityCollection);
  expect(app.client.getEntityCollection(Note)).toBe(app.notes);
  expect(app.notes.entities).toEqual([]);
  expect(app.notes.getEntityById("a")).toBeUndefined();
});

test("a collection is searched like an array", async () => {
  const { notes, note } = await loadApp();
  const inInbox = ({ folderId }: Note) => folderId === "inbox";
  const isPinned = ({ pinned }: Note) => pinned;

  expect(notes.size).toBe(3);
  expect(titles(notes.entities)).toEqual(["Apples", "Bread", "Cheese"]);
  expect(titles(notes.filter(inInbox))).toEqual(["Apples", "Bread"]);
  expect(notes.map(({ id }, index) => `${index}${id}`)).toEqual(["0a", "1b", "2c"]);
  expect(notes.find(inInbox)).toBe(note("a"));
  expect(notes.findLast(inInbox)).toBe(note("b"));
  expect([notes.findIndex(inInbox), notes.findLastIndex(inInbox)]).toEqual([0, 1]);
  expect([notes.find(isPinned), notes.findLast(isPinned)]).toEqual([undefined, undefined]);
  expect([notes.findIndex(isPinned), notes.findLastIndex(isPinned)]).toEqual([-1, -1]);
  expect([notes.some(inInbox), notes.some(isPinned)]).toEqual([true, false]);
  expect([notes.every(inInbox), notes.every(({ rank }) => rank > 0)]).toEqual([false, true]);
});

test("every member hides an entity while its delete is pending", async () => {
  const { notes, note, server } = await loadApp();
  const isApples = ({ id }: Note) => id === "a";
  server.hold("delete");

  note("a").remove.mutate();

  expect([...notes.deletedRecordIds]).toEqual(["a"]);
  expect(notes.size).toBe(2);
  expect(notes.getEntityById("a")).toBeUndefined();
  expect(titles(notes.entities)).toEqual(["Bread", "Cheese"]);
  expect(notes.map(({ id }) => id)).toEqual(["b", "c"]);
  expect(notes.filter(isApples)).toEqual([]);
  expect([notes.find(isApples), notes.findLast(isApples)]).toEqual([undefined, undefined]);
  expect([notes.findIndex(isApples), notes.findLastIndex(isApples)]).toEqual([-1, -1]);
  expect([notes.some(isApples), notes.every((each) => !isApples(each))]).toEqual([false, true]);
});

test("size follows fetches, creates, deletes and rollbacks", async () => {
  const app = openApp();
  const sizes: number[] = [];
  autorun(() => sizes.push(app.notes.size));

  await app.store.all.prefetch();
  app.store.create.mutate({ title: "Dates" });
  await settle();
  app.server.refuseNext("delete");
  app.note("a").remove.mutate();
  await settle();

  expect(sizes).toEqual([0, 3, 4, 3, 4]);
});

test("an observer of one id sees it arrive, hide and return", async () => {
  const app = openApp();
  const seen: unknown[] = [];
  autorun(() => seen.push([app.notes.getEntityById("a")?.title, [...app.notes.deletedRecordIds]]));

  await app.store.all.prefetch();
  app.server.refuseNext("delete");
  app.note("a").remove.mutate();
  await settle();

  expect(seen).toEqual([
    [undefined, []],
    ["Apples", []],
    [undefined, ["a"]],
    ["Apples", []],
  ]);
});

test("an observer of a filter sees edits", async () => {
  const app = await loadApp();
  let pinned: string[] = [];
  autorun(() => (pinned = titles(app.notes.filter((note) => note.pinned))));

  app.note("b").edit({ pinned: true });

  expect(pinned).toEqual(["Bread"]);
});

test("clientOnlyEntities holds a created entity until the server has it", async () => {
  const app = await loadApp();
  let local: string[] = [];
  autorun(() => (local = titles(app.notes.clientOnlyEntities)));

  app.store.create.mutate({ title: "Dates" });
  expect(local).toEqual(["Dates"]);

  await settle();
  await app.refetch();
  expect(local).toEqual([]);
  expect(app.notes.size).toBe(4);
});

test("clientOnlyEntities hides a created entity that is deleted again", async () => {
  const app = await loadApp();
  app.server.hold("create");

  app.store.create.mutate({ title: "Dates" }).remove.mutate();

  expect(app.notes.clientOnlyEntities).toEqual([]);
});
