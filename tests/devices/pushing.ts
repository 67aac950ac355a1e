import { QueryMany } from "@mobx-query/core";
import { expect } from "vitest";
import { openBrowser, type BrowserOptions } from "../support/browser";
import { notesProgram, type Note, type Overrides } from "../support/notes-program";
import type { Id, Row } from "../support/server";
import { openTab, Tab, type Program, type TabOptions } from "../support/tab";

export interface Setup extends Overrides {
  /** Becomes `Note.$version`. */
  version?: (record: any) => unknown;
  /** Options laid over those of the list of pinned notes. */
  pinned?: Record<string, any>;
}

/** The notes app, with one more list in its store: the pinned notes, which has `matches`. */
export function pushedProgram({ version, pinned, ...overrides }: Setup = {}) {
  return ((api) => {
    const { entities, rootStore } = notesProgram(api, overrides);
    if (version) Object.assign(entities.Note, { $version: version });
    const makePinned = () =>
      new QueryMany({
        entity: entities.Note,
        queryKey: () => ["pinned"],
        queryFn: (_: void, context) => api.get("/notes?pinned=true", context),
        matches: (note) => note.pinned,
        ...pinned,
      });
    return { entities, rootStore: () => ({ ...rootStore(), pinned: makePinned() }) };
  }) satisfies Program<unknown>;
}

type Store = ReturnType<ReturnType<ReturnType<typeof pushedProgram>>["rootStore"]>;

const titlesOf = (notes: Note[]) => notes.map(({ title }) => title);

/** No write sets off a refetch, so whatever a list shows, it has from a push. */
const OPTIONS: TabOptions = { client: { invalidationStrategy: "none" } };

type Driven = ReturnType<typeof withPushes> & {
  another(program?: Program<Store>): Promise<Driven>;
  reopen(program?: Program<Store>): Promise<Driven>;
  /** Closes the tab, and starts one that has not restored yet. */
  restart(): Promise<Driven>;
};

function withPushes(tab: Tab<Store>) {
  const notes = tab.collection("Note");
  return Object.assign(tab, {
    notes,
    note: (id: Id): Note => notes.getEntityById(id),
    /** Changes rows on the server, as another device would, and hands them over as a socket would. */
    push: (...changes: Row[]) => notes.receive(changes.map((row) => tab.server.put("notes", row))),
    pushDelete(...ids: Id[]) {
      for (const id of ids) tab.server.remove("notes", id);
      notes.receiveDeletes(ids);
    },
    /** Mounts the two lists. */
    async showLists() {
      const screen = tab.show(() => ({
        all: titlesOf(tab.store.notes.all.useQuery()),
        pinned: titlesOf(tab.store.pinned.useQuery()),
      }));
      await tab.settle();
      return screen;
    },
    async refetch() {
      void tab.queryClient.invalidateQueries();
      await tab.settle();
    },
  });
}

function drive(tab: Tab<Store>): Driven {
  return Object.assign(withPushes(tab), {
    another: async (program = tab.program) => drive(await openTab(tab.browser, program, tab.options)),
    async reopen(program = tab.program) {
      expect(tab.errors).toEqual([]);
      return drive(await tab.reload({}, program));
    },
    async restart() {
      await tab.close();
      return drive(new Tab(tab.browser, tab.program, tab.options));
    },
  });
}

export async function openPushed({
  notes,
  folders,
  ids,
  persister,
  ...setup
}: Setup & BrowserOptions & TabOptions = {}) {
  const app = drive(
    await openTab(openBrowser({ notes, folders, ids }), pushedProgram(setup), { ...OPTIONS, persister }),
  );
  return Object.assign(app, { screen: await app.showLists() });
}
