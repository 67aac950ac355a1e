// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { MINUTE } from "../support/clock";
import { diskText } from "../support/disk-contents";
import { openDeltaApp, startDeltaApp } from "./delta-app";

describe("what a delta brings while a write's answer is out, the next one brings again", () => {
  test.each(["this tab", "another tab", "the next page load"])("a later change, for %s", async (where) => {
    const first = await openDeltaApp("ab");
    const other = where === "another tab" ? await first.openTab() : first;
    const answer = first.server.holdNextAnswer();
    first.note("a").rename("Mine");
    await first.settle();
    first.server.put("notes", { id: "a", title: "Theirs" });
    await other.sync();

    const app = where === "the next page load" ? await first.reload() : other;
    answer.release();
    await app.settle();

    expect(app.titles).toEqual(["Theirs", "B"]);
    expect(await app.sync()).toEqual([3]);
  });

  test.each([undefined, "server" as const])("the delete of what is being created (ids: %s)", async (ids) => {
    const app = await openDeltaApp("ab", { ids });
    const answer = app.server.holdNextAnswer();
    app.store.notes.create.mutate({ title: "Mine" });
    await app.settle();
    await app.sync();
    app.server.remove("notes", app.server.rows("notes").at(-1)!.id);
    await app.sync();

    answer.release();
    await app.settle();

    expect(app.titles).toEqual(["A", "B"]);
  });

  test.each([undefined, "none"])(
    "a delete that a sync from nothing leaves unsaid (%s)",
    async (invalidationStrategy) => {
      const app = await openDeltaApp("ab", { delta: { matches: () => true }, client: { invalidationStrategy } });
      const answer = app.server.holdNextAnswer();
      app.note("a").rename("Mine");
      await app.settle();
      app.server.remove("notes", "a");
      void app.queryClient.resetQueries({ queryKey: app.list.getQueryKey() });
      await app.settle();

      answer.release();
      await app.settle();

      expect(app.titles).toEqual(["B"]);
      expect(await app.sync()).toEqual([expect.any(Number)]);
    },
  );

  test("also if the answer comes before the delta does", async () => {
    const app = await openDeltaApp("ab");
    const answer = app.server.holdNextAnswer();
    app.note("a").rename(" Mine ");
    await app.settle();
    app.server.put("notes", { id: "a", title: "Mine" });
    const delta = app.feed.hold();
    await app.sync();

    answer.release();
    await app.settle();
    delta.release();
    await app.settle();

    expect(app.titles).toEqual(["Mine", "B"]);
  });

  test("from the page that had the entity, and the later pages still come at once", async () => {
    const app = await openDeltaApp("abc");
    app.feed.pageSize = 1;
    app.server.holdNextAnswer();
    app.note("b").rename("Mine");
    await app.settle();
    for (const id of "ac") app.server.put("notes", { id, title: "New" });

    expect(await app.sync()).toEqual([3, 4, 5]);
    expect(app.titles).toEqual(["New", "Mine", "New"]);
    expect(await app.sync()).toEqual([4, 5]);
  });

  test("from the start, if that page was the first of a reset", async () => {
    const app = await openDeltaApp("abc");
    app.feed.pageSize = 2;
    const answer = app.server.holdNextAnswer();
    app.note("a").rename("Mine");
    await app.settle();
    app.server.put("notes", { id: "a", title: "Theirs" });
    app.feed.forget();
    await app.sync();
    const other = await app.openTab({ delta: { staleTime: Infinity } });
    expect(other.titles).toEqual(["Mine", "B", "C"]);
    app.server.remove("notes", "b");
    app.feed.forget();

    answer.release();
    await app.settle();

    for (const tab of [app, other]) expect([tab.titles, tab.errors]).toEqual([["Theirs", "C"], []]);
  });
});

test("a failed write that had arrived doesn't hide a later change when it is retried", async () => {
  const app = await openDeltaApp("ab", { client: { errorStrategy: "keep", outbox: { classifyError: () => "fail" } } });
  app.server.loseNextAnswer();
  app.note("a").rename("Mine");
  await app.settle();
  expect(app.note("a").state).toBe("failed");
  app.server.put("notes", { id: "a", title: "Theirs" });
  await app.sync();

  app.outbox.writes[0].retry();
  await app.settle();
  await app.sync();

  expect([app.server.row("notes", "a")!.title, app.titles]).toEqual(["Theirs", ["Theirs", "B"]]);
  expect(await app.sync()).toEqual([4]);
});

test("a write that the server has refused holds no cursor back", async () => {
  const app = await openDeltaApp("ab");
  app.server.refuseNext(502);
  app.note("a").type("Mine");
  await app.settle();
  app.server.refuseNext(422);
  await app.clock.advance(MINUTE);
  expect(app.note("a").state).toBe("failed");
  app.server.put("notes", { id: "a", title: "Theirs" });

  await app.sync();

  expect(await app.sync()).toEqual([3]);
});

test("a write that waits, or is about another entity, holds no cursor back", async () => {
  const app = await openDeltaApp("abc");
  app.server.holdNextAnswer();
  app.note("a").type("Out");
  app.note("b").rename("Waiting");
  await app.settle();
  const { cursor } = await app.feed.changes(3);
  app.feed.answer(1, { records: [{ id: "b", title: "Theirs" }], cursor });

  await app.sync();

  expect(await app.sync()).toEqual([cursor]);
});

test("with persist: false, the ids that a delta deletes stay off the disk, during the restore too", async () => {
  const app = startDeltaApp("", { delta: { persist: false }, home: false });
  app.feed.answer(1, { records: [], deletedIds: ["secret-1"], cursor: 1 });
  app.feed.answer(2, { records: [], deletedIds: ["secret-2"], cursor: 2 });
  void app.list.prefetch();
  await app.settle();

  expect(await app.sync()).toEqual([1]);
  expect(await diskText(app.disk)).not.toMatch(/secret/);
});

test("but an entity that a stored list has leaves the disk", async () => {
  const before = await openDeltaApp("ab", { delta: { persist: false }, home: false });
  await before.clock.until(before.store.notes.all.prefetch());
  await before.close();
  before.feed.answer(1, { records: [], deletedIds: ["a"], cursor: 1 });
  const reads = before.disk.holdReads();
  const app = await before.openTab({ home: true });

  reads.release();
  await app.settle();

  expect((await app.reload({ home: false })).store.notes.all.getQueryIds()).toEqual(["b"]);
});
