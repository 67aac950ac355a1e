import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { countCalls } from "../support/memory/count-calls";

const notes = Array.from({ length: 1000 }, (_, id) => ({ id, title: `Note ${id}`, body: "x".repeat(200) }));
const client = { invalidationStrategy: "none" };

test("the outbox refuses its 100,001st write with an error that names the limit", async () => {
  const app = await openApp({ notes, client, updateNote: { networkMode: "online" } });
  app.network.goOffline();
  for (let count = 0; count < 100_000; count++) app.note(count % 1000).rename(`Take ${count}`);

  expect(() => app.note(0).rename("One too many")).toThrow(/100,000/);

  expect(app.outbox.writes).toHaveLength(100_000);
  expect(app.note(0)).toMatchObject({ title: "One too many", $sync: { hasUnsavedChanges: true } });
  app.crash();
});

test("the first save after a load does the same work with 20,000 entities stored as with 1,000", async () => {
  async function callsWith(size: number) {
    const notes = Array.from({ length: size }, (_, id) => ({ id, title: `Note ${id}` }));
    const app = await (await openApp({ notes, updateNote: { networkMode: "online" } })).reload();
    app.network.goOffline();
    const calls = await countCalls(() => (app.note(1).rename("Final"), app.clock.until(app.persister.flush())));
    app.network.goOnline();
    await app.browser.close();
    return calls;
  }
  const [small, large] = [await callsWith(1000), await callsWith(20_000)];

  expect(large).toBeLessThan(1.2 * small);
});
