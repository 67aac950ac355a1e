// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { SECOND } from "../support/clock";

const notes = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];

test("a frozen tab doesn't take a note for saved that was reset before its batch was retried", async () => {
  const app = await openApp({ notes, client: { invalidationStrategy: "none" }, reorder: { errorStrategy: "keep" } });
  const sleeper = await app.openTab();
  app.server.refuseNext(422);
  app.reorder("a", "b");
  await app.settle();
  sleeper.page.freeze();

  app.note("a").reset();
  app.outbox.writes[0].retry();
  await app.clock.advance(30 * SECOND);
  sleeper.page.thaw();
  await app.settle();

  expect(app.server.rows("notes")).toMatchObject([{ order: 0 }, { order: 2 }]);
  expect([sleeper.note("a").order, sleeper.note("b").order]).toEqual([0, 2]);
});

test("a tab that slept through a compaction doesn't show a field that a retry had left out", async () => {
  const app = await openApp({ notes, client: { invalidationStrategy: "none" } });
  const sleeper = await app.openTab();
  app.network.goOffline();
  app
    .note("a")
    .edit({ title: "First", tags: ["new"] })
    .update.mutate();
  await app.settle();
  sleeper.page.freeze();

  app.server.refuseNext(422);
  await app.reconnect();
  await app.clock.advance(30 * SECOND);
  for (let count = 1; count <= 40; count++) {
    app.note("a").rename(`Title ${count}`);
    await app.settle();
  }
  await app.clock.advance(2 * SECOND);
  app.outbox.rejected[0].retry();
  await app.settle();
  sleeper.page.thaw();
  await app.settle();

  expect(app.server.row("notes", "a")).toMatchObject({ title: "Title 40", tags: ["new"] });
  expect([sleeper.note("a").title, ...sleeper.note("a").tags]).toEqual(["Title 40", "new"]);
});
