// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openApp, type App } from "../support/app";

const notes = ["a", "b", "c"].map((id) => ({ id, title: "Draft" }));

/** Gives a function that lists the GETs made since this call. */
function watchReads(app: App) {
  const start = app.server.reads.length;
  return () => app.server.reads.slice(start).sort();
}

test("a backlog causes one refetch of each affected query, after its last write", async () => {
  const app = await openApp({ notes });
  app.network.goOffline();
  for (const { id } of notes) app.note(id).rename("Final");
  app.createNote({ title: "New" });
  app.createFolder({ name: "Work" });
  app.note("c").remove.mutate();
  const reloaded = await app.reload();
  const reads = watchReads(app);
  const last = app.server.holdNextAnswer("DELETE");

  await reloaded.reconnect();
  expect(reads()).toEqual([]);

  last.release();
  await reloaded.settle();
  expect(reads()).toEqual(["GET /folders", "GET /notes"]);
});

test.each([401, 422, 503])("the refetch doesn't wait for a write that met a %i", async (status) => {
  const app = await openApp({ notes });
  const reads = watchReads(app);
  app.server.refuseAll(status, "PATCH /notes/b");

  app.note("a").rename("Final");
  app.note("b").type("Stuck");
  await app.settle();

  expect(reads()).toEqual(["GET /notes"]);
});

test("an invalidation that a crash interrupted happens on the next load, once", async () => {
  const app = await openApp({ notes });
  app.server.holdNextAnswer("PATCH /notes/b");
  app.note("a").rename("Final");
  app.note("b").type("Invalidates nothing");
  await app.close();
  app.server.put("notes", { id: "a", body: "Set by the server" });
  const reads = watchReads(app);

  const reloaded = await app.openTab();
  expect(reloaded.note("a").body).toBe("Set by the server");

  await reloaded.reload();
  expect(reads()).toEqual(["GET /notes"]);
});

test("a refetch that a crash interrupted happens on the next load", async () => {
  const app = await openApp({ notes });
  app.server.holdNextRequest("GET /notes");
  app.note("a").rename("Final");
  await app.close();
  app.server.put("notes", { id: "a", body: "Set by the server" });

  expect((await app.openTab()).note("a").body).toBe("Set by the server");
});

test("a stored query that is off screen is invalidated too, and refetches when shown after a reload", async () => {
  const app = await openApp({ notes });
  await app.clock.until(app.store.notes.byId.prefetch("a"));
  await app.clock.until(app.store.notes.byId.prefetch("b"));
  app.network.goOffline();
  app.note("a").rename("Final");
  const sender = await app.reload({ home: false });
  await sender.reconnect();
  const reads = watchReads(app);

  const reloaded = await sender.reload();
  reloaded.show(() => [reloaded.store.notes.byId.useQuery("a"), reloaded.store.notes.byId.useQuery("b")]);
  await reloaded.settle();

  expect(reads()).toEqual(["GET /notes/a"]);
});
