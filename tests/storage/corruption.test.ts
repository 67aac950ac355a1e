// @vitest-environment happy-dom
import { IDBVersionChangeEvent } from "fake-indexeddb";
import { expect, onTestFinished, test } from "vitest";
import { openApp } from "../support/app";
import { MINUTE } from "../support/clock";

test("an app is told when the browser has deleted its corrupt database", async () => {
  const app = await openApp({ home: false });
  await app.close();
  app.disk.wipe();
  Object.assign(IDBVersionChangeEvent.prototype, { dataLoss: "total", dataLossMessage: "checksum mismatch" });
  onTestFinished(() => void Reflect.deleteProperty(IDBVersionChangeEvent.prototype, "dataLoss"));

  const reloaded = await app.openTab();
  await app.clock.advance(MINUTE);

  expect(reloaded.errors.map(String)).toEqual([expect.stringMatching(/corrupt.*checksum mismatch/)]);
  expect(reloaded.persister.status).toBe("ready");
});
