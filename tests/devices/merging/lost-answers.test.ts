// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { GET, openDocuments, type Documents, type Options } from "./documents";

/** One like is merged with ten others, on a server with no idempotency keys, and no clear answer comes. */
async function sendUnanswered(isApplied: boolean, options: Options = {}) {
  const app = await openDocuments({ ...options, save: { networkMode: "online", ...options.save } });
  app.elsewhere({ likes: 10 });
  if (isApplied) app.server.loseNextAnswer();
  else app.server.refuseNext(503);
  app.a.change({ likes: 1 });
  await app.settle();
  app.network.goOffline();
  return app;
}

/** Fails the write, by refusing its next `fetchLatest`. */
async function failIt(app: Documents) {
  app.server.refuseNext(403, GET);
  await app.reconnect();
  app.network.goOffline();
  return app;
}

const keep = { save: { errorStrategy: "keep" } };
const courses: [string, Options, number, (app: Documents) => Promise<Documents>][] = [
  ["nothing", {}, 1, async (app) => app],
  ["a reload", {}, 1, (app) => app.reload()],
  ["a failure and retry()", keep, 1, async (app) => ((await failIt(app)).outbox.writes[0].retry(), app)],
  ["a rejection and retry()", {}, 1, async (app) => ((await failIt(app)).outbox.rejected[0].retry(), app)],
  ["a later save", {}, 2, async (app) => (app.a.change({ likes: 12 }), app)],
  [
    "a later save that takes it over",
    keep,
    2,
    async (app) => ((await failIt(app)).a.change({ likes: 12 }), app.reload()),
  ],
  [
    "a later save, and its own discard",
    {},
    2,
    async (app) => (app.a.change({ likes: 12 }), app.outbox.writes[0].discard(), app.reload()),
  ],
  [
    "its discard under an unsaved edit",
    {},
    2,
    async (app) => (app.a.edit({ likes: 12 }), app.outbox.writes[0].discard(), app.a.save.mutate(), app),
  ],
];

describe.each(courses)("a merged request with no clear answer, and then %s", (_, options, likes, goOn) => {
  test.each([true, false])("counts once (applied: %s)", async (isApplied) => {
    const app = await goOn(await sendUnanswered(isApplied, options));

    await app.reconnect();

    expect([app.stored.likes, app.a.likes, app.outbox.writes]).toEqual([10 + likes, 10 + likes, []]);
  });

  test("is a conflict if the server shows something else", async () => {
    const app = await goOn(await sendUnanswered(true, options));
    app.elsewhere({ likes: 20 });

    await app.reconnect();

    expect([app.stored.likes, app.a.$sync.conflict.fields]).toEqual([
      20,
      { likes: { base: 10, mine: 10 + likes, theirs: 20 } },
    ]);
  });
});

test("a write that the server shows is confirmed with no second request", async () => {
  const app = await sendUnanswered(true);

  await app.reconnect();

  expect([app.sent.length, app.a.state]).toEqual([1, "confirmed"]);
});

test("a page that dies with its request out leaves the same doubt", async () => {
  const app = await openDocuments();
  app.server.holdNextAnswer();
  app.a.change({ likes: 1 });
  await app.close();
  app.elsewhere({ likes: 5 });

  const next = await app.openTab();

  expect([next.stored.likes, next.a.$sync.conflict.fields.likes.theirs]).toEqual([5, 5]);
});

test("a page that dies during `fetchLatest` has sent nothing", async () => {
  const app = await openDocuments();
  app.server.holdNextAnswer(GET);
  app.a.change({ likes: 1 });
  await app.close();
  app.elsewhere({ likes: 5 });

  expect((await app.openTab()).stored.likes).toBe(6);
});

test("once the server is seen to lack it, the write goes on as if untried", async () => {
  const app = await sendUnanswered(false);
  const request = app.server.holdNextRequest();
  await app.reconnect();
  app.elsewhere({ likes: 20 });
  app.server.refuseNext(412);

  request.release();
  await app.settle();

  expect(app.stored.likes).toBe(21);
});

test.each([
  ["nothing", {}, 1],
  ["another field", { title: "Theirs" }, 2],
  ["only a plain field", { version: 2 }, 2],
])("the id is kept only while the whole copy is unchanged: %s changed", async (_, changes, ids) => {
  const first = await sendUnanswered(false, { keys: true });
  first.elsewhere(changes);

  const app = await first.reload();
  await app.reconnect();

  expect([new Set(app.sent.map(({ id }) => id)).size, app.stored.likes, app.server.mismatches]).toEqual([ids, 11, []]);
  expect(app.stored).toMatchObject(changes);
});

test("the doubt that a save took over goes through `migrate`", async () => {
  const first = await failIt(await sendUnanswered(true, keep));
  first.a.change({ likes: 12 });
  first.elsewhere({ likes: 1100 });
  const scale = (values: any) => ("likes" in values ? { ...values, likes: values.likes * 100 } : values);
  const migrate = (item: any) =>
    item.kind === "record"
      ? { ...item, data: scale(item.data) }
      : { ...item, changes: scale(item.changes), previous: scale(item.previous) };

  const app = await first.reload({ persister: { version: 2, migrate } });
  await app.reconnect();

  expect([app.stored.likes, app.outbox.writes]).toEqual([1200, []]);
});

test("a 409 to the browser's own repeat doesn't merge the change twice", async () => {
  let calls = 0;
  const mutationFn = (_, { write }) => {
    const row = app.server.put("notes", { id: "a", ...write.changes });
    if (++calls === 1) throw Object.assign(new Error("In progress"), { status: 409 });
    return row;
  };
  const app = await openDocuments({ save: { mutationFn } });
  app.a.change({ likes: 1 });
  await app.settle();
  await app.clock.advance(3000);
  expect(app.stored.likes).toBe(1);
});

test("a request whose claim was never committed leaves no doubt", async () => {
  const app = await openDocuments();
  const answer = app.server.holdNextAnswer(GET);
  app.a.change({ likes: 1 });
  await app.settle();
  app.elsewhere({ likes: 10 });
  const commits = app.disk.holdCommits();
  answer.release();
  await app.settle();
  app.disk.closeConnections();
  commits.release();
  await app.settle();
  await app.clock.advance(5000);
  expect([app.stored.likes, app.a.state]).toEqual([11, "confirmed"]);
});

test("a dead page's request that lands after the next page has looked is still counted once", async () => {
  const first = await openDocuments();
  const slow = first.server.holdNextRequest();
  first.a.change({ likes: 1 });
  await first.close();
  const repeat = first.server.holdNextRequest();
  const app = await first.openTab();
  slow.release();
  app.elsewhere({ likes: 5 });
  app.server.refuseNext(412);

  repeat.release();
  await app.settle();

  expect([app.stored.likes, app.a.$sync.conflict.fields]).toEqual([5, { likes: { base: 0, mine: 1, theirs: 5 } }]);
});

test("a write whose answer was lost still takes the place of the refused one that it was made on", async () => {
  const app = await openDocuments({ save: { errorStrategy: "keep" } });
  const request = app.server.holdNextRequest();
  app.a.change({ body: "one two FIRST three four five" });
  await app.settle();
  app.a.change({ body: "one two FIRST SECOND four five" });
  app.server.refuseNext(422);
  app.server.loseNextAnswer(({ body }) => body?.body.includes("SECOND"));
  request.release();
  await app.clock.advance(60_000);

  app.outbox.writes[0]?.retry();
  await app.settle();

  expect([app.stored.body, app.a.$sync.conflict]).toEqual(["one two FIRST SECOND four five", null]);
});
