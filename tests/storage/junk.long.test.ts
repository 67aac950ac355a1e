// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { MINUTE } from "../support/clock";
import { asText, readEntries, writeEntries } from "../support/disk-contents";
import { openWithThreeWrites } from "./three-writes";

test("whichever entry outside the outbox is junk, the app starts, sends its writes and stores again", async () => {
  const prepare = async () => {
    const app = await openWithThreeWrites();
    app.queryClient.setQueryData(["profile"], "Ann");
    await app.clock.advance(MINUTE);
    await app.close();
    return { app, entries: (await readEntries(app.disk)).filter(({ store }) => store !== "writes") };
  };
  const { length } = (await prepare()).entries;
  expect(length).toBeGreaterThan(5);

  for (let index = 0; index < length; index++) {
    for (const junk of [{}, { json: '[[{"__proto__":{"admin":true}}]]' }, { json: 7, rows: 7, chunks: 7 }]) {
      const { app, entries } = await prepare();
      const entry = entries[index];
      const value = entry.store === "log" ? { ...junk, rev: entry.key } : junk;
      await writeEntries(app.disk, [{ ...entry, value }]);
      const where = asText([entry.store, entry.key, junk]);

      const reloaded = await app.openTab();
      await reloaded.reconnect();
      await reloaded.refetch();

      expect(reloaded.persister.status, where).toBe("ready");
      expect(
        app.server.applied.map(({ body }) => body.title),
        where,
      ).toEqual(["Saved a", "Saved b", "Saved c"]);
      app.network.goOffline();
      expect((await reloaded.reload()).titles, where).toEqual(["Saved a", "Saved b", "Saved c"]);
    }
  }
  expect(({} as any).admin).toBeUndefined();
});
