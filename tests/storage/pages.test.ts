// @vitest-environment happy-dom
import { QueryInfinite } from "@mobx-query/core";
import { expect, test } from "vitest";
import { openBrowser } from "../support/browser";
import { diskText } from "../support/disk-contents";
import { notesProgram } from "../support/notes-program";
import { openTab, type Tab } from "../support/tab";

const notes = ["One", "Two", "Three", "Four", "Five"].map((title) => ({ id: title.toLowerCase(), title }));

function pagedNotes(options = {}) {
  return (api: any) => {
    const { entities, rootStore } = notesProgram(api);
    const pages = () =>
      new QueryInfinite({
        entity: entities.Note,
        queryKey: () => ["pages"],
        initialPageParam: 0,
        queryFn: async (_: void, { pageParam }) => {
          const rows = await api.get("/notes");
          return {
            rows: rows.slice(pageParam, pageParam + 2),
            next: pageParam + 2 < rows.length ? pageParam + 2 : null,
          };
        },
        getNextPageParam: (page) => page.next,
        getRecords: (page) => page.rows,
        ...options,
      });
    return { entities, rootStore: () => ({ ...rootStore(), pages: pages() }) };
  };
}

async function showPages(tab: Tab) {
  const screen = tab.show(() => tab.store.pages.useQuery());
  await tab.settle();
  return {
    titles: () => screen.current.entities.map(({ title }: any) => title),
    hasNextPage: () => screen.current.hasNextPage,
    loadMore: () => (screen.current.fetchNextPage(), tab.settle()),
  };
}

async function openTwoPages(options = {}) {
  const tab = await openTab(openBrowser({ notes }), pagedNotes(options));
  await (await showPages(tab)).loadMore();
  return tab;
}

test("loaded pages come back offline, and paging goes on from where it was", async () => {
  const tab = await openTwoPages();
  tab.network.goOffline();
  const reloaded = await tab.reload();
  const list = await showPages(reloaded);
  expect(list.titles()).toEqual(["One", "Two", "Three", "Four"]);
  expect(list.hasNextPage()).toBe(true);

  await reloaded.reconnect();
  await list.loadMore();

  expect(list.titles()).toEqual(["One", "Two", "Three", "Four", "Five"]);
  expect(tab.server.reads).toHaveLength(3);
  expect((await showPages(await reloaded.reload())).hasNextPage()).toBe(false);
});

test("offline creates and deletes show in restored pages, and roll back there", async () => {
  const tab = await openTwoPages();
  tab.network.goOffline();
  tab.store.notes.create.mutate({ title: "New" });
  tab.collection("Note").getEntityById("three").remove.mutate();

  const reloaded = await tab.reload();
  const list = await showPages(reloaded);
  expect(list.titles()).toEqual(["One", "Two", "Four", "New"]);

  reloaded.server.refuseAll(422);
  await reloaded.reconnect();
  expect(list.titles()).toEqual(["One", "Two", "Three", "Four"]);
});

test("a page loaded in one tab shows in another", async () => {
  const tab = await openTwoPages();
  const [here, there] = [await showPages(tab), await showPages(await openTab(tab.browser, tab.program))];

  await here.loadMore();

  expect(there.titles()).toHaveLength(5);
});

test("persist: false keeps pages off the disk", async () => {
  const tab = await openTwoPages({ persist: false });

  expect(tab.collection("Note").size).toBe(4);
  expect(await diskText(tab.disk)).not.toMatch(/three/i);
});
