// @vitest-environment happy-dom
import { QueryMany } from "@mobx-query/core";
import { act } from "@testing-library/react";
import { expect, test } from "vitest";
import { openBrowser } from "../support/browser";
import { notesProgram } from "../support/notes-program";
import { openTab, Tab } from "../support/tab";

const notes = Array.from({ length: 2000 }, (_, id) => ({
  id,
  title: `Note ${id}`,
  body: "x".repeat(200),
  labels: [{ id: `label-${id}`, name: `Label ${id}` }],
}));
const isPicked = ({ id }: { id: number }) => id % 200 === 0;

function program(api: any) {
  const { entities, rootStore } = notesProgram(api);
  const queryFn = async () => (await api.get("/notes")).filter(isPicked);
  const picks = () => new QueryMany({ entity: entities.Note, queryKey: () => ["picks"], queryFn });
  return { entities, rootStore: () => ({ ...rootStore(), picks: picks() }) };
}

test("a suspense hook with entityId shows, offline, an entity that only another list has stored", async () => {
  const tab = await openTab(openBrowser({ notes }), program, { defaults: { queries: { networkMode: "online" } } });
  await tab.clock.until(tab.store.notes.all.prefetch());
  await tab.close();
  tab.network.goOffline();

  const restarted = new Tab(tab.browser, program, tab.options);
  const note = await act(async () => restarted.show(() => restarted.store.notes.byId.useSuspenseQuery(1999)));
  await act(() => restarted.settle());

  expect(note.current).toMatchObject({ title: "Note 1999" });
});

test("a short list whose entities lie all over the disk shows, whole and current, before their neighbours", async () => {
  const tab = await openTab(openBrowser({ notes }), program, { client: { invalidationStrategy: "none" } });
  await tab.clock.until(tab.store.notes.all.prefetch());
  await tab.clock.until(tab.store.picks.prefetch());
  tab.collection("Note").getEntityById(400).rename("Confirmed");
  await tab.close();
  tab.network.goOffline();

  const restarted = new Tab(tab.browser, program, tab.options);
  const collection = restarted.collection("Note");
  const describe = (id: number) => [
    collection.getEntityById(id).title,
    ...collection.getEntityById(id).labels.getQueryIds(),
  ];
  const firstScreen = await restarted.clock.until(
    restarted.store.picks.ensureData().then((ids: any[]) => ({ rows: ids.map(describe), size: collection.size })),
  );

  expect(firstScreen.rows).toEqual(
    notes.filter(isPicked).map(({ id, title }) => [id === 400 ? "Confirmed" : title, `label-${id}`]),
  );
  expect(firstScreen.size).toBeLessThan(200);
  expect(collection.size).toBe(2000);
  expect(restarted.errors).toEqual([]);
});
