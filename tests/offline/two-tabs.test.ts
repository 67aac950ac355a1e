// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { openApp } from "../support/app";
import { HOUR, MINUTE, SECOND } from "../support/clock";

const notes = ["a", "b"].map((id) => ({ id, title: "Draft" }));

test("without Web Locks, a write that one tab has out is sent by another only after a while", async () => {
  const app = await openApp({ notes, without: ["locks"] });
  const other = await app.openTab();
  app.server.holdNextAnswer();

  app.note("a").rename("Final");
  await app.settle();
  expect(app.server.writes).toHaveLength(1);

  await app.close();
  await other.clock.advance(MINUTE);
  expect(other.outbox.writes).toEqual([]);
  expect(app.server.applied).toHaveLength(1);
});

describe("a write with persist: false", () => {
  test("is waited for in every tab, if it creates what a stored write needs", async () => {
    const app = await openApp({ notes, createFolder: { persist: false, retry: 1 } });
    await app.openTab();
    app.server.refuseNext(500);
    const folder = app.createFolder({ name: "Secret" });
    app.note("a").moveTo(folder.id);

    await app.clock.advance(MINUTE);

    expect(app.server.row("notes", "a")).toMatchObject({ folderId: folder.id });
  });
});

test("two tabs come to rest when a plain query that both hold passes maxAge", async () => {
  const app = await openApp({ persister: { maxAge: HOUR } });
  app.queryClient.setQueryData(["settings"], "Old");
  await app.clock.advance(SECOND);
  await app.openTab();
  await app.clock.advance(2 * HOUR);
  app.queryClient.setQueryData(["profile"], "Ann");
  await app.clock.advance(SECOND);

  const meter = app.disk.measure();
  await app.clock.advance(10 * SECOND);

  expect(meter.commits.length).toBe(0);
});

test("a commit that aborts doesn't make its tab drop what another tab stores next", async () => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  app.disk.commitError = "UnknownError";
  app.server.put("notes", { id: "long", body: "x".repeat(10_000) });
  await app.refetch();
  app.disk.commitError = undefined;

  app.server.put("notes", { id: "c", title: "Read in the other tab" });
  await app.clock.until(other.store.notes.byId.prefetch("c"));
  await app.clock.advance(MINUTE);
  for (let count = 0; count < 40; count++) {
    app.note("b").type(`Text ${count}`);
    await app.settle();
  }
  await app.clock.advance(MINUTE);
  app.network.goOffline();
  await other.close();

  expect((await app.reload()).note("c")?.title).toBe("Read in the other tab");
});

test("a refusal that couldn't be stored still stands after another tab has counted more attempts", async () => {
  const app = await openApp({ notes });
  const answer = app.server.holdNextAnswer();
  app.server.refuseNext(422);
  app.note("a").type("Refused");
  await app.settle();
  app.disk.commitError = "UnknownError";
  answer.release();
  await app.settle();
  app.page.freeze();
  app.disk.commitError = undefined;
  app.network.reachable = false;
  const other = await app.openTab();
  expect(other.outbox.writes).toMatchObject([{ status: "queued", attempts: 2 }]);
  await other.close();
  app.network.reachable = true;

  app.page.thaw();
  await app.clock.advance(MINUTE);

  expect(app.server.writes).toHaveLength(1);
  expect((await app.reload()).outbox.writes).toMatchObject([{ status: "failed" }]);
});

test("a write whose create another tab discards is listed as rejected, though it never waited", async () => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  app.server.holdNextAnswer();
  app.note("a").rename("Slow");
  app.createNote({ id: "c", title: "New" });
  await app.settle();
  other.note("c").rename("Typed");
  await other.settle();

  app.outbox.writes[1].discard();
  await app.settle();

  expect(other.outbox.rejected).toMatchObject([{ changes: { title: "Typed" } }]);
});
