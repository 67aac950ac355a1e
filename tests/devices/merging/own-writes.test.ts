// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { GET, openDocuments, TEXT } from "./documents";

const MINE = "ONE two three four five";
const THEIRS = "one two THREE four five";

describe("typing on while a merge is out", () => {
  const moments = { fetchLatest: GET, "the request": "PATCH" };
  const cases = Object.entries(moments).flatMap(([moment, line]) =>
    [true, false].flatMap((isSaved) => [true, false].map((coalesce) => ({ moment, line, isSaved, coalesce }))),
  );

  test.each(cases)("during $moment (saved: $isSaved, coalesce: $coalesce)", async ({ line, isSaved, coalesce }) => {
    const app = await openDocuments({ save: { coalesce } });
    app.elsewhere({ body: THEIRS });
    const answer = app.server.holdNextAnswer(line);
    app.a.change({ body: MINE });
    await app.settle();

    app.a.edit({ body: `${app.a.body} six` });
    if (isSaved) app.a.save.mutate();
    answer.release();
    await app.settle();
    app.a.save.mutate();
    await app.settle();

    const both = "ONE two THREE four five six";
    expect([app.stored.body, app.a.body, app.a.state]).toEqual([both, both, "confirmed"]);
    const sinceSeen = app.bodies.slice(app.bodies.findIndex((body) => body?.includes("THREE")));
    expect(sinceSeen.filter((body) => !body.includes("THREE"))).toEqual([]);
  });

  test.each([true, false])("in another tab than the one that merges (saved: %s)", async (isSaved) => {
    const app = await openDocuments();
    const other = await app.openTab();
    app.trim();
    app.elsewhere({ body: THEIRS });
    const answer = app.server.holdNextAnswer(GET);
    app.a.change({ body: `${MINE} ` });
    await app.settle();

    other.a.edit({ body: `${MINE} six` });
    if (isSaved) other.a.save.mutate();
    answer.release();
    await app.settle();
    other.a.save.mutate();
    await app.settle();

    const both = "ONE two THREE four five six";
    expect([app.stored.body, app.a.body, other.a.body]).toEqual([both, both, both]);
  });

  test("over the very words that they changed, which is a conflict", async () => {
    const app = await openDocuments();
    app.elsewhere({ body: THEIRS });
    const answer = app.server.holdNextAnswer(GET);
    app.a.change({ body: MINE });
    await app.settle();

    app.a.change({ body: "ONE two 3 four five" });
    answer.release();
    await app.settle();

    expect(app.a.$sync.conflict.fields).toEqual({
      body: { base: MINE, mine: "ONE two 3 four five", theirs: "ONE two THREE four five" },
    });
  });
});

test("a backlog shows their text as soon as its first write is merged", async () => {
  const app = await openDocuments();
  app.network.goOffline();
  for (const word of ["six", "seven", "eight"]) app.a.change({ body: `${app.a.body} ${word}` });
  app.elsewhere({ body: THEIRS });
  const request = app.server.holdNextRequest();

  await app.reconnect();
  expect(app.a.body).toBe(`${THEIRS} six seven eight`);
  request.release();
  await app.settle();

  expect(app.stored.body).toBe(`${THEIRS} six seven eight`);
});

test("a tab that slept through a merge shows what was sent, not what was saved", async () => {
  const app = await openDocuments({ save: { fromResult: undefined, invalidationStrategy: "none" } });
  const sleeper = await app.openTab();
  app.elsewhere({ likes: 10 });
  const answer = app.server.holdNextAnswer(GET);
  app.a.change({ likes: 1 });
  await app.settle();
  sleeper.page.freeze();

  answer.release();
  await app.settle();
  sleeper.page.thaw();
  await app.settle();

  expect([app.a.likes, sleeper.a.likes, (await app.reload()).a.likes]).toEqual([11, 11, 11]);
});

describe("on a server that trims what it is sent", () => {
  test.each([true, false])("a backlog is no conflict (reloaded in between: %s)", async (reloads) => {
    let app = await openDocuments();
    app.trim();
    app.network.goOffline();
    app.a.change({ title: "New ", body: `${TEXT} ` });
    app.a.change({ title: "New plan", body: `${TEXT} six` });
    await app.settle();
    let fetches = 0;
    if (reloads) app.server.holdNextRequest(({ line }) => line.startsWith(GET) && ++fetches === 2);

    await app.reconnect();
    if (reloads) app = await app.reload();

    expect(app.stored).toMatchObject({ title: "New plan", body: `${TEXT} six` });
    expect(app.a.state).toBe("confirmed");
  });

  test.each(["save", "saveBlindly"])("nor is an edit that is unsaved when %s is answered", async (mutation) => {
    const app = await openDocuments();
    app.trim();
    const answer = app.server.holdNextAnswer();
    app.a.edit({ title: "New " })[mutation].mutate();
    await app.settle();
    app.a.edit({ title: "New plan" });
    answer.release();
    await app.settle();

    app.a.save.mutate();
    await app.settle();

    expect([app.stored.title, app.a.state]).toEqual(["New plan", "confirmed"]);
  });

  test("nor an edit of a note whose create was trimmed", async () => {
    const app = await openDocuments();
    app.trim();
    app.network.goOffline();
    const note = app.store.create.mutate({ title: "New " });
    note.change({ title: "New note" });

    await app.reconnect();

    expect([app.server.row("notes", note.id)!.title, note.state]).toEqual(["New note", "confirmed"]);
  });

  test("nor a save that another tab stores just as the answer comes", async () => {
    const app = await openDocuments();
    const other = await app.openTab();
    app.trim();
    const answer = app.server.holdNextAnswer();
    app.a.change({ title: "New " });
    await app.settle();
    app.browser.channels.dropping = true;
    other.a.change({ title: "New plan" });
    await app.settle();

    answer.release();
    await app.settle();

    expect([app.stored.title, app.a.state]).toEqual(["New plan", "confirmed"]);
  });
});

describe("a write starts where the one before it did, if that", () => {
  async function twoWrites(options = {}) {
    const app = await openDocuments(options);
    const request = app.server.holdNextRequest();
    app.a.change({ title: "First", likes: 1 });
    await app.settle();
    app.a.change({ title: "Second", likes: 2 });
    await app.settle();
    return { app, request };
  }

  test.each(["rollback", "keep"])("was refused under %s", async (errorStrategy) => {
    const { app, request } = await twoWrites({ save: { errorStrategy } });
    app.server.refuseNext(422);
    app.elsewhere({ likes: 10 });

    request.release();
    await app.settle();

    expect(app.stored).toMatchObject({ title: "Second", likes: 12 });
  });

  test("was discarded", async () => {
    const app = await openDocuments();
    app.network.goOffline();
    app.a.change({ title: "First", likes: 1 });
    app.a.change({ title: "Second", likes: 2 });
    await app.settle();
    app.outbox.writes[0].discard();
    app.elsewhere({ likes: 10 });

    const reloaded = await app.reload();
    await reloaded.reconnect();

    expect(app.stored).toMatchObject({ title: "Second", likes: 12 });
  });

  test("was rolled back while the edit was unsaved", async () => {
    const app = await openDocuments();
    const request = app.server.holdNextRequest();
    app.a.change({ title: "First" });
    await app.settle();
    app.a.edit({ title: "Second" });
    app.server.refuseNext(422);
    request.release();
    await app.settle();

    app.a.save.mutate();
    await app.settle();

    expect(app.stored.title).toBe("Second");
  });

  test.each([true, false])("was coalesced (already stored: %s)", async (isStored) => {
    const app = await openDocuments({ save: { coalesce: true } });
    app.network.goOffline();
    app.a.change({ title: "First", likes: 1 });
    if (isStored) await app.settle();
    app.a.change({ likes: 2 });
    await app.settle();
    app.elsewhere({ likes: 10 });
    expect(app.outbox.writes).toHaveLength(1);

    await app.reconnect();

    expect(app.sent).toMatchObject([{ changes: { title: "First", likes: 12 } }]);
  });

  test("had failed, and was taken over by the save", async () => {
    const app = await openDocuments({ save: { errorStrategy: "keep" } });
    app.server.refuseNext(422);
    app.a.change({ title: "First", likes: 1 });
    await app.settle();
    app.elsewhere({ likes: 10 });

    app.a.change({ likes: 2 });
    await app.settle();

    expect([app.stored.title, app.stored.likes, app.outbox.writes]).toEqual(["First", 12, []]);
  });
});

test.each([
  ["in order", [0, 1, 2], []],
  ["from the last", [2, 1, 0], []],
  ["but for one that is discarded", [0, 2], [1]],
])("a rejected backlog that is retried %s arrives once", async (_, retried, discarded) => {
  const app = await openDocuments();
  app.network.goOffline();
  for (const likes of [1, 2, 3]) app.a.change({ likes, title: `Title ${likes}` });
  await app.settle();
  const relent = app.server.refuseAll(403);
  await app.reconnect();
  relent();
  app.elsewhere({ likes: 10 });

  const rejected = [...app.outbox.rejected];
  for (const index of discarded) rejected[index].discard();
  for (const index of retried) {
    rejected[index].retry();
    await app.settle();
  }

  expect([app.stored.title, app.stored.likes, app.outbox.writes]).toEqual(["Title 3", 13, []]);
});

test("a save doesn't coalesce with a write that another tab has just sent", async () => {
  const app = await openDocuments({ save: { coalesce: true } });
  const other = await app.openTab();
  const answer = app.server.holdNextAnswer(GET);
  app.a.change({ likes: 1 });
  await app.settle();
  app.browser.channels.dropping = true;
  const request = app.server.holdNextAnswer();
  answer.release();
  await app.settle();

  other.a.change({ likes: 2 });
  await app.settle();
  request.release();
  await app.settle();

  expect([app.stored.likes, app.outbox.writes]).toEqual([2, []]);
});

test.each([true, false])("two tabs that edit at once are one device (offline: %s)", async (isOffline) => {
  const app = await openDocuments();
  const other = await app.openTab();
  if (isOffline) app.network.goOffline();
  other.a.edit({ title: "Later", body: THEIRS });
  app.a.change({ title: "Earlier", body: MINE });
  await app.settle();

  other.a.save.mutate();
  await app.reconnect();

  expect(app.stored).toMatchObject({ title: "Later", body: "ONE two THREE four five" });
});

test("a save that takes over a write that another tab has just retried counts once", async () => {
  const app = await openDocuments({ save: { errorStrategy: "keep" } });
  const other = await app.openTab();
  app.server.refuseNext(422);
  app.a.change({ likes: 1 });
  await app.settle();
  app.browser.channels.dropping = true;
  app.outbox.writes[0].retry();
  await app.settle();
  other.a.change({ likes: 2 });
  await app.settle();
  expect(app.stored.likes).toBe(2);
});

test("discarding a write that another tab has just sent doesn't double it", async () => {
  const app = await openDocuments();
  const other = await app.openTab();
  const first = app.server.holdNextAnswer(GET);
  app.a.change({ likes: 1 });
  app.a.change({ likes: 2 });
  await app.settle();
  app.browser.channels.dropping = true;
  const second = app.server.holdNextAnswer(GET);
  first.release();
  await app.settle();
  other.outbox.writes[0].discard();
  await app.settle();
  second.release();
  await app.settle();
  expect(app.stored.likes).toBe(2);
});

test("a merge of another field doesn't make a tab's title conflict with its own device", async () => {
  const app = await openDocuments();
  const other = await app.openTab();
  other.a.edit({ title: "Later" });
  app.elsewhere({ likes: 10 });
  app.a.change({ title: "Earlier", likes: 1 });
  await app.settle();
  other.a.save.mutate();
  await app.settle();
  expect([app.stored.title, other.a.state]).toEqual(["Later", "confirmed"]);
});

test("nor does a confirmed write that has no strategy", async () => {
  const app = await openDocuments();
  const other = await app.openTab();
  other.a.edit({ title: "Later" });
  app.a.edit({ title: "Earlier" }).saveBlindly.mutate();
  await app.settle();
  other.a.save.mutate();
  await app.settle();
  expect([app.stored.title, other.a.state]).toEqual(["Later", "confirmed"]);
});

test("a refused text is kept when another tab's, which could not be merged with it, is confirmed", async () => {
  const app = await openDocuments({ save: { errorStrategy: "keep" } });
  const other = await app.openTab();
  other.a.edit({ body: `${TEXT} later` });
  app.server.refuseNext(422);
  app.a.change({ body: `${TEXT} earlier` });
  await app.settle();

  other.a.save.mutate();
  await app.settle();
  other.outbox.writes[0].retry();
  await app.settle();

  expect(app.a.$sync.conflict.fields).toEqual({
    body: { base: TEXT, mine: `${TEXT} earlier`, theirs: `${TEXT} later` },
  });
});

test.each(["keep", "rollback"])(
  "no merge loses text typed on a write that was then merged and refused (%s)",
  async (errorStrategy) => {
    const app = await openDocuments({ save: { errorStrategy } });
    app.network.goOffline();
    app.a.change({ body: "one two three four FIRST five" });
    app.a.edit({ body: "one two SECOND three four FIRST five" });
    app.elsewhere({ body: "one two THEIRS three four five" });
    app.server.refuseNext(422);
    await app.reconnect();
    app.elsewhere({ body: "ONE two three four five" });

    app.a.save.mutate();
    await app.settle();

    expect(app.a.body).toBe("one two SECOND three four FIRST five");
    expect(app.a.$sync.conflict.fields.body).toMatchObject({ mine: app.a.body, theirs: "ONE two three four five" });
  },
);

test('"theirs" also answers for a rejected write that the text was typed on, which keeps its other changes', async () => {
  const app = await openDocuments();
  app.network.goOffline();
  app.a.change({ title: "Mine", body: "one two three four FIRST five" });
  app.a.edit({ body: "one SECOND two three four FIRST five" });
  app.server.refuseNext(422);
  await app.reconnect();
  app.elsewhere({ body: "one THEIRS two three four five" });
  app.a.save.mutate();
  await app.settle();

  app.a.$sync.conflict.resolve("theirs");
  const reloaded = await app.reload();
  reloaded.outbox.rejected[0].retry();
  await reloaded.settle();

  expect(app.stored).toMatchObject({ title: "Mine", body: "one THEIRS two three four five" });
});
