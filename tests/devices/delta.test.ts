// @vitest-environment happy-dom
import { threeWayMerge } from "@mobx-query/core/merge";
import { observable, runInAction } from "mobx";
import { act } from "@testing-library/react";
import { describe, expect, test, vi } from "vitest";
import { diskText } from "../support/disk-contents";
import { Gate } from "../support/gate";
import { openDeltaApp, startDeltaApp } from "./delta-app";

test("a first sync that is cut short shows what came, and goes on from there after a reload", async () => {
  const app = startDeltaApp("abcde");
  app.feed.pageSize = 2;
  app.feed.hold(3);
  await app.settle();
  expect(app.titles).toEqual(["A", "B", "C", "D"]);

  const lastPage = app.feed.hold();
  const reloaded = await app.reload();
  expect(reloaded.titles).toEqual(["A", "B", "C", "D"]);
  lastPage.release();
  await reloaded.settle();
  expect(reloaded.titles).toEqual(["A", "B", "C", "D", "E"]);

  const again = await reloaded.reload();
  expect(again.titles).toEqual(["A", "B", "C", "D", "E"]);
  expect(app.feed.asked).toEqual([undefined, 2, 4, 4]);
  expect(again.errors).toEqual([]);
});

test("records join the list or update it, and deleted ids leave it, across a reload", async () => {
  const app = await openDeltaApp("abc");
  app.server.put("notes", { id: "a", title: "A2" });
  app.server.put("notes", { id: "d", title: "D" });
  app.server.remove("notes", "b");

  expect(await app.sync()).toEqual([3]);
  expect(app.titles).toEqual(["A2", "C", "D"]);
  expect(app.note("b")).toBeUndefined();

  const reloaded = await app.reload();
  expect(reloaded.titles).toEqual(["A2", "C", "D"]);
  expect(await reloaded.sync()).toEqual([6]);
});

test("it has its own key prefix, and the helpers of a list", async () => {
  const app = startDeltaApp("abc", { home: false });
  app.feed.pageSize = 2;

  expect(await app.clock.until(app.list.ensureData())).toEqual(["a", "b", "c"]);
  expect(app.list.getQueryKey()).toEqual(["Note", "__query__delta__", "synced"]);
  expect(app.list.getQueryIds()).toEqual(["a", "b", "c"]);
  expect(app.queryClient.getQueryData(app.list.getQueryKey())).toEqual(["a", "b", "c"]);
  await app.list.prefetch();
  expect(app.feed.asked).toEqual([undefined, 2]);
});

test("each argument has a cursor of its own", async () => {
  const app = await openDeltaApp("ab", { home: false });
  await app.clock.until(app.list.prefetch("one"));
  await app.clock.until(app.list.prefetch("two"));
  await app.clock.until(app.list.invalidate("one").then(() => app.list.prefetch("one")));

  expect(app.feed.asked).toEqual([undefined, undefined, 2]);
});

test("it works with no persister", async () => {
  const app = await openDeltaApp("ab", { persister: false });
  app.server.remove("notes", "a");

  expect(await app.sync()).toEqual([2]);
  expect(app.titles).toEqual(["B"]);
});

test("a delta that changes nothing renders nothing", async () => {
  const app = await openDeltaApp("ab");
  const renders = app.home!.frames.length;

  await app.sync();

  expect(app.home!.frames).toHaveLength(renders);
});

test("a deleted id leaves other lists and the disk, and an unknown one is fine", async () => {
  const app = await openDeltaApp("ab");
  const all = app.show(() => app.store.notes.all.useQuery().map((note: any) => note.id));
  app.server.put("notes", { id: "a", title: "Secret" });
  await app.sync();
  app.feed.answer(1, { records: [], deletedIds: ["a", "never seen"], cursor: 9 });

  await app.sync();

  expect([app.titles, all.current]).toEqual([["B"], ["b"]]);
  expect(await diskText(app.disk)).not.toContain("Secret");
});

test("deleted ids leave a long list, one or many at a time, and the others keep their order", async () => {
  const app = await openDeltaApp("");
  const ids = Array.from({ length: 300 }, (_, index) => index);
  app.feed.answer(1, { records: ids.map((id) => ({ id, title: id ? "Kept" : "Secret" })), cursor: 1 });
  app.feed.answer(2, { records: [], deletedIds: [0], cursor: 2 });
  app.feed.answer(3, { records: [], deletedIds: ids.filter((id) => id % 2), cursor: 3 });
  await app.sync();
  await app.sync();
  expect(await diskText(app.disk)).not.toContain("Secret");

  const reloaded = await app.reload();
  expect([reloaded.titles.length, reloaded.list.getQueryIds()]).toEqual([299, ids.slice(1)]);
  expect(await reloaded.sync()).toEqual([2]);
  expect(reloaded.state.data).toEqual(ids.filter((id) => id && id % 2 === 0));
});

test("an entity that is deleted elsewhere stays while it has an unsaved edit, through a reset too", async () => {
  const app = await openDeltaApp("ab");
  app.note("a").edit({ title: "Typing" });
  app.server.remove("notes", "a");
  await app.sync();
  expect(app.titles).toEqual(["Typing", "B"]);
  app.server.put("notes", { id: "c", title: "C" });
  app.feed.forget();
  await app.sync();
  expect(app.titles).toEqual(["Typing", "B", "C"]);

  app.note("a").reset();
  await app.settle();

  expect(app.titles).toEqual(["B", "C"]);
});

test("a fragment too keeps such an entity when its owner's record drops it", async () => {
  const app = await openDeltaApp("a");
  const labels = [..."xy"].map((id) => ({ id, name: id }));
  app.server.put("notes", { id: "a", labels });
  await app.sync();
  runInAction(() => (app.collection("Label").getEntityById("x").name = "Typing"));
  app.collection("Label").receiveDeletes(["x"]);
  app.server.put("notes", { id: "a", labels: labels.slice(1) });
  await app.sync();

  expect(app.note("a").labels.getQueryIds()).toEqual(["x", "y"]);
});

test("an id that one page deletes and a later one brings is in the list", async () => {
  const app = await openDeltaApp("ab");
  app.feed.answer(1, { records: [], deletedIds: ["a"], cursor: 3, hasMore: true });
  app.feed.answer(2, { records: [{ id: "a", title: "Back" }], cursor: 4 });

  await app.sync();

  expect(app.titles).toEqual(["B", "Back"]);
  expect((await app.reload()).titles).toEqual(["B", "Back"]);
});

describe("matches", () => {
  const delta = { matches: (note: any) => !note.title.startsWith("-") };

  test("applies to every member, in the hooks and in the helpers", async () => {
    const app = await openDeltaApp("abc", { delta });
    app.server.put("notes", { id: "b", title: "-B" });
    app.server.put("notes", { id: "d", title: "-D" });
    await app.sync();
    expect([app.titles, app.list.getQueryIds()]).toEqual([
      ["A", "C"],
      ["a", "c"],
    ]);

    const reloaded = await app.reload();
    expect(new Set(reloaded.home!.frames.flat())).toEqual(new Set(["A", "C"]));
    reloaded.server.put("notes", { id: "b", title: "B" });
    await reloaded.sync();
    expect(reloaded.titles).toEqual(["A", "B", "C"]);
  });

  test("takes a member out for a local edit, and puts it back in its place after the rollback", async () => {
    const app = await openDeltaApp("abc", { delta });
    app.network.goOffline();
    app.note("b").rename("-B");
    await app.sync();
    expect(app.titles).toEqual(["A", "C"]);

    app.server.refuseNext(422);
    await app.reconnect();

    expect(app.titles).toEqual(["A", "B", "C"]);
  });

  test("shows a member that a local edit makes match, until the rollback", async () => {
    const app = await openDeltaApp("abc", { delta });
    app.server.put("notes", { id: "b", title: "-B" });
    await app.sync();
    app.network.goOffline();
    app.note("b").rename("Mine");
    await app.settle();
    expect(app.titles).toEqual(["A", "Mine", "C"]);

    app.server.refuseNext(422);
    await app.reconnect();

    expect(app.titles).toEqual(["A", "C"]);
  });

  test("follows what another query brings, and any observable that it reads", async () => {
    const hidden = observable.box("nothing");
    const app = await openDeltaApp("abc", { delta: { matches: (note: any) => note.title !== hidden.get() } });
    runInAction(() => hidden.set("A"));
    app.server.put("notes", { id: "b", title: "A" });
    await app.clock.until(app.store.notes.all.prefetch());

    expect(app.titles).toEqual(["C"]);
  });
});

test("compare keeps the list sorted, and getInfo has the latest page's", async () => {
  const app = startDeltaApp("abc", {
    delta: { compare: (a: any, b: any) => b.title.localeCompare(a.title), getInfo: ({ cursor }: any) => ({ cursor }) },
  });
  app.feed.pageSize = 2;
  await app.settle();
  app.server.put("notes", { id: "a", title: "Z" });
  await app.sync();
  expect(app.titles).toEqual(["Z", "C", "B"]);

  const reloaded = await app.reload();
  const info = reloaded.show(() => reloaded.list.useInfo());
  await reloaded.settle();
  expect(info.current).toEqual({ cursor: 4 });
});

describe("an entity that is created here", () => {
  test("shows once and without a gap, though the page that has it comes last", async () => {
    const app = await openDeltaApp("a", { ids: "server" });
    app.feed.pageSize = 1;
    app.server.put("notes", { id: "b", title: "B" });
    const lastPage = app.feed.hold(2);
    const first = app.home!.frames.length;
    app.store.notes.create.mutate({ title: "New" });
    await app.settle();
    lastPage.release();
    await app.settle();

    for (const frame of app.home!.frames.slice(first)) expect(frame.filter((title) => title === "New")).toHaveLength(1);
    expect((await app.reload()).titles).toEqual(["A", "B", "New"]);
  });

  test("keeps the cursor when a delta brings it before its create is answered", async () => {
    const app = await openDeltaApp("a", { ids: "server" });
    const answer = app.server.holdNextAnswer();
    const note = app.store.notes.create.mutate({ title: "New" });
    await app.settle();
    await app.sync();
    answer.release();
    await app.settle();

    expect(app.titles).toEqual(["A", "New"]);
    expect(app.note(note.id)).toBe(note);
    const reloaded = await app.reload();
    await reloaded.sync();
    expect(reloaded.titles).toEqual(["A", "New"]);
    expect(app.feed.asked.lastIndexOf(undefined)).toBe(0);
  });
});

describe("paging", () => {
  test("the list is stale until the last page, and fetching throughout", async () => {
    const app = startDeltaApp("abc");
    app.feed.pageSize = 2;
    const lastPage = app.feed.hold(2);
    await app.settle();
    expect(app.state).toMatchObject({ status: "success", isInvalidated: true, fetchStatus: "fetching" });

    lastPage.release();
    await app.settle();

    expect(app.state).toMatchObject({ isInvalidated: false, fetchStatus: "idle" });
  });

  test.each(["useSuspenseQuery", "useDeferredQuery"])("%s shows the first page", async (hook) => {
    const app = startDeltaApp("abc", { home: false });
    app.feed.pageSize = 2;
    const [firstPage, lastPage] = [app.feed.hold(1), app.feed.hold(2)];
    const screen = app.show(() => app.list[hook]().length);
    await app.settle();
    expect(screen.current).toBeUndefined();

    // Outside `act`, React keeps a fallback up for 300 ms of real time.
    vi.stubGlobal("IS_REACT_ACT_ENVIRONMENT", true);
    await act(() => (firstPage.release(), app.settle()));
    vi.stubGlobal("IS_REACT_ACT_ENVIRONMENT", false);
    expect(screen.current).toBe(2);
    lastPage.release();
    await app.settle();
    expect(screen.current).toBe(3);
    expect(app.feed.asked).toEqual([undefined, 2]);
  });

  test("a retry asks for the page that failed", async () => {
    const app = startDeltaApp("abcde", { delta: { retry: 1, retryDelay: 1 } });
    app.feed.pageSize = 2;
    app.feed.fail(2);
    await app.settle();

    expect(app.feed.asked).toEqual([undefined, 2, 2, 4]);
    expect(app.titles).toHaveLength(5);
  });

  test("after a failure the pages so far show, and the next focus goes on", async () => {
    const app = startDeltaApp("abc");
    app.feed.pageSize = 2;
    app.feed.fail(2);
    await app.settle();
    expect([app.titles, app.state.status]).toEqual([["A", "B"], "error"]);

    app.browser.hide();
    app.browser.focus();
    await app.settle();

    expect(app.titles).toEqual(["A", "B", "C"]);
  });

  test("a cancel keeps the pages so far, takes nothing from the late answer, and leaves the list stale", async () => {
    const app = startDeltaApp("abcde");
    app.feed.pageSize = 2;
    const late = app.feed.hold(2);
    await app.settle();
    await app.queryClient.cancelQueries();
    late.release();
    await app.settle();
    expect([app.titles, app.note("c")]).toEqual([["A", "B"], undefined]);

    await app.clock.until(app.list.prefetch());

    expect(app.feed.asked).toEqual([undefined, 2, 2, 4]);
    expect(app.titles).toHaveLength(5);
  });

  test("a confirmed write asks for a delta, after the sync that is under way", async () => {
    const app = startDeltaApp("abc");
    app.feed.pageSize = 2;
    const lastPage = app.feed.hold(2);
    await app.settle();
    app.note("a").rename("Mine");
    await app.settle();
    lastPage.release();
    await app.settle();

    expect(app.feed.asked).toEqual([undefined, 2, 3]);
    expect(app.titles).toEqual(["Mine", "B", "C"]);
  });
});

describe("a reset", () => {
  async function forgotten() {
    const app = await openDeltaApp("abc");
    app.server.remove("notes", "a");
    for (const id of "de") app.server.put("notes", { id, title: id.toUpperCase() });
    app.feed.forget();
    app.feed.pageSize = 2;
    return app;
  }

  test("shows the old list until the new one is whole", async () => {
    const app = await forgotten();
    const lastPage = app.feed.hold(2);
    await app.sync();
    expect(app.titles).toEqual(["A", "B", "C"]);

    lastPage.release();
    await app.settle();

    expect([app.titles, app.note("a")]).toEqual([["B", "C", "D", "E"], undefined]);
    const reloaded = await app.reload();
    expect(reloaded.titles).toEqual(["B", "C", "D", "E"]);
    expect(await reloaded.sync()).toEqual([10]);
  });

  test("that a reload cuts short starts again by itself", async () => {
    const app = await forgotten();
    app.feed.hold(2);
    await app.sync();

    const reloaded = await app.reload();

    expect(app.feed.asked).toEqual([undefined, 3, 8, 3, 8]);
    expect(new Set(reloaded.home!.frames.map(String))).toEqual(new Set(["", "A,B,C", "B,C,D,E"]));
  });

  test("that fails starts again", async () => {
    const app = await forgotten();
    app.feed.fail(2);
    await app.sync();
    expect(app.titles).toEqual(["A", "B", "C"]);

    expect(await app.sync()).toEqual([3, 8]);
    expect(app.titles).toEqual(["B", "C", "D", "E"]);
  });

  test("keeps an entity that it brought before the answer to its create", async () => {
    const app = await openDeltaApp("a", { ids: "server" });
    const answer = app.server.holdNextAnswer();
    app.store.notes.create.mutate({ title: "New" });
    await app.settle();
    app.server.put("notes", { id: "z", title: "Z" });
    app.feed.forget();
    app.feed.pageSize = 2;
    const lastPage = app.feed.hold(2);
    await app.sync();
    answer.release();
    await app.settle();
    lastPage.release();
    await app.settle();

    expect(app.titles).toEqual(["A", "New", "Z"]);
  });

  test("keeps, in its place, an entity whose write has yet to find it deleted", async () => {
    const gate = new Gate();
    const conflictStrategy = threeWayMerge({ fetchLatest: () => gate.wait().then(() => null) });
    const app = await openDeltaApp("abc", { updateNote: { conflictStrategy } });
    app.note("b").rename("Mine");
    app.server.remove("notes", "b");
    app.feed.forget();
    expect(await app.sync()).toEqual([3]);
    gate.release();
    await app.sync();
    expect(app.titles).toEqual(["A", "Mine", "C"]);

    app.note("b").$sync.conflict.resolve("theirs");
    await app.settle();

    expect(app.titles).toEqual(["A", "C"]);
  });

  test("lets go of that entity at the next sync, if the write is discarded first", async () => {
    const conflictStrategy = threeWayMerge({ fetchLatest: () => new Gate().wait().then(() => null) });
    const app = await openDeltaApp("abc", { updateNote: { conflictStrategy } });
    app.note("b").rename("Mine");
    app.server.remove("notes", "b");
    app.feed.forget();
    await app.sync();

    app.client.outbox.writes[0]!.discard();
    await app.sync();

    expect(app.titles).toEqual(["A", "C"]);
  });

  test("may begin with the very cursor that was asked with", async () => {
    const app = await openDeltaApp("abc");
    app.feed.answer(1, { records: [{ id: "x", title: "X" }], cursor: 3, hasMore: true, reset: true });

    expect(await app.sync()).toEqual([3, 3]);
    expect(app.titles).toEqual(["X"]);
  });
});

test.each([0, "", false, 5n, new Date(7), { at: [1, "a"] }])(
  "the cursor %o comes back, after a reload too",
  async (cursor) => {
    const app = await openDeltaApp("a");
    app.feed.answer(1, { records: [], cursor, hasMore: true });
    app.feed.answer(2, { records: [], cursor });

    expect(await app.sync()).toEqual([1, cursor]);
    expect(await (await app.reload()).sync()).toEqual([cursor]);
  },
);

test("a queryFn may change the cursor that it was given, and return that", async () => {
  const queryFn = (_: void, { cursor = { page: 0 } }) => ({
    records: [{ id: ++cursor.page, title: `${cursor.page}` }],
    cursor,
    hasMore: cursor.page < 3,
  });

  expect((await openDeltaApp("", { delta: { queryFn } })).titles).toEqual(["1", "2", "3"]);
});

describe("a bad answer fails the query with a clear error, and changes nothing", () => {
  const records = [{ id: "a", title: "Changed" }];

  test.each([
    [{ records }, /needs a `cursor` in each delta.*but got undefined.*return `\{ records, cursor \}`/],
    [{ records, cursor: null }, /needs a `cursor` in each delta.*but got null/],
    [{ records, cursor: 2, hasMore: true }, /`hasMore` with a cursor that didn't move.*`context.cursor`/],
    [{ records: { a: 1 }, deletedIds: ["b"], cursor: 3 }, /needs an array of records, but got an object/],
    [{ cursor: 3 }, /needs an array of records, but got undefined/],
    [{ records, deletedIds: "b", cursor: 3 }, /needs `deletedIds` to be an array of strings or numbers/],
    [{ records, deletedIds: [{ id: "b" }], cursor: 3 }, /needs `deletedIds` to be an array of strings or numbers/],
    [{ records: [...records, { title: "No id" }], deletedIds: ["b"], cursor: 3 }, /gave no id/],
    [records, /needs a delta, but got an array/],
    [undefined, /needs a delta, but got undefined/],
  ])("%j", async (answer, message) => {
    const app = await openDeltaApp("ab");
    app.feed.answer(1, answer);

    await app.sync();

    expect(app.state.error!.message).toMatch(message);
    expect(app.titles).toEqual(["A", "B"]);
    expect(await app.sync()).toEqual([2]);
  });

  test("a reset on every page", async () => {
    const app = await openDeltaApp("ab");
    for (const nth of [1, 2, 3]) app.feed.answer(nth, { records: [], cursor: 7, hasMore: true, reset: true });

    expect(await app.sync()).toEqual([2, 7]);
    expect(app.state.error!.message).toMatch(/didn't move/);
    expect(app.titles).toEqual(["A", "B"]);
  });
});

test("pushes and deletes don't move the cursor, or drop it", async () => {
  const app = await openDeltaApp("abc", { delta: { matches: () => true } });
  app.collection("Note").receive([
    { id: "a", title: "Pushed" },
    { id: "x", title: "X" },
  ]);
  app.collection("Note").receiveDeletes(["b"]);
  const noRefetch = await app.reload({ client: { invalidationStrategy: "none" } });
  noRefetch.note("c").remove.mutate();

  const reloaded = await noRefetch.reload();

  expect(reloaded.titles).toEqual(["Pushed", "X"]);
  expect(await reloaded.sync()).toEqual([3]);
});
