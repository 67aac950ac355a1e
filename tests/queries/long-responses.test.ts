import { expect, test, vi } from "vitest";
import { openApp } from "../support/memory/app";
import { noteRecord } from "../support/memory/server";

const LENGTH = 12_000;
const notes = Array.from({ length: LENGTH }, (_, index) => noteRecord(`n${index}`, `Note ${index}`));

async function fetchUntilBegun() {
  const app = openApp({ notes });
  const fetching = app.store.all.prefetch();
  await vi.waitUntil(() => app.notes.size > 0, { interval: 1, timeout: 20_000 });
  return { app, fetching };
}

test("a very long response leaves the page room to run, and its list shows whole and in order", async () => {
  const { app, fetching } = await fetchUntilBegun();
  expect(app.notes.size).toBeLessThan(LENGTH);
  expect(app.store.all.getQueryIds()).toEqual([]);

  await fetching;

  expect(app.store.all.getQueryIds()).toEqual(notes.map(({ id }) => id));
  expect(app.notes.size).toBe(LENGTH);
});

test("a very long response that is cancelled halfway leaves no entities", async () => {
  const { app, fetching } = await fetchUntilBegun();

  await app.queryClient.cancelQueries();
  await fetching;
  await new Promise((resolve) => setTimeout(resolve, 10));

  expect(app.notes.size).toBe(0);
});
