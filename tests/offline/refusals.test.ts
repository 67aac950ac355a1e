// @vitest-environment happy-dom
import { describe, expect, test, vi } from "vitest";
import { openApp } from "../support/app";
import { DAY, HOUR } from "../support/clock";

const notes = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];

describe("a failed, kept write", () => {
  async function openWithFailedText(options = {}) {
    const app = await openApp({ notes, ...options });
    app.server.refuseNext(422);
    app.note("a").type("Kept text");
    await app.settle();
    return app;
  }

  test("survives reloads and is not sent again by itself", async () => {
    const reloaded = await (await openWithFailedText()).reload();
    reloaded.outbox.resume();
    reloaded.browser.focus();
    await reloaded.clock.advance(HOUR);

    expect(reloaded.server.writes).toHaveLength(1);
    expect(reloaded.note("a")).toMatchObject({ body: "Kept text", state: "failed", isDirty: true });
    expect(reloaded.note("a").$sync.error).toMatchObject({ status: 422 });
  });

  test("is still listed after another write succeeds", async () => {
    const app = await openWithFailedText();
    app.note("b").rename("Final");
    await app.settle();

    expect(app.server.applied).toHaveLength(1);
    expect(app.outbox.writes).toMatchObject([{ entityIds: ["a"], status: "failed" }]);
  });

  test.each(["succeeds", "is refused"])("stays shown and failed when a pin of its entity %s", async (outcome) => {
    const app = await openWithFailedText();
    if (outcome === "is refused") app.server.refuseNext(422);
    app.note("a").togglePin();
    await app.settle();

    const expected = { body: "Kept text", state: "failed", pinned: outcome === "succeeds" };
    expect(app.note("a")).toMatchObject(expected);
    expect(app.server.writes[1].body).toEqual({ pinned: true });
    expect((await app.reload()).note("a")).toMatchObject(expected);
  });

  test("is taken along by the next save of the same mutation, after a reload too", async () => {
    const reloaded = await (await openWithFailedText()).reload();

    reloaded.note("a").autosave.mutate();
    await reloaded.settle();

    expect(reloaded.server.row("notes", "a")).toMatchObject({ body: "Kept text" });
    expect((await reloaded.reload()).outbox.writes).toEqual([]);
  });

  test.each([422, 500])("never overwrites a later save when retried after a %i", async (status) => {
    const app = await openApp({ notes, updateNote: { errorStrategy: "keep" }, pin: { fields: ["title"] } });
    app.server.refuseNext(status);
    app
      .note("a")
      .edit({ tags: ["kept"] })
      .rename("Earlier");
    await app.settle();
    app.note("a").edit({ title: "Later" }).pin.mutate();
    const reloaded = await app.reload();
    expect(reloaded.note("a").title).toBe("Later");

    reloaded.outbox.writes[0].retry();
    await reloaded.settle();

    expect(reloaded.server.row("notes", "a")).toMatchObject({ title: "Later", tags: ["kept"] });
    expect(reloaded.note("a")).toMatchObject({ title: "Later", state: "confirmed" });
  });

  test("is gone for good after reset()", async () => {
    const app = await openWithFailedText();
    app.note("a").reset();

    const reloaded = await app.reload();

    expect(reloaded.outbox.writes).toEqual([]);
    expect(reloaded.note("a")).toMatchObject({ body: "", state: "confirmed" });
  });
});

test("a refused batch of five rolls back, and a later write of one of them stays", async () => {
  const ids = ["a", "b", "c", "d", "e"];
  const app = await openApp({ notes: ids.map((id) => ({ id })), pin: { fields: ["order", "pinned"] } });
  app.network.goOffline();
  app.reorder(...ids);
  app.note("c").edit({ order: 30 }).togglePin();
  const reloaded = await app.reload();
  reloaded.server.refuseNext(422);
  reloaded.server.holdNextRequest("PATCH /notes/c");

  await reloaded.reconnect();

  expect(ids.map((id) => reloaded.note(id).order)).toEqual([0, 0, 30, 0, 0]);
  expect(reloaded.note("c")).toMatchObject({ pinned: true, state: "pending" });
});

describe("outbox.rejected", () => {
  async function openWithRejected(persister = {}) {
    const app = await openApp({ notes, persister });
    app.network.goOffline();
    app.createNote({ title: "An hour of work" });
    const reloaded = await app.reload();
    reloaded.server.refuseNext(422);
    await reloaded.reconnect();
    return reloaded;
  }

  test("keeps a resumed write that rolled back, with its payload and error, until it is discarded", async () => {
    const app = await openWithRejected();
    const expected = [
      { kind: "create", entityName: "Note", input: { title: "An hour of work" }, error: { status: 422 } },
    ];
    expect(app.outbox.writes).toEqual([]);
    expect(app.outbox.rejected).toMatchObject(expected);

    const reloaded = await app.reload();
    expect(reloaded.outbox.rejected).toMatchObject(expected);
    expect(reloaded.titles).toEqual(["Draft", "Other"]);
    expect(reloaded.server.writes).toHaveLength(1);

    reloaded.outbox.rejected[0].discard();
    expect(reloaded.outbox.rejected).toEqual([]);
    expect((await reloaded.reload()).outbox.rejected).toEqual([]);
  });

  test("drops it after maxAge", async () => {
    const app = await openWithRejected({ maxAge: 2 * DAY });
    app.clock.jump(DAY);
    const nextDay = await app.reload();
    expect(nextDay.outbox.rejected).toHaveLength(1);

    app.clock.jump(2 * DAY);
    expect((await nextDay.reload()).outbox.rejected).toEqual([]);
  });

  test("doesn't list a write that rolled back in the page that saved it", async () => {
    const onError = vi.fn();
    const app = await openApp({ notes, updateNote: { onError } });
    app.server.refuseNext(422);
    app.note("a").rename("Final");
    await app.settle();

    expect(onError).toHaveBeenCalledOnce();
    expect(app.outbox.rejected).toEqual([]);
  });
});
