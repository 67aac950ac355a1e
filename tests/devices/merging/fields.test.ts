// @vitest-environment happy-dom
import { describe, expect, test, vi } from "vitest";
import { GET, openDocuments, TEXT } from "./documents";

describe.each([{ persister: {} }, { persister: false as const }])("with persister: $persister", (options) => {
  test("a title fixed offline erases no text that was written elsewhere", async () => {
    const app = await openDocuments({ ...options, save: { networkMode: "online" } });
    app.network.goOffline();
    app.a.change({ title: "Fixed" });
    app.elsewhere({ body: "Written elsewhere", version: 2 });
    await app.settle();

    await app.reconnect();

    expect(app.stored).toMatchObject({ title: "Fixed", body: "Written elsewhere" });
    expect(app.a).toMatchObject({ title: "Fixed", body: "Written elsewhere", state: "confirmed" });
    expect(app.sent).toMatchObject([{ version: 2 }]);
  });

  test("what a merger returns is shown and sent, with theirs as `previous`", async () => {
    const app = await openDocuments(options);
    app.elsewhere({ body: "one two three four FIVE", tags: ["x", "theirs"] });
    const answer = app.server.holdNextRequest();
    app.a.change({ body: "ONE two three four five", tags: ["mine"] });
    await app.settle();

    const changes = { body: "ONE two three four FIVE", tags: ["theirs", "mine"] };
    expect([app.a.body, app.outbox.writes[0].changes]).toEqual([changes.body, changes]);
    expect(app.sent).toMatchObject([{ changes, previous: { body: "one two three four FIVE", tags: ["x", "theirs"] } }]);
    answer.release();
    await app.settle();
    expect(app.stored).toMatchObject(changes);
  });

  test("a write with nothing left to send is confirmed without a request", async () => {
    const onSuccess = vi.fn();
    const app = await openDocuments({ ...options, save: { onSuccess } });
    app.elsewhere({ title: "Same" });

    await app.clock.until(app.a.edit({ title: "Same" }).save.mutateAsync());

    expect([app.server.writes, app.a.state, onSuccess.mock.calls.length]).toEqual([[], "confirmed", 1]);
  });

  test("a refetch that lands while the user types doesn't move the base", async () => {
    const app = await openDocuments(options);
    app.a.edit({ body: "ONE two three four five" });
    app.elsewhere({ body: "one two three four FIVE" });
    await app.refetch();

    app.a.save.mutate();
    await app.settle();

    expect(app.stored.body).toBe("ONE two three four FIVE");
  });

  test.each([409, 412])("a %i leads to a new fetch and merge, under a new id", async (status) => {
    const app = await openDocuments(options);
    const request = app.server.holdNextRequest();
    app.a.change({ likes: 1 });
    await app.settle();
    app.elsewhere({ likes: 5 });
    app.server.refuseNext(status);

    request.release();
    await app.settle();

    expect([app.stored.likes, app.a.state]).toEqual([6, "confirmed"]);
    expect(new Set(app.sent.map(({ id }) => id)).size).toBe(2);
  });

  test("after five 412s in a row the write fails and is kept, and a retry gets five more", async () => {
    const app = await openDocuments(options);
    const relent = app.server.refuseAll(412);
    app.a.change({ title: "Mine" });
    await app.clock.advance(1000);

    expect([app.sent.length, app.a.title, app.a.state, app.a.$sync.error.status]).toEqual([5, "Mine", "failed", 412]);
    app.outbox.writes[0].retry();
    await app.clock.advance(1000);
    expect(new Set(app.sent.map(({ id }) => id)).size).toBe(10);
    relent();
    app.a.save.mutate();
    await app.settle();
    expect([app.stored.title, app.outbox.writes]).toEqual(["Mine", []]);
  });
});

test("a merged write is stored: a reload shows it, and doesn't merge it again", async () => {
  const app = await openDocuments();
  app.elsewhere({ likes: 10 });
  app.server.holdNextRequest();
  app.a.change({ likes: 1 });
  await app.settle();
  app.network.goOffline();

  const reloaded = await app.reload();
  expect(reloaded.a.likes).toBe(11);
  await reloaded.reconnect();

  expect(app.stored.likes).toBe(11);
});

test("a field that was changed and changed back takes theirs", async () => {
  const app = await openDocuments({ save: { coalesce: true } });
  app.network.goOffline();
  app.a.change({ title: "Second thoughts" });
  app.a.change({ title: "Plan" });
  app.elsewhere({ title: "Theirs" });

  await app.reconnect();

  expect([app.a.title, app.a.state, app.server.writes]).toEqual(["Theirs", "confirmed", []]);
});

test("a mutation with no strategy fetches nothing and overwrites, as before", async () => {
  const app = await openDocuments();
  app.elsewhere({ title: "Theirs" });

  app.a.edit({ title: "Mine" }).saveBlindly.mutate();
  await app.settle();

  expect([app.stored.title, app.server.reads.filter((line) => line.startsWith(GET))]).toEqual(["Mine", []]);
});

test("a write that was saved before the app had a strategy is merged too", async () => {
  const before = await openDocuments({ save: { conflictStrategy: undefined, networkMode: "online" } });
  before.network.goOffline();
  before.a.change({ body: "ONE two three four five" });
  before.elsewhere({ body: "one two three four FIVE" });

  const after = await before.reload({ save: {} });
  await after.reconnect();

  expect(after.stored.body).toBe("ONE two three four FIVE");
});

test("the copy leaves out a failed write that it passes", async () => {
  const app = await openDocuments({ client: { errorStrategy: "keep" } });
  app.server.refuseNext(422);
  app.a.edit({ title: "Refused" }).saveBlindly.mutate();
  await app.settle();

  app.a.change({ likes: 1 });
  await app.settle();

  expect(app.stored).toMatchObject({ title: "Plan", likes: 1 });
});

test("`classifyError` has the last word on a 409", async () => {
  const app = await openDocuments({ client: { outbox: { classifyError: () => "fail" } } });
  app.server.refuseAll(409);

  app.a.change({ title: "Taken" });
  await app.settle();

  expect([app.sent.length, app.a.title, app.a.state]).toEqual([1, "Plan", "failed"]);
});

describe("an error of `fetchLatest`", () => {
  test("waits if it is an outage, with a growing pause, and counts no attempt", async () => {
    const app = await openDocuments();
    const relent = app.server.refuseAll(503, GET);
    app.a.change({ likes: 1 });
    await app.clock.advance(60_000);

    expect(app.server.reads.filter((line) => line.startsWith(GET)).length).toBeLessThan(9);
    expect([app.outbox.status, app.outbox.writes[0].attempts]).toEqual(["waiting", 0]);
    app.elsewhere({ likes: 5 });
    relent();
    await app.clock.advance(30_000);
    expect(app.stored.likes).toBe(6);
  });

  test("holds the outbox if the login has expired", async () => {
    const app = await openDocuments();
    app.server.expireLogin();
    app.a.change({ likes: 1 });
    await app.settle();
    expect(app.outbox.status).toBe("held");

    app.network.logIn();
    app.outbox.resume();
    await app.settle();

    expect(app.stored.likes).toBe(1);
  });

  test("fails the write under its `errorStrategy` if it is a refusal", async () => {
    const app = await openDocuments();
    app.server.refuseNext(403, GET);

    app.a.change({ body: "Mine" });
    await app.settle();

    expect([app.a.body, app.a.$sync.error.status, app.sent]).toEqual([TEXT, 403, []]);
  });

  test("never confirms the write, whatever `classifyError` says", async () => {
    const app = await openDocuments({ client: { outbox: { classifyError: () => "confirm" } } });
    app.server.refuseNext(400, GET);

    app.a.change({ body: "Mine" });
    await app.settle();

    expect([app.a.body, app.a.state]).toEqual(["Mine", "failed"]);
  });
});

test.each([
  ["the timeout", { timeout: 10_000 }, () => {}],
  ["retry()", {}, (write: any) => write.retry()],
])("%s gives up on a `fetchLatest` that hangs", async (_, outbox, act) => {
  const app = await openDocuments({ client: { outbox } });
  app.server.holdNextAnswer(GET);
  app.a.change({ likes: 1 });
  await app.clock.advance(10_001);

  act(app.outbox.writes[0]);
  await app.clock.advance(2000);

  expect(app.stored.likes).toBe(1);
});

test("a record that was fetched before the connection dropped is not trusted hours later", async () => {
  const app = await openDocuments({
    save: { networkMode: "online" },
    strategy: (api, id) => ({
      fetchLatest: async () => {
        const record = await api.get(`/notes/${id()}`);
        if (record.likes === 0) app.network.goOffline();
        return record;
      },
    }),
  });
  app.a.change({ likes: 1 });
  await app.settle();
  app.elsewhere({ likes: 5 });

  await app.reconnect();

  expect(app.stored.likes).toBe(6);
});

test("`canSend` is asked before `fetchLatest`, once for both requests", async () => {
  const canSend = vi.fn(async () => canSend.mock.calls.length > 1);
  const app = await openDocuments({ client: { outbox: { canSend } } });
  app.a.change({ likes: 1 });
  await app.settle();
  expect(app.server.reads).toEqual(["GET /notes"]);

  app.outbox.resume();
  await app.settle();

  expect([app.stored.likes, canSend.mock.calls.length]).toEqual([1, 2]);
});
