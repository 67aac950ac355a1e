// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { MINUTE } from "../support/clock";

const notes = [{ id: "a", title: "Draft" }];
const junk = [null, undefined, 7, "text", [], [null], {}, new Map(), JSON.parse('{ "__proto__": { "admin": true } }')];

/** Copies of a message, each with one part replaced by junk. */
function* corruptions(value: any, depth = 3): Generator<unknown> {
  yield* junk;
  if (depth === 0 || typeof value !== "object" || value === null) return;
  for (const key of Object.keys(value)) {
    for (const part of corruptions(value[key], depth - 1)) yield Object.assign(structuredClone(value), { [key]: part });
  }
}

test("junk and garbled messages on the app's channel change nothing and break nothing", async () => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  const { channels } = app.browser;
  const heard = new Map<string, [string, unknown]>();
  channels.onPost = (name, data) => heard.set(JSON.stringify([data?.type, Object.keys(data ?? {})]), [name, data]);
  other.note("a").rename("Sent");
  await app.settle();
  app.network.goOffline();
  other.note("a").rename("Queued");
  await app.settle();
  channels.onPost = undefined;
  expect(heard.size).toBeGreaterThan(0);

  for (const [name, message] of heard.values()) for (const data of corruptions(message)) channels.post(name, data);
  await app.clock.advance(MINUTE);

  for (const tab of [app, other]) {
    expect(tab.titles).toEqual(["Queued"]);
    expect(tab.outbox.writes).toHaveLength(1);
  }
  await app.reconnect();
  expect(app.server.applied.map(({ body }) => body.title)).toEqual(["Sent", "Queued"]);
  expect(({} as any).admin).toBeUndefined();
});

test("old messages heard again bring no old write or value back", async () => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  const heard: [string, unknown][] = [];
  app.browser.channels.onPost = (name, data) => heard.push([name, data]);
  other.note("a").rename("Old");
  await app.settle();
  app.browser.channels.onPost = undefined;
  other.note("a").rename("New");
  await app.settle();

  for (const [name, data] of heard) app.browser.channels.post(name, data);
  await app.settle();

  expect([app.titles, other.titles]).toEqual([["New"], ["New"]]);
  expect(app.server.writes).toHaveLength(2);
});

test("a tab that missed messages catches up at the next one", async () => {
  const app = await openApp({ notes });
  const other = await app.openTab();
  app.network.goOffline();
  app.browser.channels.dropping = true;
  other.note("a").rename("Unheard");
  await app.settle();
  app.browser.channels.dropping = false;

  other.createNote({ title: "Heard" });
  await app.settle();
  expect(app.titles).toEqual(["Unheard", "Heard"]);

  await app.reconnect();
  expect(app.server.writes.map(({ body }) => body.title)).toEqual(["Unheard", "Heard"]);
});
