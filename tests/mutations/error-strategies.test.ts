import { DependencyError } from "@mobx-query/core";
import { describe, expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { defineCreate, defineUpdate, writeKinds } from "../support/memory/mutations";

const original = ["Apples 1", "Bread 2", "Cheese 3"];
const written = {
  create: [...original, "Dates 0"],
  update: ["Avocados 1", "Bread 2", "Cheese 3"],
  delete: ["Bread 2", "Cheese 3"],
  batch: ["Apples 9", "Bread 2", "Cheese 3"],
};
const describeAll = (rows: readonly { title: string; rank: number }[]) => rows.map((row) => `${row.title} ${row.rank}`);

describe.each(writeKinds)("a refused $kind", ({ kind, write }) => {
  async function refuse(client?: "rollback" | "keep", own?: "rollback" | "keep") {
    const app = await loadApp({ errorStrategy: client });
    const apples = app.note("a");
    app.server.refuseNext(kind);
    const onSuccess = vi.fn();
    const result = write(apples, { errorStrategy: own, onSuccess });
    const note = kind === "create" ? app.note("new") : apples;
    expect(describeAll(app.notes.entities)).toEqual(written[kind]);
    await expect(result).rejects.toThrow("Refused");
    return { app, note, onSuccess, shown: () => describeAll(app.notes.entities) };
  }

  test.each([
    [undefined, undefined],
    ["keep", "rollback"],
  ] as const)("rolls back when the client says %s and the mutation %s", async (client, own) => {
    const { app, note, shown } = await refuse(client, own);

    expect(shown()).toEqual(original);
    expect(note.state).toBe("failed");
    expect([...app.notes.deletedRecordIds]).toEqual([]);
    expect(app.client.outbox.writes).toEqual([]);
    expect(app.client.outbox.rejected).toEqual([]);
  });

  test.each([
    ["keep", undefined],
    ["rollback", "keep"],
  ] as const)("is kept when the client says %s and the mutation %s", async (client, own) => {
    const { app, note, shown } = await refuse(client, own);

    await app.refetch();
    await app.client.outbox.drain();

    expect(shown()).toEqual(written[kind]);
    expect(note.state).toBe("failed");
    expect(note.$sync.writes).toMatchObject([{ status: "failed", attempts: 1, error: { status: 422 } }]);
    expect(app.server.received(kind)).toHaveLength(1);
  });

  test("goes out again on retry, once", async () => {
    const { app, note, onSuccess, shown } = await refuse("keep");
    const [kept] = note.$sync.writes;

    kept.retry();
    kept.retry();
    expect(note.state).toBe("pending");
    await settle();

    expect(describeAll(app.server.notes)).toEqual(written[kind]);
    expect(shown()).toEqual(written[kind]);
    expect(note).toMatchObject({ state: "confirmed", isDirty: false });
    expect(onSuccess).toHaveBeenCalledOnce();
    expect(app.server.received(kind)).toHaveLength(2);
  });

  test("is kept again when the retry is refused", async () => {
    const { app, note, shown } = await refuse("keep");
    app.server.refuseNext(kind, 403);

    note.$sync.writes[0].retry();
    await settle();

    expect(shown()).toEqual(written[kind]);
    expect(note.$sync.error).toMatchObject({ status: 403 });
  });

  test("rolls back on discard, and can't be retried afterwards", async () => {
    const { app, note, shown } = await refuse("keep");
    const [kept] = note.$sync.writes;

    kept.discard();
    kept.retry();
    await settle();

    expect(shown()).toEqual(original);
    expect(app.client.outbox.writes).toEqual([]);
    expect(app.server.received(kind)).toHaveLength(1);
  });
});

test.each([
  { status: 422, same: false },
  { status: 409, same: true },
  { status: 500, same: true },
])("a retry after a $status keeps the write's id: $same", async ({ status, same }) => {
  const app = await loadApp({ errorStrategy: "keep" });
  const ids: string[] = [];
  const mutationFn = (_: void, { write }: any) => (ids.push(write.id), app.server.update("a", {}));
  app.server.refuseNext("update", status);
  app.note("a").edit({ title: "Avocados" });
  defineUpdate(app.note("a"), { mutationFn }).mutate();
  await settle();

  app.note("a").$sync.writes[0].retry();
  await settle();

  expect(ids).toHaveLength(2);
  expect(ids[0] === ids[1]).toBe(same);
});

test("retrying a failed update never overwrites a later save", async () => {
  const app = await loadApp();
  const note = app.note("a");
  app.server.refuseNext("update");
  note.edit({ title: "Older", rank: 5 });
  defineUpdate(note, { errorStrategy: "keep" }).mutate();
  await settle();
  note.save({ title: "Newer" });
  await settle();
  expect(note.title).toBe("Newer");

  note.$sync.writes[0].retry();
  await settle();

  expect(app.server.row("a")).toMatchObject({ title: "Newer", rank: 5 });
  expect(note).toMatchObject({ title: "Newer", rank: 5, state: "confirmed" });
});

describe("the writes that need a refused create", () => {
  test("fail unsent with a DependencyError under rollback, while others go on", async () => {
    const app = await loadApp();
    app.server.refuseNext("create");
    const created = app.store.create.mutate({ id: "parent" });
    created.edit({ title: "Edited" });
    app.note("a").edit({ folderId: "parent" });

    const results = await Promise.allSettled([
      created.update.mutateAsync(),
      app.note("a").update.mutateAsync(),
      app.store.create.mutateAsync({ id: "child", folderId: "parent" }),
      app.note("b").remove.mutateAsync(),
    ]);

    const failed = { status: "rejected", reason: expect.any(DependencyError) };
    expect(results).toMatchObject([failed, failed, failed, { status: "fulfilled" }]);
    expect(app.server.received("update")).toEqual([]);
    expect(app.server.received("create")).toHaveLength(1);
    expect(app.notes.map((note) => `${note.id} in ${note.folderId}`)).toEqual(["a in inbox", "c in archive"]);
  });

  test("each fail under their own strategy", async () => {
    const app = await loadApp();
    app.server.refuseNext("create");

    app.store.create.mutate({ id: "parent" });
    const child = defineCreate({ errorStrategy: "keep" }).mutate({ id: "child", folderId: "parent" });
    await settle();

    expect(app.note("child")).toBe(child);
    expect(child.$sync.error).toBeInstanceOf(DependencyError);
  });

  test("wait for it under keep, and follow its retry", async () => {
    const app = await loadApp({ errorStrategy: "keep" });
    app.server.refuseNext("create");
    const created = app.store.create.mutate({ id: "n", title: "Dates" });
    created.save({ title: "Dried dates" });
    await settle();
    expect(app.server.received("update")).toEqual([]);

    created.$sync.writes[0].retry();
    await settle();

    expect(app.server.row("n").title).toBe("Dried dates");
    expect(created.state).toBe("confirmed");
  });

  test("are never sent once it is discarded", async () => {
    const app = await loadApp();
    app.server.refuseNext("create");
    const created = defineCreate({ errorStrategy: "keep" }).mutate({ id: "n" });
    created.save({ title: "Edited" });
    await settle();

    created.$sync.writes[0].discard();
    await settle();

    expect(app.server.received("update")).toEqual([]);
    expect(app.client.outbox.writes).toEqual([]);
    expect(app.notes.size).toBe(3);
  });
});
