// @vitest-environment happy-dom
import { ConflictError } from "@mobx-query/core/merge";
import { describe, expect, test, vi } from "vitest";
import { GET, openConflict, openDocuments } from "./documents";

describe.each([{ persister: {} }, { persister: false as const }])("with persister: $persister", (options) => {
  test("a conflict sends nothing, fails, and is kept though the strategy is rollback", async () => {
    const onError = vi.fn();
    const app = await openDocuments({ ...options, save: { onError } });
    const conflicts = app.show(() => app.a.$sync.conflict);
    app.elsewhere({ title: "Theirs" });

    const saving = app.a.edit({ title: "Mine", likes: 1 }).save.mutateAsync();

    await expect(app.clock.until(saving)).rejects.toBeInstanceOf(ConflictError);
    expect([app.server.writes, onError.mock.calls.length]).toEqual([[], 1]);
    expect(app.a).toMatchObject({ title: "Mine", likes: 1, state: "failed" });
    expect(conflicts.frames).toEqual([
      null,
      {
        deleted: false,
        fields: { title: { base: "Plan", mine: "Mine", theirs: "Theirs" } },
        resolve: expect.any(Function),
      },
    ]);
  });

  test.each([
    ["mine", "Mine again"],
    ["theirs", "Theirs"],
    [{ title: "Ours" }, "Ours"],
  ])("%j answers for all waiting writes, and their other changes go out", async (answer, title) => {
    const app = await openConflict(options, { likes: 1 });
    app.a.change({ title: "Mine again", tags: ["x", "y"] });
    await app.settle();

    app.a.$sync.conflict.resolve(answer);
    expect([app.a.title, app.a.$sync.conflict]).toEqual([title, null]);
    await app.settle();

    expect(app.stored).toMatchObject({ title, likes: 1, tags: ["x", "y"] });
    expect(app.server.writes.map(({ body }) => body.title)).toEqual([title, title]);
    expect([app.a.state, app.outbox.writes]).toEqual(["confirmed", []]);
  });
});

test("later writes of the entity wait, and all others go on", async () => {
  const app = await openConflict({ save: { errorStrategy: "keep", coalesce: true } });

  app.a.change({ title: "Mine again" });
  app.a.edit({ likes: 1 }).saveBlindly.mutate();
  app.note("b").change({ title: "Unrelated" });
  await app.settle();

  expect(app.server.writes.map(({ line }) => line)).toEqual(["PATCH /notes/b"]);
  expect([app.a.state, app.a.$sync.conflict.fields.title.mine]).toEqual(["failed", "Mine again"]);
});

test("neither retry() nor a save with no edits settles it", async () => {
  const app = await openConflict();

  app.a.save.mutate();
  app.outbox.writes[0].retry();
  await app.settle();

  expect([app.server.writes, app.outbox.writes.length, app.a.$sync.conflict.fields.title.base]).toEqual([
    [],
    1,
    "Plan",
  ]);
});

test("it is met in one tab, survives a kill, and is answered in another", async () => {
  const first = await openConflict();
  first.a.change({ title: "Mine again" });
  const second = await first.openTab();
  first.network.goOffline();
  await first.close();
  const third = await second.openTab();
  expect(third.a.$sync.error).toBeInstanceOf(ConflictError);
  expect(third.a.$sync.conflict.fields).toEqual({ title: { base: "Plan", mine: "Mine again", theirs: "Theirs" } });

  third.a.$sync.conflict.resolve({ title: "Ours" });
  await third.close();
  expect([second.a.title, second.a.$sync.conflict]).toEqual(["Ours", null]);
  await second.reconnect();

  expect([second.stored.title, second.a.state]).toEqual(["Ours", "confirmed"]);
});

test("their value outlasts a new buster", async () => {
  const first = await openConflict();
  first.network.goOffline();

  const app = await first.reload({ persister: { buster: "new" } });

  expect(app.a.$sync.conflict.fields.title).toEqual({ base: "Plan", mine: "Mine", theirs: "Theirs" });
});

test("an answer is checked against the server again", async () => {
  const app = await openConflict();
  app.elsewhere({ title: "Theirs again" });

  app.a.$sync.conflict.resolve("mine");
  await app.settle();

  expect(app.a.$sync.conflict.fields.title).toEqual({ base: "Theirs", mine: "Mine", theirs: "Theirs again" });
});

test("an answer overwrites only what its user had seen", async () => {
  const app = await openConflict();
  const seen = app.a.$sync.conflict;
  app.elsewhere({ title: "Theirs again" });
  await app.refetch();

  seen.resolve("mine");
  await app.settle();

  expect([app.stored.title, app.a.$sync.conflict.fields.title.theirs]).toEqual(["Theirs again", "Theirs again"]);
});

test("taking theirs needs no network, and a second click does nothing", async () => {
  const app = await openConflict();
  app.a.change({ title: "Mine again" });
  app.network.goOffline();
  const { resolve } = app.a.$sync.conflict;

  resolve("theirs");
  resolve("mine");
  const reloaded = await app.reload();

  expect([reloaded.a.title, reloaded.a.state, reloaded.outbox.writes]).toEqual(["Theirs", "confirmed", []]);
});

test("an answer for some fields leaves the others in dispute", async () => {
  const app = await openDocuments();
  app.elsewhere({ title: "Theirs", body: "Their text" });
  app.a.change({ title: "Mine", body: "My words" });
  await app.settle();

  app.a.$sync.conflict.resolve({ title: "Ours" });
  await app.settle();

  expect([Object.keys(app.a.$sync.conflict.fields), app.a.title, app.server.writes]).toEqual([["body"], "Ours", []]);
});

test("a waiting write with no strategy doesn't undo the answer", async () => {
  const app = await openConflict();
  app.a.edit({ title: "Blind" }).saveBlindly.mutate();

  app.a.$sync.conflict.resolve("theirs");
  await app.settle();

  expect([app.stored.title, app.outbox.writes]).toEqual(["Theirs", []]);
});

test("discarding the write ends it", async () => {
  const app = await openConflict();

  app.outbox.writes[0].discard();

  expect([app.a.title, app.a.$sync.conflict]).toEqual(["Theirs", null]);
});

test.each([true, false])("deleting the entity ends it (saved before it arose: %s)", async (isEarly) => {
  const app = await openDocuments();
  app.elsewhere({ title: "Theirs" });
  app.a.change({ title: "Mine" });
  app.a.change({ likes: 1 });
  if (!isEarly) await app.settle();

  app.a.remove.mutate();
  await app.settle();

  expect([app.server.writes.map(({ line }) => line), app.outbox.writes]).toEqual([["DELETE /notes/a"], []]);
});

test("a delete that is refused leaves it as it was", async () => {
  const app = await openConflict();
  app.server.refuseNext(403);

  app.a.remove.mutate();
  await app.settle();

  expect(app.a.$sync.conflict.fields.title.mine).toBe("Mine");
});

describe("an entity that the server has deleted", () => {
  async function editDeleted(options = {}, refetchesFirst = false) {
    const app = await openDocuments({ ...options, save: { networkMode: "online" } });
    app.server.remove("notes", "a");
    const answer = app.server.holdNextAnswer("GET /notes/a");
    app.a.change({ body: "My work" });
    if (refetchesFirst) await app.refetch();
    answer.release();
    await app.settle();
    return app;
  }

  test.each([
    ["taking theirs", (note: any) => note.edit({ title: "Unsaved" }).$sync.conflict.resolve("theirs")],
    ["discarding the write", (note: any) => note.$sync.writes[0].discard()],
  ])("stays, in every tab, until %s", async (_, letGo) => {
    const app = await (await editDeleted()).reload();
    const other = await app.openTab();
    expect([other.a.body, other.a.$sync.conflict]).toMatchObject(["My work", { deleted: true, fields: {} }]);
    app.network.goOffline();

    letGo(app.a);
    await app.settle();

    expect([app.a, other.a, other.list.current, app.outbox.writes]).toEqual([undefined, undefined, ["b"], []]);
    expect((await app.reload()).list.current).toEqual(["b"]);
  });

  test.each([true, false])("stays in its list until the user lets go (refetched first: %s)", async (refetched) => {
    const first = await editDeleted({}, refetched);
    await first.refetch();
    const app = await first.reload();
    const other = await app.openTab();
    expect([app.list.current, app.a.body]).toEqual([["a", "b"], "My work"]);
    expect(app.a.$sync.conflict).toMatchObject({ deleted: true, fields: {} });
    app.network.goOffline();

    app.a.edit({ title: "Unsaved" }).$sync.conflict.resolve("theirs");
    await app.settle();

    expect([app.list.current, other.list.current, app.outbox.writes, app.a]).toEqual([["b"], ["b"], [], undefined]);
    expect((await app.reload()).list.current).toEqual(["b"]);
  });

  test.each(["mine", { body: "More" }])("takes no answer %j", async (answer) => {
    const app = await editDeleted();

    expect(() => app.a.$sync.conflict.resolve(answer)).toThrow(/has deleted this Note, so the only answer is "theirs"/);
    expect(app.a.body).toBe("My work");
  });

  test.each([null, Object.assign(new Error("Gone"), { status: 410 })])("is told by %s too", async (outcome) => {
    const fetchLatest = () => (outcome ? Promise.reject(outcome) : null);
    const app = await openConflict({ strategy: () => ({ fetchLatest }) });

    expect(app.a.$sync.conflict.deleted).toBe(true);
  });

  test("can be deleted here too", async () => {
    const app = await editDeleted();

    app.a.remove.mutate();
    await app.settle();

    expect([app.list.current, app.outbox.writes, app.outbox.rejected]).toEqual([["b"], [], []]);
  });
});

test("a tab that slept while the dispute passed to another write can answer it", async () => {
  const app = await openConflict();
  app.a.change({ title: "Second" });
  const other = await app.openTab();
  other.show(() => other.a.$sync.conflict);
  await app.settle();
  other.page.freeze();
  app.outbox.writes[0].discard();
  await app.settle();
  other.page.thaw();
  await app.settle();
  other.a.$sync.conflict.resolve("mine");
  await app.settle();
  expect(app.stored.title).toBe("Second");
});

test("other entities of its scope go on", async () => {
  const app = await openConflict({ save: { scope: { id: "notes" } } });
  app.a.change({ likes: 1 });
  app.note("b").change({ title: "B" });
  await app.settle();
  expect(app.server.row("notes", "b")!.title).toBe("B");
});

test("a later write whose `fetchLatest` had failed doesn't pass it", async () => {
  const app = await openDocuments({ save: { errorStrategy: "keep" } });
  app.server.refuseNext(403, GET);
  app.server.refuseNext(503, GET);
  app.a.change({ title: "Mine" });
  app.a.change({ likes: 1 });
  await app.settle();
  app.elsewhere({ title: "Theirs" });
  app.outbox.writes[0].retry();
  await app.settle();
  await app.clock.advance(3000);
  expect([Boolean(app.a.$sync.conflict), app.stored.likes]).toEqual([true, 0]);
});
