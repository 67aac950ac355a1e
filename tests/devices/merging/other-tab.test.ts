// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { openDocuments } from "./documents";

/** One tab has merged a write and sent it. In the other, the user has typed on from the text as it was saved. */
async function typeBesideMerge() {
  const app = await openDocuments();
  const other = await app.openTab();
  app.elsewhere({ body: "one two THREE four five" });
  app.network.goOffline();
  other.a.change({ body: "ONE two three four five" });
  await app.settle();
  other.a.edit({ body: "ONE two three four five six" });
  const request = app.server.holdNextRequest();
  await app.reconnect();
  expect(app.server.writes.map(({ page }) => page)).toEqual([app.page.id]);
  return { app, other, request };
}

test("what another tab has merged shows in the text being typed, while its request is out", async () => {
  const { other } = await typeBesideMerge();

  expect(other.a.body).toBe("ONE two THREE four five six");
});

test.each(["refused", "discarded"])("typing keeps the words of a merged write that is then %s", async (ending) => {
  const { app, other, request } = await typeBesideMerge();
  app.server.refuseNext(422);
  if (ending === "discarded") app.outbox.writes[0].discard();
  request.release();
  await app.settle();

  other.a.save.mutate();
  await app.settle();

  expect([app.stored.body, other.a.body]).toEqual(["ONE two THREE four five six", "ONE two THREE four five six"]);
});

describe("a tab that opened after a delete gets the note from a replica that is behind", () => {
  async function openAfterDelete() {
    const app = await openDocuments({ versioned: true });
    const record = app.stored;
    app.a.remove.mutate();
    await app.settle();
    const other = await app.openTab();
    async function fetchFromReplica() {
      app.server.put("notes", record);
      await other.refetch();
      app.server.remove("notes", "a");
    }
    return { app, other, fetchFromReplica };
  }

  test("the tab that remembers the delete tells it", async () => {
    const { app, other, fetchFromReplica } = await openAfterDelete();

    await fetchFromReplica();

    expect([app.list.current, other.list.current]).toEqual([["b"], ["b"]]);
  });

  test("a save that has run into the delete by then is a conflict in both tabs", async () => {
    const { app, other, fetchFromReplica } = await openAfterDelete();
    app.page.freeze();
    await fetchFromReplica();
    other.a.change({ title: "Mine" });
    await other.settle();

    app.page.thaw();
    await app.settle();

    for (const tab of [app, other])
      expect(tab.a).toMatchObject({ title: "Mine", $sync: { conflict: { deleted: true } } });
    app.a.$sync.conflict.resolve("theirs");
    await app.settle();
    expect([app.list.current, other.list.current, other.outbox.writes]).toEqual([["b"], ["b"], []]);
  });
});

test("a refused write that two tabs with no room retry takes an id in each, since their merges may differ", async () => {
  const app = await openDocuments();
  const tabs = [app, await app.openTab()];
  app.network.goOffline();
  app.a.change({ body: "ONE two three four five" });
  await app.settle();
  app.server.refuseNext(422);
  await app.reconnect();
  app.network.goOffline();
  app.disk.quota = 0;

  for (const { outbox } of tabs) [...outbox.writes, ...outbox.rejected][0].retry();
  await app.settle();

  expect(new Set([app.server.writes[0].key, ...tabs.map(({ outbox }) => outbox.writes[0].id)]).size).toBe(3);
});
