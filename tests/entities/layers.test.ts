import { autorun } from "mobx";
import { describe, expect, test } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { defineBatch, defineUpdate } from "../support/memory/mutations";

describe("a response replaces the server values only", () => {
  test("an unsaved edit stays on top, and reset reveals the newer value", async () => {
    const app = await loadApp();
    const note = app.note("a");
    note.edit({ title: "Mine" });

    app.server.change("a", { title: "Theirs", rank: 8 });
    await app.refetch();
    expect(note).toMatchObject({ title: "Mine", rank: 8, isDirty: true });

    note.reset();
    expect(note).toMatchObject({ title: "Theirs", rank: 8, isDirty: false });
  });

  test("a pending write stays on top, and its rollback reveals the newer value", async () => {
    const app = await loadApp({ invalidateOnError: false });
    const note = app.note("a");
    const request = app.server.hold("update");
    note.save({ title: "Mine" });

    app.server.change("a", { title: "Theirs", rank: 8 });
    await app.refetch();
    expect(note).toMatchObject({ title: "Mine", rank: 8, state: "pending" });

    request.refuse();
    await settle();
    expect(note).toMatchObject({ title: "Theirs", state: "failed", isDirty: false });
  });

  test("a failed, kept write stays on top", async () => {
    const app = await loadApp({ errorStrategy: "keep" });
    app.server.refuseNext("update");
    app.note("a").save({ title: "Mine" });
    await settle();

    app.server.change("a", { title: "Theirs", rank: 8 });
    await app.refetch();

    expect(app.note("a")).toMatchObject({ title: "Mine", rank: 8, state: "failed", isDirty: true });
  });

  test("a fetch that began before a confirmation never brings the old value back", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    const seen: string[] = [];
    autorun(() => seen.push(app.note("a").title));
    const slowFetch = app.server.hold("list");
    void app.refetch();
    await settle();

    app.note("a").save({ title: "Mine" });
    await settle();
    slowFetch.answer();
    await settle();

    expect(seen).toEqual(["Apples", "Mine"]);
  });

  test("a fetch that began after a confirmation has the last word", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    app.note("a").save({ title: "Mine" });
    await settle();

    app.server.change("a", { title: "Apples" });
    await app.refetch();

    expect(app.note("a")).toMatchObject({ title: "Apples", isDirty: false });
  });
});

describe("a rollback removes one write only", () => {
  test("a later write to another field stays", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.refuseNext("update");
    app.server.hold("update");

    note.save({ title: "Refused" });
    note.save({ pinned: true });
    await settle();

    expect(note).toMatchObject({ title: "Apples", pinned: true, state: "pending" });
  });

  test("a later write to the same field stays, and then rolls back to the server's value", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.refuseNext("update");
    const second = app.server.hold("update");

    note.save({ title: "First" });
    note.save({ title: "Second" });
    await settle();
    expect(note.title).toBe("Second");

    second.refuse();
    await settle();
    expect(note.title).toBe("Apples");
  });

  test("an earlier, confirmed write stays", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    app.server.hold("update").answer();
    app.server.refuseNext("update");

    app.note("a").save({ title: "First" });
    app.note("a").save({ title: "Second" });
    await settle();

    expect(app.note("a")).toMatchObject({ title: "First", state: "failed", isDirty: false });
  });

  test("what the user typed meanwhile stays", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.refuseNext("update");

    note.save({ title: "Refused", pinned: true });
    note.edit({ title: "Still typing" });
    await settle();

    expect(note).toMatchObject({ title: "Still typing", pinned: false, isDirty: true });
  });
});

test("typing the server's value over a pending write is an edit that outlives the confirmation", async () => {
  const app = await loadApp({ invalidationStrategy: "none" });
  const note = app.note("a");

  note.save({ title: "Avocados" });
  note.edit({ title: "Apples" });
  await settle();
  expect(note).toMatchObject({ title: "Apples", state: "confirmed", isDirty: true });

  note.reset();
  expect(note.title).toBe("Avocados");
});

describe("reset", () => {
  test("drops unsaved edits and leaves a write that is on its way", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.hold("update");
    note.save({ title: "Saved" });
    note.edit({ title: "Typed", rank: 5 });

    note.reset();

    expect(note).toMatchObject({ title: "Saved", rank: 1, state: "pending", isDirty: true });
  });

  test("drops a failed, kept update", async () => {
    const app = await loadApp({ errorStrategy: "keep" });
    app.server.refuseNext("update");
    app.note("a").save({ title: "Refused" });
    await settle();

    app.note("a").reset();

    expect(app.note("a")).toMatchObject({ title: "Apples", state: "confirmed", isDirty: false });
    expect(app.client.outbox.writes).toEqual([]);
  });

  test("drops only this entity's part of a failed batch", async () => {
    const app = await loadApp();
    const [a, b] = [app.note("a"), app.note("b")];
    a.edit({ rank: 20 });
    b.edit({ rank: 10 });
    app.server.refuseNext("batch");
    defineBatch({ errorStrategy: "keep" }).mutate([a, b]);
    await settle();

    a.reset();
    expect(a).toMatchObject({ rank: 1, state: "confirmed" });
    expect(b).toMatchObject({ rank: 10, state: "failed" });

    b.$sync.writes[0].retry();
    await settle();
    expect(app.server.received("batch")[1]).toEqual([{ id: "b", rank: 10 }]);
  });

  test("clears the failed state that a rollback left", async () => {
    const app = await loadApp();
    app.server.refuseNext("update");
    app.note("a").save({ title: "Refused" });
    await settle();

    app.note("a").reset();

    expect(app.note("a").state).toBe("confirmed");
    expect(app.note("a").$sync.error).toBeNull();
  });

  test("leaves a failed create and a failed delete as they are", async () => {
    const app = await loadApp({ errorStrategy: "keep" });
    app.server.refuseNext("create");
    app.server.refuseNext("delete");
    const [created, deleted] = [app.store.create.mutate({ title: "Dates" }), app.note("a")];
    deleted.remove.mutate();
    await settle();

    created.reset();
    deleted.reset();

    expect([created.state, deleted.state]).toEqual(["failed", "failed"]);
    expect(app.notes.map((note) => note.title)).toEqual(["Bread", "Cheese", "Dates"]);
  });
});

test("_clearDirty takes the unsaved edits as server values", async () => {
  const app = await loadApp();
  const note = app.note("a");
  note.edit({ title: "Known to be saved" });

  note._clearDirty();
  expect(note.isDirty).toBe(false);
  await expect(defineUpdate(note).mutateAsync()).resolves.toBeUndefined();

  note.edit({ title: "Typed" });
  note.reset();
  expect(note.title).toBe("Known to be saved");

  await app.refetch();
  expect(note.title).toBe("Apples");
});
