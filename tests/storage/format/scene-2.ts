// The app, and the server, of the dump of format 2. The app uses every feature that stores something.
import {
  ActionMutation,
  BatchUpdateMutation,
  CreateMutation,
  DeleteMutation,
  Entity,
  QueryDelta,
  QueryFragmentMany,
  QueryMany,
  UpdateMutation,
} from "@mobx-query/core";
import { mergeText, threeWayMerge } from "@mobx-query/core/merge";
import { action, observable } from "mobx";
import type { Browser } from "../../support/browser";
import type { LocalStorage } from "../../support/local-storage";
import type { Api } from "../../support/network";
import { PageEvents } from "../../support/page-events";
import { Tab } from "../../support/tab";

/** Too long to be stored inside a write. */
export const LONG_BODY = "word ".repeat(250);

export const server = {
  ids: "server" as const,
  folders: [{ id: 1, name: "Home" }],
  notes: [
    { id: 1, title: "Unlucky", labels: [{ id: "red", name: "Red" }] },
    { id: 2, title: "Disputed" },
    { id: 3, title: "Long", body: LONG_BODY },
    { id: 4, title: "Shared", body: "one two three" },
    { id: 5, title: "Doomed" },
    { id: 6, title: "To be pushed" },
    { id: 7, title: "To be deleted elsewhere" },
  ].map((note) => ({ ...note, version: 1 })),
};

function program(api: Api, pinName: string) {
  const patch = (note: { id: unknown }, { write }: any) => api.patch(`/notes/${note.id}`, write.changes, write);

  class Label extends Entity<any> {
    id = "";
    @observable accessor name = "";

    hydrate({ id, name }: any) {
      Object.assign(this, { id, name });
    }
  }

  class Folder extends Label {}

  class Note extends Entity<any, string | number> {
    static $version = ({ version }: any) => version;

    id: string | number = "";
    @observable accessor title = "";
    @observable accessor body = "";
    @observable accessor pinned = false;
    @observable accessor order = 0;
    @observable accessor folderId = null;

    readonly labels = new QueryFragmentMany({ entity: Label, queryKey: () => ["labels", this.id] });
    readonly #own = { entity: Note, instance: this, mutationFn: (_: unknown, context: any) => patch(this, context) };
    readonly save = new UpdateMutation({ ...this.#own, fields: ["title"] });
    readonly keep = new UpdateMutation({ ...this.#own, fields: ["order"], errorStrategy: "keep" });
    readonly pin = new UpdateMutation({ ...this.#own, fields: ["pinned"], name: pinName });
    readonly merge = new UpdateMutation({
      ...this.#own,
      fields: ["title", "body"],
      conflictStrategy: threeWayMerge({
        fetchLatest: ({ write }) => api.get(`/notes/${this.id}`, write),
        merge: { body: mergeText },
      }),
    });
    readonly remove = new DeleteMutation({
      ...this.#own,
      mutationFn: (_, { write }) => api.delete(`/notes/${this.id}`, write),
    });

    hydrate({ id, title, body, pinned, order, folderId, labels }: any) {
      Object.assign(this, { id, title, body, pinned, order, folderId });
      if (labels) this.labels.setQueryData(labels);
    }

    @action edit(changes: object) {
      return Object.assign(this, changes);
    }
  }

  const rootStore = () => ({
    notes: new QueryMany({
      entity: Note,
      queryKey: () => ["all"],
      queryFn: async () => ({ results: await api.get("/notes"), source: "server" }),
      getRecords: ({ results }) => results,
      getInfo: ({ source }) => ({ source }),
    }),
    folders: new QueryDelta({
      entity: Folder,
      queryKey: () => ["synced"],
      queryFn: async (_: void, { cursor = 0 }: any) => {
        const rows = await api.get("/folders");
        return { records: rows.slice(cursor), cursor: rows.length };
      },
    }),
    create: new CreateMutation({
      entity: Note,
      mutationFn: ({ title, file = [] }: any, _, { write }) => api.post("/notes", { title, file: [...file] }, write),
      fromResult: (row) => row,
    }),
    reorder: new BatchUpdateMutation({
      entity: Note,
      fields: ["order"],
      mutationFn: (notes, { write }) => {
        const orders = notes.map(({ id, order }) => ({ id, order }));
        return api.patch("/notes", orders, write);
      },
    }),
    move: new ActionMutation({
      entity: Note,
      scope: { id: "moves" },
      optimistic: ({ note, to }: any) => (note.folderId = to.id),
      mutationFn: ({ note, to }, { write }) => api.patch(`/notes/${note.id}`, { folderId: to.id }, write),
    }),
  });
  return { entities: { Note, Folder, Label }, rootStore };
}

/** Opens the app in a page that has a localStorage and can be left. A pin that was saved under another name is parked. */
export async function openScene(browser: Browser, localStorage: LocalStorage, pinName = "pin") {
  const events = (browser.nextEvents = new PageEvents({ hasFreeze: false, localStorage }));
  const tab = new Tab<any>(browser, (api) => program(api, pinName));
  const screen = tab.show(() => ({
    notes: tab.store.notes.useQuery(),
    info: tab.store.notes.useInfo(),
    folders: tab.store.folders.useQuery().map(({ name }: any) => name),
  }));
  await tab.settle();
  return Object.assign(tab, { events, screen, note: (id: unknown) => tab.collection("Note").getEntityById(id) });
}
