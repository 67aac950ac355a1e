import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { countCalls } from "../support/memory/count-calls";

/** The calls that each edit takes, when `count` edits of one note are saved offline and then sent. */
async function callsForEach(count: number) {
  const app = await openApp({
    notes: [{ id: "a", title: "Draft" }],
    client: { invalidationStrategy: "none" },
    updateNote: { networkMode: "online" },
  });
  app.network.goOffline();
  const calls = await countCalls(async () => {
    for (let take = 1; take <= count; take++) app.note("a").rename(`Take ${take}`);
    await app.reconnect();
  });
  expect(app.server.applied).toHaveLength(count);
  expect(app.note("a")).toMatchObject({ title: `Take ${count}`, state: "confirmed" });
  await app.close();
  return calls / count;
}

test("an edit costs only a few calls more for each edit of its entity that waits with it", async () => {
  const [few, many] = [await callsForEach(100), await callsForEach(500)];

  // On average an edit waits with half of the others.
  expect((many - few) / 200).toBeLessThan(8);
});
