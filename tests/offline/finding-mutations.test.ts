import { CreateMutation, Entity, MQClient, QueryMany, UpdateMutation } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient } from "@tanstack/react-query";
import { observable, runInAction } from "mobx";
import { expect, test } from "vitest";
import { openBrowser } from "../support/browser";
import { notesProgram } from "../support/notes-program";
import { openTab, type Tab } from "../support/tab";

const rows = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];

/** One release of an app: `mutations` maps a note's properties to options, and `store` places the create. */
function release(mutations: Record<string, object>, store = (create: () => any): object => ({ create: create() })) {
  return (api: any) => {
    class Note extends Entity<any> {
      id = crypto.randomUUID();
      @observable accessor title = "";

      constructor() {
        super();
        for (const [property, options] of Object.entries(mutations)) {
          const mutationFn = (_: void, { write }: any) =>
            api.patch(`/notes/${this.id}`, { title: this.title, by: property }, write);
          Object.assign(this, {
            [property]: new UpdateMutation({ entity: Note, instance: this, mutationFn, ...options }),
          });
        }
      }

      hydrate(row: any) {
        this.id = row.id;
        this.title = row.title;
      }
    }
    const create = (options = {}) =>
      new CreateMutation({
        entity: Note,
        mutationFn: (input: object, note, { write }) => api.post("/notes", { ...input, id: note.id }, write),
        ...options,
      });
    const all = () => new QueryMany({ entity: Note, queryKey: () => ["all"], queryFn: () => api.get("/notes") });
    return { entities: { Note }, rootStore: (): any => Object.assign(store(create), { all: all() }) };
  };
}

async function openOffline(program: ReturnType<typeof release>) {
  const tab = await openTab(openBrowser({ notes: rows }), program);
  await tab.clock.until(tab.store.all.prefetch());
  tab.network.goOffline();
  return tab;
}

function rename(tab: Tab, id: string, title: string, property: string) {
  const note = tab.collection("Note").getEntityById(id);
  runInAction(() => (note.title = title));
  note[property].mutate();
}

const sent = (tab: Tab) => tab.server.writes.map(({ body }) => body);

test("two mutations of one entity never swap, though a deploy reorders them and adds one", async () => {
  const tab = await openOffline(release({ save: {}, publish: {} }));
  rename(tab, "a", "One", "publish");
  rename(tab, "a", "Two", "save");

  const deployed = await tab.reload({}, release({ archive: {}, publish: {}, save: {} }));
  await deployed.reconnect();

  expect(sent(tab)).toEqual([
    { title: "One", by: "publish" },
    { title: "Two", by: "save" },
  ]);
});

test("the name option finds a mutation whose property or path changed", async () => {
  const before = release({ save: { name: "save" } }, (create: any) => ({ create: create({ name: "add" }) }));
  const after = release({ s: { name: "save" } }, (create: any) => ({ n: { c: create({ name: "add" }) } }));
  const tab = await openOffline(before);
  rename(tab, "a", "Final", "save");
  tab.store.create.mutate({ title: "New" });

  await (await tab.reload({}, after)).reconnect();

  expect(sent(tab)).toMatchObject([{ title: "Final", by: "s" }, { title: "New" }]);
});

test("every kind of write resumes after a build that gives all classes one minified name", async () => {
  const minified = (name: string) => (api: any) => {
    const program = notesProgram(api);
    for (const entity of Object.values(program.entities)) Object.defineProperty(entity, "name", { value: name });
    return program;
  };
  const tab = await openTab(openBrowser({ notes: rows }), minified("t"));
  await tab.clock.until(tab.store.notes.all.prefetch());
  tab.network.goOffline();
  const [a, b] = tab.collection("Note").entities;
  tab.store.folders.create.mutate({ name: "Work" });
  a.rename("Final");
  tab.store.notes.reorder.mutate([a.edit({ order: 1 })]);
  b.remove.mutate();

  await (await tab.reload({}, minified("e"))).reconnect();

  const lines = tab.server.applied.map(({ line }) => line);
  expect(lines).toEqual(["POST /folders", "PATCH /notes/a", "PATCH /notes", "DELETE /notes/b"]);
});

test("a mutation is found deep in a root store that refers back to itself", async () => {
  const tab = await openOffline(
    release({}, (create) => {
      const root: any = {};
      root.workspace = { root, notes: observable({ drafts: { create: create() } }) };
      return root;
    }),
  );
  tab.store.workspace.notes.drafts.create.mutate({ title: "New" });

  await (await tab.reload()).reconnect();

  expect(sent(tab)).toMatchObject([{ title: "New" }]);
});

test("a mutation that nothing holds throws and asks for a name", async () => {
  const tab = await openOffline(release({}, (create) => ({ define: create })));

  expect(() => tab.store.define().mutate({ title: "New" })).toThrow(/\[mobx-query\].*`name`/);

  expect(tab.outbox.writes).toEqual([]);
  expect(tab.collection("Note").size).toBe(2);
});

test("a write whose mutation was renamed is parked, shown and listed, and sent by the release that has it", async () => {
  const original = release({ save: {} });
  const tab = await openOffline(original);
  rename(tab, "a", "Parked", "save");
  const renamed = await tab.reload({}, release({ update: {} }));
  rename(renamed, "b", "Passes", "update");

  await renamed.reconnect();
  await renamed.clock.until(renamed.outbox.drain());
  expect(renamed.outbox.writes).toMatchObject([{ status: "parked", changes: { title: "Parked" } }]);
  expect(renamed.collection("Note").getEntityById("a")).toMatchObject({ title: "Parked", state: "pending" });

  await renamed.reload({}, original);
  expect(sent(tab).map(({ title }) => title)).toEqual(["Passes", "Parked"]);
});

test.each([
  ["by its name", { name: "add" }],
  ["by its path", {}],
])("a store built after the restore gets its parked write %s, and what waited follows", async (_, options) => {
  const lazy = release({ save: {} }, (create: any) => ({
    load(this: any) {
      this.editor = { create: create(options) };
    },
  }));
  const tab = await openOffline(lazy);
  tab.store.load();
  tab.store.editor.create.mutate({ id: "n", title: "New" });
  rename(tab, "n", "Needs the create", "save");
  rename(tab, "b", "Doesn't", "save");
  const reloaded = await tab.reload();
  await reloaded.reconnect();
  expect(reloaded.outbox.writes.map(({ status }) => status)).toEqual(["parked", "queued"]);

  reloaded.store.load();
  await reloaded.settle();

  expect(sent(tab).map(({ title }) => title)).toEqual(["Doesn't", "New", "Needs the create"]);
});

test("a write of an entity class that is gone is parked, and can be discarded", async () => {
  const tab = await openOffline(release({ save: {} }));
  rename(tab, "a", "Final", "save");

  const without = await tab.reload({}, () => ({ entities: {}, rootStore: () => ({}) }));
  expect(without.outbox.writes).toMatchObject([{ status: "parked", entityName: "Note" }]);
  without.outbox.writes[0].discard();

  expect((await without.reload({}, tab.program)).outbox.writes).toEqual([]);
});

test("a persister refuses the array form of entities, and shows the fix", () => {
  const browser = openBrowser();
  const page = browser.newPage();
  const persister = browser.withGlobalsOf(page, () => createIndexedDbPersister({ name: "notes" }));
  const { Folder, Note } = notesProgram(browser.network.viewFor(page)).entities;
  const options = { context: { queryClient: new QueryClient() }, rootStore: () => ({}), persister };

  expect(() => new MQClient({ ...options, entities: [Folder, Note] })).toThrow("{ Folder, Note }");
});
