// @vitest-environment happy-dom
import { describe, expect, test, vi } from "vitest";
import { openApp, type App } from "../support/app";
import { openBrowser } from "../support/browser";
import { MINUTE, track } from "../support/clock";
import { openPage } from "../support/lifecycle";

const notes = ["a", "b"].map((id) => ({ id, title: "Draft" }));

/** So many saves that the log no longer reaches back to where a sleeping tab stopped. */
async function workForAWhile(app: App) {
  for (let count = 0; count < 40; count++) {
    app.note("b").togglePin();
    await app.settle();
  }
  await app.clock.advance(MINUTE);
}

describe("a tab that slept for long", () => {
  test("doesn't bring back a backlog that another tab has sent", async () => {
    const sleeper = await openPage(openBrowser({ notes }));
    const other = await sleeper.openTab();
    other.network.goOffline();
    for (let count = 1; count <= 80; count++) sleeper.note("a").type(`Text ${count}`);
    await sleeper.settle();
    await sleeper.fire("freeze");
    await other.reconnect();
    await other.clock.advance(MINUTE);
    expect(other.server.writes).toHaveLength(80);

    await sleeper.fire("resume");
    await other.clock.advance(MINUTE);

    expect.soft(other.server.mismatches.length).toBe(0);
    expect(other.server.writes.length).toBe(80);
  });

  test("doesn't bring back what it saved as it was left", async () => {
    const sleeper = await openPage(openBrowser({ notes }));
    const other = await sleeper.openTab();
    sleeper.on("pagehide", () => sleeper.note("a").type("Old"));
    await sleeper.fire("pagehide", "freeze");
    await workForAWhile(other);
    other.note("a").type("New");
    await workForAWhile(other);

    await sleeper.fire("resume", "pageshow");
    await other.clock.advance(MINUTE);

    expect.soft(other.note("a").body).toBe("New");
    expect(other.server.writes.flatMap(({ body }) => body.body ?? [])).toEqual(["Old", "New"]);
  });

  test("doesn't bring back the write whose request it lost", async () => {
    const sleeper = await openApp({ notes });
    sleeper.server.loseNextAnswer();
    const answer = sleeper.server.holdNextAnswer();
    sleeper.note("a").type("Old");
    await sleeper.settle();
    sleeper.page.freeze();
    answer.release();
    const other = await sleeper.openTab();
    other.note("a").type("New");
    await other.clock.advance(MINUTE);
    await workForAWhile(other);

    sleeper.page.thaw();
    await other.clock.advance(MINUTE);

    expect.soft(other.note("a").body).toBe("New");
    expect(other.server.writes.flatMap(({ body }) => body.body ?? [])).toEqual(["Old", "Old", "New"]);
  });

  test("doesn't take a refused write for a confirmed one", async () => {
    const sleeper = await openPage(openBrowser({ notes }));
    const other = await sleeper.openTab();
    other.network.goOffline();
    const saved = track(sleeper.note("a").edit({ title: "Final" }).update.mutateAsync());
    await sleeper.settle();
    await sleeper.fire("freeze");
    other.server.refuseNext(422);
    await other.reconnect();
    other.outbox.rejected[0].discard();
    await workForAWhile(other);

    await sleeper.fire("resume");

    expect(sleeper.note("a").title).toBe("Draft");
    expect(saved.status).toBe("rejected");
  });
});

test("a refusal is listed as rejected when the tab that saved the write is frozen and never wakes", async () => {
  const onError = vi.fn();
  const saver = await openApp({ notes, updateNote: { onError, networkMode: "online" } });
  saver.network.goOffline();
  saver.note("a").rename("An hour of work");
  await saver.settle();
  saver.page.freeze();
  const other = await saver.openTab();
  other.server.refuseNext(422);
  await other.reconnect();
  await other.clock.advance(MINUTE);
  saver.crash();

  const reloaded = await other.reload();

  expect(reloaded.note("a").title).toBe("Draft");
  expect(onError.mock.calls.length + reloaded.outbox.rejected.length).toBe(1);
});

test("a write that waits for the onMutate of a closed tab goes, though this tab was frozen meanwhile", async () => {
  const app = await openPage(openBrowser({ notes }));
  const saver = await app.openTab({ updateNote: { onMutate: () => new Promise(() => {}) } });
  saver.note("a").rename("Final");
  await app.settle();
  await app.fire("freeze");
  await saver.close();

  await app.fire("resume");
  app.note("b").togglePin();
  await app.clock.advance(10 * MINUTE);

  expect(app.server.applied).toHaveLength(2);
});

test.each([false, true])(
  "a hold ends in a tab that slept while another logged in and sent the write (for long: %s)",
  async (isLong) => {
    const sleeper = await openPage(openBrowser({ notes }));
    sleeper.server.expireLogin();
    sleeper.note("a").rename("One");
    await sleeper.settle();
    await sleeper.fire("freeze");
    sleeper.network.logIn();
    const other = await sleeper.openTab();
    if (isLong) await workForAWhile(other);
    await other.close();
    await sleeper.fire("resume");

    sleeper.note("a").rename("Two");
    await sleeper.clock.advance(MINUTE);

    expect([sleeper.outbox.status, sleeper.server.row("notes", "a")!.title]).toEqual(["idle", "Two"]);
  },
);

test.each([
  ["at once", async () => {}],
  ["long ago", workForAWhile],
])("a new note leaves the list of a tab that slept while it was deleted %s", async (_, work) => {
  const sleeper = await openPage(openBrowser({ notes }), { client: { invalidationStrategy: "none" } });
  const other = await sleeper.openTab();
  sleeper.createNote({ id: "c", title: "New" });
  await sleeper.settle();
  await sleeper.fire("freeze");

  other.note("c").remove.mutate();
  await other.settle();
  await work(other);
  await sleeper.fire("resume");

  expect(sleeper.titles).toEqual(["Draft", "Draft"]);
});

test("a list that isn't stored keeps a new note when its tab has slept for long", async () => {
  const options = { client: { invalidationStrategy: "none" }, allNotes: { persist: false } };
  const sleeper = await openPage(openBrowser({ notes }), options);
  const other = await sleeper.openTab();
  sleeper.createNote({ id: "c", title: "New" });
  await sleeper.settle();
  await sleeper.fire("freeze");

  await workForAWhile(other);
  await sleeper.fire("resume");

  expect(sleeper.titles).toEqual(["Draft", "Draft", "New"]);
});

describe("a new note in a sleeper's stored list and in its unstored one", () => {
  async function sleepWhile(unstored: "allNotes" | "folderNotes", change: (other: any) => void) {
    const options = { client: { invalidationStrategy: "none" }, [unstored]: { persist: false } };
    const sleeper = await openPage(openBrowser({ notes, folders: [{ id: "f" }] }), options);
    const other = await sleeper.openTab();
    sleeper.show(() => sleeper.folder("f").notes.useQuery());
    await sleeper.settle();
    sleeper.createNote({ id: "c", title: "New", folderId: "f" });
    await sleeper.settle();
    await sleeper.fire("freeze");
    change(other);
    await other.settle();
    await workForAWhile(other);
    await sleeper.fire("resume");
    return sleeper;
  }

  test("leaves when it was deleted long ago", async () => {
    const sleeper = await sleepWhile("folderNotes", (other) => other.note("c").remove.mutate());

    expect(sleeper.titles).toEqual(["Draft", "Draft"]);
  });

  test("stays when only the stored list was removed", async () => {
    const sleeper = await sleepWhile("allNotes", (other) =>
      other.queryClient.removeQueries({ queryKey: other.folder("f").notes.getQueryKey() }),
    );

    expect(sleeper.titles).toEqual(["Draft", "Draft", "New"]);
  });
});

test("a sender that was frozen ignores its old refusal, once another tab has got the write through", async () => {
  const [onSuccess, onError] = [vi.fn(), vi.fn()];
  const sleeper = await openApp({ notes, updateNote: { onSuccess, onError } });
  const other = await sleeper.openTab();
  const answer = sleeper.server.holdNextAnswer();
  sleeper.server.refuseNext(500);
  sleeper.note("a").rename("Final");
  await sleeper.settle();
  sleeper.page.freeze();
  answer.release();
  await other.clock.advance(MINUTE);

  sleeper.page.thaw();
  await other.clock.advance(MINUTE);

  expect([onSuccess.mock.calls.length, onError.mock.calls.length]).toEqual([1, 0]);
  expect(sleeper.note("a")).toMatchObject({ title: "Final", state: "confirmed" });
});

test("a tab that wakes to a create's id doesn't put a deleted entity back into a failed batch", async () => {
  const notes = [{ id: 1 }, { id: 2 }];
  const app = await openApp({ ids: "server", notes, reorder: { errorStrategy: "keep" } });
  const sleeper = await app.openTab();
  app.network.goOffline();
  const { id } = sleeper.createNote({ title: "New" });
  sleeper.reorder(1, id, 2);
  await app.settle();
  sleeper.page.freeze();
  app.server.refuseNext(422);
  await app.reconnect();
  app.outbox.writes[0].retry();
  await app.settle();
  app.outbox.rejected[0].retry();
  await app.settle();
  app.note(1).remove.mutate();
  await app.settle();

  sleeper.page.thaw();
  await app.settle();

  expect([app, sleeper].map(({ outbox }) => outbox.writes[0].entityIds)).toEqual([
    [101, 2],
    [101, 2],
  ]);
});
