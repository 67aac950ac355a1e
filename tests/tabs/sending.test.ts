// @vitest-environment happy-dom
import { describe, expect, test, vi } from "vitest";
import { openApp, type App } from "../support/app";
import { HOUR, MINUTE, track } from "../support/clock";

const notes = ["a", "b", "c"].map((id) => ({ id, title: "Draft" }));
const titlesOf = (requests: { body?: any }[]) => requests.map(({ body }) => body.title);

async function openTabs(count: number, options = {}) {
  const tabs = [await openApp({ notes, ...options })];
  while (tabs.length < count) tabs.push(await tabs[0].openTab());
  return tabs;
}

/** The tab that made the latest attempt at a write, and the others. */
function bySender(tabs: App[]) {
  const { page } = tabs[0].network.attempts.findLast(({ key }) => key)!;
  return [tabs.find((tab) => tab.page.id === page)!, ...tabs.filter((tab) => tab.page.id !== page)];
}

test("the writes of three tabs go out once each, one at a time, in the order saved", async () => {
  const tabs = await openTabs(3);
  const { server, network, clock } = tabs[0];
  network.goOffline();
  for (const [index, tab] of [tabs[2], tabs[0], tabs[1], tabs[2]].entries()) {
    tab.note(notes[index % 3].id).rename(`Save ${index}`);
    await clock.settle();
  }
  const slow = server.holdNextAnswer();

  await tabs[0].reconnect();
  expect(server.writes).toHaveLength(1);
  expect(tabs.map((tab) => tab.outbox.status)).toEqual(["sending", "sending", "sending"]);

  slow.release();
  await clock.settle();
  expect(titlesOf(server.writes)).toEqual(["Save 0", "Save 1", "Save 2", "Save 3"]);
});

test("two tabs edit offline and the sender closes: both edits are sent once", async () => {
  const tabs = await openTabs(2);
  tabs[0].network.goOffline();
  tabs[0].note("a").rename("One");
  await tabs[0].settle();
  tabs[1].note("b").rename("Two");
  await tabs[0].settle();
  const [sender, other] = bySender(tabs);

  await sender.close();
  await other.reconnect();

  expect(titlesOf(other.server.writes)).toEqual(["One", "Two"]);
  expect(other.outbox.writes).toEqual([]);
});

test.each<[string, (tab: App) => unknown]>([
  ["crashes", (tab) => tab.crash()],
  ["is disposed", (tab) => tab.client.dispose()],
])("when the sender %s mid-request, another tab repeats it under the same id", async (_, end) => {
  const tabs = await openTabs(2);
  tabs[0].server.holdNextAnswer();
  tabs[0].note("a").rename("One");
  tabs[0].note("b").rename("Two");
  await tabs[0].settle();
  const [sender, other] = bySender(tabs);

  end(sender);
  await other.settle();

  expect(titlesOf(other.server.writes)).toEqual(["One", "One", "Two"]);
  expect(titlesOf(other.server.applied)).toEqual(["One", "Two"]);
  expect(other.titles).toEqual(["One", "Two", "Draft"]);
});

test("when the sender is killed at any step, the other tab finishes and shows the result", async () => {
  for (let step = 1, killed = true; killed; step++) {
    const tabs = await openTabs(2, { ids: "server" });
    tabs[0].network.goOffline();
    tabs[0].createNote({ title: "New" }).rename("Renamed");
    tabs[0].note("b").remove.mutate();
    await tabs[0].settle();
    const [sender, other] = bySender(tabs);

    sender.page.crashAt(step);
    await other.reconnect();
    await other.clock.advance(MINUTE);
    killed = !sender.page.alive;

    expect(other.server.applied.map(({ line }) => line)).toEqual([
      "POST /notes",
      "PATCH /notes/101",
      "DELETE /notes/b",
    ]);
    expect(other.titles, `step ${step}`).toEqual(["Draft", "Draft", "Renamed"]);
    expect(other.outbox.writes).toEqual([]);
  }
});

test("a write whose tab died between the commit and telling the others is still sent", async () => {
  const [first, second] = await openTabs(2);
  first.note("b").togglePin();
  await first.settle();

  second.page.crashAt(1, "committed");
  second.note("a").rename("Last words");
  await first.clock.advance(MINUTE);

  expect(first.server.row("notes", "a")).toMatchObject({ title: "Last words" });
});

test("when the sender freezes, another takes over, and the thawed tab undoes nothing", async () => {
  const tabs = await openTabs(2);
  const answer = tabs[0].server.holdNextAnswer();
  tabs[0].note("a").rename("One");
  await tabs[0].settle();
  const [sender, other] = bySender(tabs);
  sender.page.freeze();
  answer.release();

  other.note("a").rename("Two");
  await other.clock.advance(2 * MINUTE);
  expect(titlesOf(other.server.applied)).toEqual(["One", "Two"]);

  sender.page.thaw();
  await other.clock.advance(MINUTE);
  expect(titlesOf(other.server.writes)).toEqual(["One", "One", "Two"]);
  for (const tab of [...tabs, await other.openTab()]) {
    expect(tab.note("a")).toMatchObject({ title: "Two", state: "confirmed" });
  }
});

test("a sender that is only waiting for a slow answer keeps its turn", async () => {
  const [first, second] = await openTabs(2);
  first.server.holdNextAnswer();
  first.note("a").rename("One");
  await first.settle();
  second.note("b").rename("Two");

  await first.clock.advance(10 * MINUTE);

  expect(first.server.writes).toHaveLength(1);
});

test("a hidden tab sends and retries like a visible one", async () => {
  const [app] = await openTabs(1, { updateNote: { retry: 1 } });
  app.browser.hide();
  app.server.refuseNext(503);
  app.server.refuseNext(500);

  app.note("a").rename("Final");
  await app.clock.advance(MINUTE);

  expect(app.server.writes.map(({ status }) => status)).toEqual([503, 500, 200]);
});

test("a hold shows in every tab, and resume() in any of them lifts it", async () => {
  const tabs = await openTabs(2);
  tabs[0].server.expireLogin();
  tabs[0].note("a").rename("Final");
  await tabs[0].settle();
  const [sender, other] = bySender(tabs);
  expect([sender.outbox.status, other.outbox.status]).toEqual(["held", "held"]);

  other.network.logIn();
  other.outbox.resume();
  await other.settle();

  expect(other.server.applied).toHaveLength(1);
  expect([sender.outbox.status, other.outbox.status]).toEqual(["idle", "idle"]);
});

test("drain() in a tab that isn't the sender tries now, and resolves when the sender is done", async () => {
  const tabs = await openTabs(2, { updateNote: { retryDelay: HOUR } });
  tabs[0].server.refuseNext(503);
  tabs[0].note("a").rename("Final");
  await tabs[0].settle();
  const [, other] = bySender(tabs);
  const answer = other.server.holdNextAnswer();

  const drained = track(other.outbox.drain());
  await other.settle();
  expect([answer.reached, drained.status]).toEqual([true, "pending"]);

  answer.release();
  await other.settle();
  expect(drained.status).toBe("resolved");
});

test("a write that the sender has no mutation for is sent by the tab that has", async () => {
  const [old] = await openTabs(1);
  old.note("b").togglePin();
  const deployed = await old.openTab({ updateNote: { name: "added in this release" } });

  deployed.note("a").rename("Final");
  await old.clock.advance(MINUTE);

  expect(old.server.row("notes", "a")).toMatchObject({ title: "Final" });
});

describe.each(["onSuccess", "onError"])("%s runs once", (callback) => {
  /** The second tab saves while the first is sending. Gives the tabs whose callback has run. */
  async function saveBehindSender() {
    const spy = vi.fn();
    const tabs = await openTabs(2, { updateNote: { [callback]: spy } });
    const earlier = tabs[0].server.holdNextAnswer();
    tabs[0].note("b").togglePin();
    await tabs[0].settle();
    const [sender, saver] = bySender(tabs);
    if (callback === "onError") saver.server.refuseNext(422);
    const saved = track(saver.note("a").edit({ title: "Final" }).update.mutateAsync());
    await saver.settle();
    const finish = async () => {
      earlier.release();
      await sender.clock.advance(MINUTE);
      return spy.mock.calls.map((args) => (args.at(-1).queryClient === sender.queryClient ? "sender" : "saver"));
    };
    return { sender, saver, saved, finish };
  }

  test("in the tab that saved the write, whose promise settles", async () => {
    const { saver, saved, finish } = await saveBehindSender();

    expect(await finish()).toEqual(["saver"]);
    expect(saved).toMatchObject(callback === "onError" ? { error: { status: 422 } } : { value: { title: "Final" } });
    expect(saver.outbox.rejected).toEqual([]);
  });

  test("in the sender, if that tab has closed", async () => {
    const { sender, saver, finish } = await saveBehindSender();
    await saver.close();

    expect(await finish()).toEqual(["sender"]);
    expect(sender.outbox.rejected).toHaveLength(callback === "onError" ? 1 : 0);
  });
});

describe.each([[["locks"]], [["BroadcastChannel"]], [["locks", "BroadcastChannel"]]])("without %j", (without) => {
  test("one tab stores, restores and sends", async () => {
    const [app] = await openTabs(1, { without });
    app.network.goOffline();
    app.note("a").rename("One");
    app.note("b").rename("Two");

    const reloaded = await app.reload();
    await reloaded.reconnect();

    expect(reloaded.persister.status).toBe("ready");
    expect(titlesOf(app.server.writes)).toEqual(["One", "Two"]);
    expect([...app.errors, ...reloaded.errors]).toEqual([]);
  });

  test("two tabs lose nothing, and the server applies each write once", async () => {
    const [first, second] = await openTabs(2, { without });
    first.network.goOffline();
    first.note("a").rename("One");
    await first.settle();
    second.note("b").rename("Two");
    await first.close();

    await second.reconnect();
    const reloaded = await second.reload();

    expect(titlesOf(first.server.applied).sort()).toEqual(["One", "Two"]);
    expect(reloaded.titles).toEqual(["One", "Two", "Draft"]);
  });
});
