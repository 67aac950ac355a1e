// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { App, openApp } from "../support/app";

test("a tab whose refetch brought no news during its restore shows what another tab fetches later", async () => {
  const first = await openApp({ notes: [{ id: "a", title: "Draft" }] });
  let reads = first.disk.holdReads();
  const second = new App(first.browser, first.options);
  await second.settle();
  while (!second.titles.length && reads.reached) {
    const held = reads;
    reads = first.disk.holdReads();
    held.release();
    await second.settle();
  }
  expect([second.titles, second.persister.status]).toEqual([["Draft"], "restoring"]);
  await second.refetch();
  await second.refetch();

  first.server.put("notes", { id: "a", title: "Final" });
  await first.refetch();
  reads.release();
  await first.settle();

  expect([first.titles, second.titles]).toEqual([["Final"], ["Final"]]);
});
