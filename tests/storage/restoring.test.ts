// @vitest-environment happy-dom
import { act } from "@testing-library/react";
import { describe, expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { HOUR, MINUTE, track } from "../support/clock";

const notes = [
  { id: "a", title: "Draft", labels: [{ id: "red", name: "Red" }] },
  { id: "b", title: "Other" },
];

/** Closes the app and starts it again on a disk that answers no read until the gate is released. */
async function restartSlowly(app: App, options = {}) {
  await app.close();
  const reads = app.disk.holdReads();
  const restarted = new App(app.browser, { ...app.options, ...options });
  await restarted.settle();
  return { restarted, reads };
}

test("status goes from restoring to ready, and after client.ready the synchronous helpers see everything", async () => {
  const app = await openApp({ notes });
  app.network.goOffline();
  const { restarted, reads } = await restartSlowly(app, { home: false });
  const status = restarted.show(() => restarted.persister.status);
  const ready = track(restarted.client.ready.then(() => restarted.store.notes.all.getQueryIds()));
  await restarted.settle();
  expect([status.current, ready.status]).toEqual(["restoring", "pending"]);

  reads.release();
  await restarted.settle();

  expect(status.current).toBe("ready");
  expect(ready.value).toEqual(["a", "b"]);
  expect(restarted.collection("Note").size).toBe(2);
  expect(restarted.persister.error).toBeFalsy();
});

test("client.ready doesn't wait for a backlog to be sent", async () => {
  const app = await openApp({ notes });
  app.server.holdNextRequest();
  app.server.holdNextRequest();
  app.note("a").rename("Final");

  const reloaded = await app.reload();

  await reloaded.clock.until(reloaded.client.ready);
  expect(reloaded.outbox.status).toBe("sending");
});

describe("with no gate in the app, nothing races the restore", () => {
  test.each(["useQuery", "useSuspenseQuery", "useDeferredQuery"] as const)("%s", async (hook) => {
    const app = await openApp({ notes });
    const { restarted, reads } = await restartSlowly(app, { home: false });
    const fetched = app.server.reads.length;
    const list = await act(async () => restarted.show(() => restarted.store.notes.all[hook]()));
    await act(() => restarted.settle());

    reads.release();
    await act(() => restarted.settle());

    expect(list.current).toMatchObject([{ title: "Draft" }, { title: "Other" }]);
    expect(app.server.reads).toHaveLength(fetched);
  });

  test("prefetch and ensureData", async () => {
    const app = await openApp({ notes });
    const { restarted, reads } = await restartSlowly(app, { home: false });
    const fetched = app.server.reads.length;
    const both = Promise.all([restarted.store.notes.all.ensureData(), restarted.store.folders.all.prefetch()]);
    await restarted.settle();

    reads.release();

    expect((await restarted.clock.until(both))[0]).toEqual(["a", "b"]);
    expect(app.server.reads).toHaveLength(fetched);
  });

  test("setQueryData during the restore wins over what was stored", async () => {
    const { restarted, reads } = await restartSlowly(await openApp({ notes }));
    restarted.store.notes.all.setQueryData([{ id: "a", title: "Newer" }]);

    reads.release();
    await restarted.settle();

    expect(restarted.titles).toEqual(["Newer"]);
    expect((await restarted.reload()).titles).toEqual(["Newer"]);
  });

  test("a save and a drain during a slow restore go after the stored writes", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Stored first");
    app.note("b").rename("Stored second");
    const { restarted, reads } = await restartSlowly(app);
    app.network.goOnline();
    restarted.createNote({ title: "Saved meanwhile" });
    const drained = track(restarted.outbox.drain());
    await restarted.settle();
    expect([app.server.writes, drained.status]).toEqual([[], "pending"]);

    reads.release();
    await restarted.settle();

    expect(app.server.writes.map(({ body }) => body.title)).toEqual([
      "Stored first",
      "Stored second",
      "Saved meanwhile",
    ]);
    expect(drained.status).toBe("resolved");
  });
});

test("a query waits for its own data, not for everything stored", async () => {
  const many = Array.from({ length: 10_000 }, (_, id) => ({ id, title: `Note ${id}`, body: "x".repeat(200) }));
  const app = await openApp({ notes: many, folders: [{ id: "f", name: "Work" }] });
  await app.close();
  const meter = app.disk.measure();

  const restarted = new App(app.browser, { home: false });
  const readByThen = restarted.store.folders.all.ensureData().then(() => meter.bytesRead);

  expect(await restarted.clock.until(readByThen)).toBeLessThan(app.disk.usage / 4);
  expect(restarted.folder("f").name).toBe("Work");
});

test("freshness carries over, so staleTime holds across a reload", async () => {
  const app = await openApp({ notes, allNotes: { staleTime: HOUR } });
  app.server.put("notes", { id: "a", title: "Changed elsewhere" });

  app.clock.jump(50 * MINUTE);
  const fresh = await app.reload();
  expect(fresh.titles[0]).toBe("Draft");

  app.clock.jump(20 * MINUTE);
  const stale = await fresh.reload();
  expect(stale.home!.frames.some(({ titles }) => titles[0] === "Draft")).toBe(true);
  expect(stale.titles[0]).toBe("Changed elsewhere");
});

test("an unchanged refetch renews the stored freshness", async () => {
  const app = await openApp({ notes, allNotes: { staleTime: HOUR } });
  app.clock.jump(50 * MINUTE);
  await app.refetch();
  app.clock.jump(50 * MINUTE);
  const fetched = app.server.reads.length;

  await app.reload();

  expect(app.server.reads).toHaveLength(fetched);
});

test("a stored query ignores gcTime, and stays until the app removes it", async () => {
  const app = await openApp({ notes, home: false, allNotes: { gcTime: MINUTE } });
  await app.clock.until(app.store.notes.all.prefetch());
  await app.clock.advance(HOUR);
  const reloaded = await app.reload();
  await reloaded.clock.advance(HOUR);
  expect(reloaded.store.notes.all.getQueryIds()).toEqual(["a", "b"]);

  reloaded.queryClient.removeQueries({ queryKey: reloaded.store.notes.all.getQueryKey() });

  const emptied = await reloaded.reload();
  expect(emptied.collection("Note").size).toBe(0);
  expect(emptied.collection("Label").size).toBe(0);
});

test("a failed refetch keeps the data, in memory and on disk", async () => {
  const app = await openApp({ notes });
  app.server.refuseAll(500, "GET");

  await app.refetch();

  expect(app.titles).toEqual(["Draft", "Other"]);
  expect((await app.reload()).titles).toEqual(["Draft", "Other"]);
});

test("a row that a refetch no longer brings is gone after a reload", async () => {
  const app = await openApp({ notes });
  app.server.remove("notes", "b");
  await app.refetch();

  const reloaded = await app.reload();

  expect(reloaded.titles).toEqual(["Draft"]);
  expect(reloaded.note("b")).toBeUndefined();
});

test("setQueryIds is stored", async () => {
  const app = await openApp({ notes });
  app.store.notes.all.setQueryIds(["b", "a"]);

  expect((await app.reload()).titles).toEqual(["Other", "Draft"]);
});

describe("a fragment", () => {
  async function labelsOf(app: App, id: string) {
    const screen = app.show(() => app.note(id).labels.useQuery());
    await app.settle();
    return screen.current.map(({ name }) => name);
  }

  test("comes back with its owner", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();

    expect(await labelsOf(await app.reload(), "a")).toEqual(["Red"]);
  });

  test("keeps newer data when its owner is restored or copied for sending", async () => {
    const app = await openApp({ notes, client: { invalidationStrategy: "none" } });
    app.note("a").labels.setQueryData([{ id: "blue", name: "Blue" }]);
    app.note("a").rename("Final");
    await app.settle();

    expect(await labelsOf(app, "a")).toEqual(["Blue"]);
    expect(await labelsOf(await app.reload(), "a")).toEqual(["Blue"]);
  });

  test("leaves the disk with its owner", async () => {
    const app = await openApp({ notes });
    app.note("a").remove.mutate();

    const reloaded = await app.reload();

    expect(reloaded.collection("Label").size).toBe(0);
    expect(reloaded.queryClient.getQueryCache().findAll({ queryKey: ["Label"] })).toEqual([]);
  });
});

test("each name is a database of its own", async () => {
  const ann = await openApp({ notes, persister: { name: "notes:ann" } });
  ann.network.goOffline();
  ann.note("a").rename("Ann's");

  const bob = await ann.openTab({ persister: { name: "notes:bob" } });

  expect(bob.titles).toEqual([]);
  expect(bob.outbox.writes).toEqual([]);
  expect(ann.disk.databaseNames).toHaveLength(2);
});

test.each(["ready", "restoring"])("dispose() while %s releases every connection, lock and channel", async (status) => {
  let app = await openApp({ notes });
  app.network.goOffline();
  app.note("a").rename("Final");
  await app.settle();
  if (status === "restoring") {
    await app.close();
    app = new App(app.browser, { home: false });
  }

  app.client.dispose();
  await app.settle();
  const attempts = app.network.attempts.length;
  await app.reconnect();
  await app.clock.advance(HOUR);

  expect(app.disk.connections).toBe(0);
  expect(app.browser.locks.snapshot()).toEqual({ held: [], pending: [] });
  expect(app.browser.channels.open).toEqual([]);
  expect(app.network.attempts.slice(attempts).filter(({ key }) => key)).toEqual([]);
  await app.clock.until(app.client.ready);
});
