// @vitest-environment happy-dom
import { autorun } from "mobx";
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";
import { track } from "../support/clock";

const notes = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];

async function openTwoTabs(options = {}) {
  const first = await openApp({ notes, ...options });
  return [first, await first.openTab()];
}

test("writes saved offline show in the other tab at once, and unsaved edits don't", async () => {
  const [first, second] = await openTwoTabs();
  first.network.goOffline();

  second.note("a").rename("Final");
  second.note("a").edit({ body: "Unsaved" });
  first.createNote({ title: "New" });
  first.note("b").remove.mutate();
  await first.settle();

  for (const tab of [first, second]) expect(tab.titles).toEqual(["Final", "New"]);
  expect(first.note("a")).toMatchObject({ body: "", state: "pending", isDirty: true });
  expect(second.outbox.writes.map(({ id }) => id)).toEqual(first.outbox.writes.map(({ id }) => id));
});

test("outcomes show in the other tab: confirmed, rolled back and kept", async () => {
  const tabs = await openTwoTabs({ client: { invalidationStrategy: "none" } });
  tabs[0].server.refuseAll(422, "PATCH /notes/b");

  tabs[1].note("a").rename("Confirmed");
  tabs[1].note("b").rename("Rolled back");
  tabs[1].note("b").type("Kept");
  await tabs[0].settle();

  for (const tab of tabs) {
    expect(tab.note("a")).toMatchObject({ title: "Confirmed", state: "confirmed", isDirty: false });
    expect(tab.note("b")).toMatchObject({ title: "Other", body: "Kept", state: "failed" });
    expect(tab.outbox.writes).toMatchObject([{ status: "failed", error: { status: 422 } }]);
  }
});

test("fetched data shows in the other tab with no request, under its unsaved edits", async () => {
  const [first, second] = await openTwoTabs();
  second.note("a").edit({ body: "Unsaved" });
  first.server.put("notes", { id: "a", title: "Changed", labels: [{ id: "l", name: "Red" }] });
  first.server.put("notes", { id: "c", title: "Added" });
  first.server.remove("notes", "b");
  const labels = second.show(() => second.note("a").labels.useQuery());

  await first.refetch();

  expect(second.titles).toEqual(["Changed", "Added"]);
  expect(second.note("a").body).toBe("Unsaved");
  expect(labels.current).toMatchObject([{ name: "Red" }]);
  expect(first.server.requests.filter(({ page }) => page === second.page.id)).toEqual([]);
});

test("saves of one field in the same instant end the same in both tabs and on the server", async () => {
  const [first, second] = await openTwoTabs({ client: { invalidationStrategy: "none" } });
  first.network.goOffline();
  second.note("a").rename("From the second");
  first.note("a").rename("From the first");
  await first.settle();
  const shown = first.note("a").title;
  expect(second.note("a").title).toBe(shown);

  await first.reconnect();

  expect(first.server.applied).toHaveLength(2);
  expect([first.server.row("notes", "a")!.title, ...[first, second].map((tab) => tab.note("a").title)]).toEqual(
    Array(3).fill(shown),
  );
});

test("a slow fetch in one tab never brings back a value that another has since saved", async () => {
  const [first, second] = await openTwoTabs({ client: { invalidationStrategy: "none" } });
  const staleList = first.server.holdNextAnswer("GET /notes");
  await second.refetch();
  first.note("a").rename("Final");
  await first.settle();
  const seen = new Set();
  for (const tab of [first, second]) autorun(() => seen.add(tab.note("a").title));

  staleList.release();
  await first.settle();

  expect([...seen]).toEqual(["Final"]);
  expect((await first.openTab()).note("a").title).toBe("Final");
});

test("a write's invalidation refetches what only the other tab has on screen", async () => {
  const [first, second] = await openTwoTabs();
  const detail = second.show(() => second.store.notes.byId.useQuery("a"));
  second.home!.close();
  first.home!.close();
  await first.settle();
  first.server.put("notes", { id: "a", body: "Set by the server" });

  first.note("a").rename("Final");
  await first.settle();

  expect(detail.current).toMatchObject({ title: "Final", body: "Set by the server" });
});

test("a write of an entity that only one tab has loaded is sent whole by the other", async () => {
  const [first, second] = await openTwoTabs({ noteById: { persist: false } });
  first.server.put("notes", { id: "c", title: "Loaded in one tab" });
  await second.clock.until(second.store.notes.byId.prefetch("c"));
  first.network.goOffline();
  second.note("c").togglePin();
  await second.close();

  expect(first.note("c")).toMatchObject({ title: "Loaded in one tab", pinned: true });
  await first.reconnect();
  expect(first.server.row("notes", "c")).toMatchObject({ pinned: true });
});

test("any tab can retry or discard a failed write", async () => {
  const [first, second] = await openTwoTabs();
  const stop = first.server.refuseAll(422);
  first.note("a").type("Retried");
  first.note("b").type("Discarded");
  await first.settle();
  stop();

  const [retried, discarded] = second.outbox.writes;
  retried.retry();
  discarded.discard();
  await first.settle();

  expect(first.outbox.writes).toEqual([]);
  expect([first.note("a").body, first.note("b").body]).toEqual(["Retried", ""]);
  expect(first.server.applied).toHaveLength(1);
});

test("a discard in one tab ends a write that another has in flight, and rejects its promise", async () => {
  const [first, second] = await openTwoTabs();
  first.server.holdNextRequest();
  const saved = track(first.note("a").edit({ title: "Final" }).update.mutateAsync());
  first.note("b").togglePin();
  await first.settle();

  second.outbox.writes[0].discard();
  await first.settle();

  expect(saved.status).toBe("rejected");
  expect(first.note("a").title).toBe("Draft");
  expect(first.server.applied).toMatchObject([{ body: { pinned: true } }]);
});

test("coalescing never changes a write that another tab may be sending", async () => {
  const [first, second] = await openTwoTabs({ autosave: { coalesce: true } });
  first.note("b").togglePin();
  await first.settle();

  for (let length = 1; length <= 60; length++) {
    second.note("a").type("x".repeat(length));
    for (let turn = 0; turn < length % 23; turn++) await new Promise(setImmediate);
    if (length % 7 === 0) await first.settle();
  }
  await first.settle();

  expect(first.server.mismatches).toEqual([]);
  expect(first.server.row("notes", "a")!.body).toHaveLength(60);
  expect([...first.outbox.writes, ...second.outbox.writes]).toEqual([]);
});

test("a tab that opens while another saves and sends misses nothing, whenever it opens", async () => {
  for (let turns = 0; turns < 40; turns += 2) {
    const first = await openApp({ notes, client: { invalidationStrategy: "none" } });
    const opening = new App(first.browser, first.options);
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);

    first.note("a").rename("Final");
    first.createNote({ title: "New" });
    await first.settle();

    expect(opening.titles).toEqual(["Final", "Other", "New"]);
    expect(opening.outbox.writes).toEqual([]);
    expect(first.server.writes).toHaveLength(2);
  }
});

test("a tab that was frozen catches up", async () => {
  const [first, second] = await openTwoTabs();
  second.page.freeze();
  first.note("a").rename("Final");
  first.note("b").remove.mutate();
  await first.clock.advance(60_000);

  second.page.thaw();
  await first.settle();

  expect(second.titles).toEqual(["Final"]);
  expect(second.outbox.writes).toEqual([]);
});
