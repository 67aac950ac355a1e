import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { MINUTE } from "../support/clock";
import { asText, readEntries } from "../support/disk-contents";

const COUNT = 10_000;
const notes = Array.from({ length: COUNT }, (_, id) => ({ id, title: `Note ${id}`, body: "x".repeat(200) }));
const client = { invalidationStrategy: "none" };

test.each([false, true])("an unchanged refetch of 10,000 rows rewrites no record (reload: %s)", async (reloads) => {
  let app = await openApp({ notes });
  if (reloads) app = await app.reload();
  await app.clock.advance(MINUTE);
  const [meter, fetched] = [app.disk.measure(), app.server.reads.length];

  await app.refetch();
  await app.clock.advance(MINUTE);

  expect(app.server.reads).toHaveLength(fetched + 1);
  expect(meter.puts.filter(({ value }) => asText(value).includes("xxxx"))).toHaveLength(0);
  expect(meter.bytesWritten).toBeLessThan(2000);
});

test("a refetch that changes one of 10,000 rows writes that one", async () => {
  const app = await openApp({ notes });
  app.server.put("notes", { id: 5000, title: "Changed" });
  const meter = app.disk.measure();

  await app.refetch();

  expect(meter.bytesWritten).toBeLessThan(2000);
  expect((await app.reload()).note(5000).title).toBe("Changed");
});

test("one edit of 10,000 entities is one small transaction, and its outcome is small too", async () => {
  const app = await openApp({ notes, client, updateNote: { networkMode: "online" } });
  app.network.goOffline();
  const meter = app.disk.measure();

  app.note(5000).rename("Final");
  await app.clock.until(app.persister.flush());
  expect(meter.commits).toHaveLength(1);
  expect(meter.puts.map(({ store }) => store)).toEqual(["writes", "log"]);
  expect(meter.bytesWritten).toBeLessThan(2000);

  await app.reconnect();
  expect(app.outbox.writes).toEqual([]);
  expect(meter.bytesWritten).toBeLessThan(4000);
  expect(meter.bytesRead).toBeLessThan(4000);
});

test("a write that has not been tried stores no counts, and its id only as its key", async () => {
  const app = await openApp({ notes: notes.slice(0, 1), client, updateNote: { networkMode: "online" } });
  app.network.goOffline();

  app.note(notes[0].id).rename("Final");
  await app.clock.until(app.persister.flush());

  const [stored] = (await readEntries(app.disk)).filter(({ store }) => store === "writes");
  expect(stored.key).toBe(app.outbox.writes[0].id);
  expect(JSON.stringify(stored.value)).not.toMatch(new RegExp(`${stored.key}|attempts`));
});
