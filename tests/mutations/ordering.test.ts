import { onlineManager } from "@tanstack/react-query";
import { autorun } from "mobx";
import { describe, expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { defineBatch, defineUpdate } from "../support/memory/mutations";

describe("with no persister", () => {
  test("writes of different entities go out together", async () => {
    const app = await loadApp();
    app.server.hold("update");

    app.note("a").save({ title: "Slow" });
    app.note("b").save({ title: "Quick" });
    await settle();

    expect([app.note("a").state, app.note("b").state]).toEqual(["pending", "confirmed"]);
  });

  test("writes of one entity go out one after another, in order", async () => {
    const app = await loadApp();
    const request = app.server.hold("create");
    const routes = () => app.server.requests.slice(1).map(({ route }) => route);

    const note = app.store.create.mutate({ title: "Dates" });
    note.save({ title: "Dried dates" });
    note.edit({ rank: 4 });
    app.store.reorder.mutate([note]);
    note.remove.mutate();
    await settle();
    expect(routes()).toEqual(["create"]);

    request.answer();
    await settle();
    expect(routes()).toEqual(["create", "update", "batch", "delete"]);
    expect(app.notes.size).toBe(3);
  });

  test("writes of one scope go out one after another", async () => {
    const app = await loadApp();
    const request = app.server.hold("update");

    for (const id of ["a", "b", "c"]) {
      app.note(id).edit({ pinned: true });
      defineUpdate(app.note(id), { scope: { id: id === "c" ? "other" : "shared" } }).mutate();
    }
    await settle();
    expect(app.server.received("update")).toMatchObject([{ id: "a" }, { id: "c" }]);

    request.answer();
    await settle();
    expect(app.note("b").state).toBe("confirmed");
  });

  test("a write waits for the create of an entity that it mentions", async () => {
    const app = await loadApp();
    const request = app.server.hold("create");

    const parent = app.store.create.mutate({ title: "Parent" });
    app.note("a").save({ tags: [parent.id] });
    await settle();
    expect(app.server.received("update")).toEqual([]);

    request.answer();
    await settle();
    expect(app.server.row("a").tags).toEqual([parent.id]);
  });

  test("mutationFn gets the live entity", async () => {
    const app = await loadApp();
    const note = app.note("a");
    const mutationFn = vi.fn();

    note.edit({ rank: 5 });
    await defineBatch({ mutationFn }).mutateAsync([note]);

    expect(mutationFn.mock.calls[0][0][0]).toBe(note);
  });
});

describe("the outbox", () => {
  test("concurrency caps the writes in flight", async () => {
    const app = await loadApp({ outbox: { concurrency: 2 } });
    const first = app.server.hold("update");
    app.server.hold("update");

    for (const note of app.notes.entities) note.save({ pinned: true });
    await settle();
    expect(app.client.outbox.writes.map((write) => write.status)).toEqual(["sending", "sending", "queued"]);

    first.answer();
    await settle();
    expect(app.note("c").state).toBe("confirmed");
  });

  test("timeout aborts the write's signal", async () => {
    const app = await loadApp({ outbox: { timeout: 20 } });
    const mutationFn = (_: void, { write }: any) =>
      new Promise((_, reject) => write.signal.addEventListener("abort", () => reject(write.signal.reason)));
    app.note("a").edit({ title: "Too slow" });

    await expect(defineUpdate(app.note("a"), { mutationFn }).mutateAsync()).rejects.toThrow();

    expect(app.note("a")).toMatchObject({ title: "Apples", state: "failed" });
  });

  test("writes describes each write, in order", async () => {
    const app = await loadApp();
    onlineManager.setOnline(false);

    app.store.create.mutate({ id: "n", title: "Dates" });
    app.note("a").save({ title: "Avocados" });
    app.note("b").remove.mutate();
    await settle();

    const queued = { entityName: "Note", status: "queued", attempts: 0, error: null, savedAt: expect.any(Number) };
    expect(app.client.outbox.writes).toMatchObject([
      { ...queued, kind: "create", entityIds: ["n"], input: { id: "n", title: "Dates" } },
      { ...queued, kind: "update", entityIds: ["a"], changes: { title: "Avocados" } },
      { ...queued, kind: "delete", entityIds: ["b"] },
    ]);
  });

  test("status follows the network, and drain resolves when all is sent", async () => {
    const app = await loadApp();
    let status = "";
    autorun(() => (status = app.client.outbox.status));
    expect(status).toBe("idle");

    onlineManager.setOnline(false);
    const request = app.server.hold("update");
    app.note("a").save({ title: "Avocados" });
    await settle();
    expect(status).toBe("waiting");

    onlineManager.setOnline(true);
    await settle();
    expect(status).toBe("sending");

    request.answer();
    await app.client.outbox.drain();
    expect([status, app.note("a").state]).toEqual(["idle", "confirmed"]);
  });
});
