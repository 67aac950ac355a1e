// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { openApp } from "../support/app";
import { DAY, track } from "../support/clock";
import { asText } from "../support/disk-contents";

const notes = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];

describe("a write is on disk before it is sent", () => {
  test("nothing is sent, and flush waits, until the commit", async () => {
    const app = await openApp({ notes });
    const commit = app.disk.holdCommits();

    app.note("a").rename("Final");
    const flushed = track(app.persister.flush());
    await app.settle();
    expect(app.network.attempts.filter(({ method }) => method !== "GET")).toEqual([]);
    expect(flushed.status).toBe("pending");

    commit.release();
    await app.settle();
    expect(flushed.status).toBe("resolved");
    expect(app.server.row("notes", "a")).toMatchObject({ title: "Final" });
  });

  test("the saves of one tick share one strict transaction", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    const meter = app.disk.measure();

    app.note("a").rename("First");
    app.note("b").rename("Second");
    await app.settle();

    const commit = meter.commits.find(({ puts }) => asText(puts).includes("First"))!;
    expect(commit.durability).toBe("strict");
    expect(asText(commit.puts)).toContain("Second");
  });

  test("a confirmed write leaves the disk, and its values stay", async () => {
    const app = await openApp({ notes, updateNote: { invalidationStrategy: "none" } });
    app.note("a").rename("Final");
    const [{ id }] = app.outbox.writes;
    await app.settle();
    app.network.goOffline();

    const reloaded = await app.reload();

    expect(reloaded.outbox.writes).toEqual([]);
    expect(reloaded.note("a")).toMatchObject({ title: "Final", state: "confirmed", isDirty: false });
    expect(reloaded.network.attempts.filter(({ key }) => key === id)).toHaveLength(1);
  });

  test("a crash before the outcome is committed leaves the write to be sent again", async () => {
    const app = await openApp({ notes });
    const answer = app.server.holdNextAnswer();
    app.note("a").rename("Final");
    await app.settle();
    app.disk.holdCommits();
    answer.release();
    await app.close();
    app.disk.holdCommits().release();

    const reloaded = await app.openTab();

    expect(reloaded.server.writes).toHaveLength(2);
    expect(reloaded.server.applied).toHaveLength(1);
    expect(reloaded.note("a")).toMatchObject({ title: "Final", state: "confirmed" });
  });
});

describe("only the server or the app ends a write", () => {
  test("it outlasts ten reloads and a year offline", async () => {
    let app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Final");

    for (let load = 0; load < 10; load++) {
      app.clock.jump(37 * DAY);
      app = await app.reload();
      expect(app.note("a")).toMatchObject({ title: "Final", state: "pending" });
    }
    await app.reconnect();

    expect(app.server.applied).toMatchObject([{ line: "PATCH /notes/a", body: { title: "Final" } }]);
  });

  test("it outlasts dispose(), which rejects its promise", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    const saved = track(app.note("a").edit({ title: "Final" }).update.mutateAsync());
    await app.settle();
    expect(saved.status).toBe("pending");

    app.client.dispose();
    await app.settle();
    expect(saved.status).toBe("rejected");

    const reloaded = await app.reload();
    await reloaded.reconnect();
    expect(reloaded.server.row("notes", "a")).toMatchObject({ title: "Final" });
  });

  test("it outlasts a dispose() in the tick that saved it", async () => {
    const app = await openApp({ notes });
    app.note("a").rename("Final");
    app.client.dispose();

    const reloaded = await app.reload();

    expect(reloaded.server.applied).toMatchObject([{ body: { title: "Final" } }]);
  });

  test("it outlasts clearing TanStack's caches", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Final");
    await app.settle();

    app.queryClient.clear();
    await app.reconnect();

    expect(app.server.applied).toMatchObject([{ body: { title: "Final" } }]);
  });
});

describe("writes reach the server in the order they were saved", () => {
  test("across entities, kinds and reloads", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("b").rename("One");
    app.createFolder({ id: "f", name: "Two" });
    const second = await app.reload();
    second.reorder("b", "a");
    second.note("a").remove.mutate();
    const third = await second.reload();

    await third.reconnect();

    const lines = third.server.writes.map(({ line }) => line);
    expect(lines).toEqual(["PATCH /notes/b", "POST /folders", "PATCH /notes", "DELETE /notes/a"]);
  });

  test.each([false, true])("when the clock jumps back a day between two saves (reload: %s)", async (reloads) => {
    let app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").rename("Earlier");
    await app.settle();
    app.clock.jump(-DAY);
    if (reloads) app = await app.reload();
    app.note("a").rename("Later");

    const reloaded = await app.reload();
    expect(reloaded.note("a").title).toBe("Later");
    await reloaded.reconnect();

    expect(reloaded.server.writes.map(({ body }) => body.title)).toEqual(["Earlier", "Later"]);
  });

  test("past the tenth and the hundredth", async () => {
    const app = await openApp({ notes });
    const titles = Array.from({ length: 120 }, (_, index) => `Take ${index}`);
    app.network.goOffline();
    for (const title of titles) app.note("a").rename(title);

    const reloaded = await app.reload();
    await reloaded.reconnect();

    expect(reloaded.server.writes.map(({ body }) => body.title)).toEqual(titles);
  });

  test("when focus and online fire together while the first request is slow", async () => {
    const app = await openApp({ notes });
    const slow = app.server.holdNextAnswer();
    app.note("a").rename("One");
    app.note("b").rename("Two");
    await app.settle();

    app.network.goOffline();
    app.network.goOnline();
    app.browser.focus();
    app.outbox.resume();
    await app.settle();
    expect(app.server.writes).toHaveLength(1);

    slow.release();
    await app.settle();
    expect(app.server.writes.map(({ body }) => body.title)).toEqual(["One", "Two"]);
  });
});
