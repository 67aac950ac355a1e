import { runInAction } from "mobx";
import type { Fields, Mutation, Table } from "../model/events";
import { text } from "../model/state";
import { toRelease } from "../page/releases";
import type { Action } from "../story";
import type { SimulatedTab } from "./simulated-tab";

export type Steps = { [Kind in Action["kind"]]?: (tab: SimulatedTab, action: Action<Kind>) => void | Promise<void> };

/** Counts from the end, so that small numbers find what is new. */
export const choose = <T>(items: readonly T[], pick: number): T | undefined => items.at(-1 - (pick % items.length));

/** How the ids from `generateEntityId()` begin. */
export const TEMPORARY = "entityClientOnlyId_";

const mutationFor = (field: string) => (field === "body" ? "autosave" : "update");

function say(tab: SimulatedTab, line: string) {
  tab.world.say(`${tab.name} ${line}`);
  if (!tab.isReady) tab.world.reached.add("a step before the restore was done");
}

function edit(tab: SimulatedTab, entity: any, field: string, given?: unknown) {
  const fresh = field === "order" ? tab.world.unique() : `${field} ${tab.world.unique()}`;
  const value = field === "tags" ? [...entity.tags, fresh] : given === undefined ? fresh : given;
  say(tab, `sets the ${field} of ${entity.id} to ${text(value)}`);
  runInAction(() =>
    field === "tags" ? entity.tags.push(fresh) : Object.assign(entity, toRelease(tab.release, { [field]: value })),
  );
  tab.world.record(tab, { type: "edit", id: entity.id, field, value });
}

/** Calls a mutation, and tells the model which write came of it and which ones it replaced. */
function save(
  tab: SimulatedTab,
  table: Table,
  mutation: Mutation,
  subjects: any[],
  mutate: () => void,
  optimistic?: Fields[],
) {
  const { world, outbox } = tab;
  const keys = () => outbox.writes.map(({ id }) => id);
  const ids = subjects.map(({ id }) => id);
  for (const handle of outbox.writes) tab.nameOf(handle);
  const before = keys();
  mutate();
  const after = keys();
  const key = after.find((key) => !before.includes(key));
  const write = key && world.name(key);
  if (key) tab.nameOf(outbox.writes.find(({ id }) => id === key)!);
  const replaced = before.filter((key) => !after.includes(key)).map((key) => world.nameOf(key));
  const input = mutation === "create" ? subjects[0] : undefined;
  world.record(tab, {
    type: "save",
    mutation,
    table,
    ids,
    input,
    optimistic,
    write,
    key,
    replaced,
    isOffline: !tab.app.network.onLine,
    isOutdated: tab.release < world.release && tab.isMemoryOnly,
  });
  const result = (write ?? "skipped") + (replaced.length ? `, in place of ${replaced}` : "");
  say(tab, `calls ${mutation} on ${input ? text(input) : ids.join(", ")}: ${result}`);
  if (replaced.length) world.reached.add("a write replaced by a later one");
}

function saveField(tab: SimulatedTab, note: any, field: string) {
  save(tab, "notes", mutationFor(field), [note], () => note[mutationFor(field)].mutate());
}

function create(tab: SimulatedTab, table: Table, values: Fields) {
  const prefix = tab.world.setup.ids === "server" ? TEMPORARY : "";
  const input = { id: `${prefix}${table[0]}${tab.world.unique()}`, ...values };
  save(tab, table, "create", [input], () =>
    tab.store[table].create.mutate(toRelease(tab.release, structuredClone(input))),
  );
}

/** Makes a step that needs a note on screen. With none, it does nothing. */
function withNote<A extends { pick: number }>(step: (tab: SimulatedTab, note: any, action: A) => void | Promise<void>) {
  return (tab: SimulatedTab, action: A) => {
    const note = choose(tab.onScreen("notes"), action.pick);
    if (note) return step(tab, note, action);
  };
}

/** What a user does in a tab. */
export const userSteps: Steps = {
  edit: withNote((tab, note, { field }) => edit(tab, note, field)),

  save: withNote((tab, note, { field }) => saveField(tab, note, field)),

  change: withNote((tab, note, { field }) => {
    edit(tab, note, field);
    saveField(tab, note, field);
  }),

  /** Enough saves, one after another, to make the log long. */
  type: withNote(async (tab, note, { times }) => {
    for (let count = 0; count < times && tab.page.alive && tab.onScreen("notes").includes(note); count++) {
      edit(tab, note, "body");
      saveField(tab, note, "body");
      await tab.world.rest();
      if (tab.world.round.unshared) return;
    }
  }),

  move: withNote((tab, note, { to }) => {
    const others = [null, ...tab.onScreen("folders").map(({ id }) => id)].filter((id) => id !== note.folderId);
    if (!others.length) return;
    edit(tab, note, "folderId", choose(others, to));
    saveField(tab, note, "folderId");
  }),

  file: withNote((tab, note, { to }) => {
    const folder = choose(
      tab.onScreen("folders").filter(({ id }) => id !== note.folderId),
      to,
    );
    if (!folder) return;
    const [folderId, name] = [folder.id, `name ${tab.world.unique()}`];
    const mutate = () => tab.store.file.mutate({ note, folder, folderId, name });
    save(tab, "notes", "action", [note, folder], mutate, [{ folderId }, { name }]);
    tab.world.reached.add(String(folderId).startsWith(TEMPORARY) ? "an action with a temporary id" : "an action");
  }),

  remove: withNote((tab, note) => save(tab, "notes", "remove", [note], () => note.remove.mutate())),

  /** The user types and deletes the note, and then a debounced save fires. */
  saveTooLate: withNote((tab, note, { field }) => {
    edit(tab, note, field);
    save(tab, "notes", "remove", [note], () => note.remove.mutate());
    saveField(tab, note, field);
    tab.world.reached.add("a save after its entity's delete");
  }),

  reset: withNote((tab, note) => {
    say(tab, `resets ${note.id}`);
    note.reset();
    tab.world.record(tab, { type: "reset", id: note.id });
  }),

  batch(tab, { pick, size }) {
    const picked = Array.from({ length: size }, (_, index) => choose(tab.onScreen("notes"), pick + index) ?? []);
    const notes = [...new Set(picked.flat())];
    for (const note of notes) edit(tab, note, "order");
    if (notes.length) save(tab, "notes", "batch", notes, () => tab.store.batch.mutate(notes));
  },

  createNote(tab, { pick }) {
    const folderId = choose(tab.onScreen("folders"), pick)?.id ?? null;
    create(tab, "notes", { title: "New", body: "", tags: [], order: 0, folderId });
  },

  createFolder: (tab) => create(tab, "folders", { name: "New" }),

  renameFolder(tab, { pick }) {
    const folder = choose(tab.onScreen("folders"), pick);
    if (!folder) return;
    edit(tab, folder, "name");
    save(tab, "folders", "update", [folder], () => folder.update.mutate());
  },

  retry(tab, { pick }) {
    const failed = tab.outbox.writes.filter(({ status }) => status === "failed");
    const handle = choose(failed.length ? failed : tab.outbox.writes, pick);
    if (!handle) return;
    const write = tab.nameOf(handle);
    say(tab, `retries ${write}`);
    handle.retry();
    tab.world.name(handle.id, write);
    tab.world.record(tab, { type: "retry", write, key: handle.id, showedFailed: failed.length > 0 });
    if (failed.length) tab.world.reached.add("a failed write retried");
  },

  /** Retries one rejected write, or all of them in order. */
  revive(tab, { pick, all }) {
    const { world, outbox } = tab;
    const handles = all ? outbox.rejected : [choose(outbox.rejected, pick) ?? []].flat();
    for (const handle of handles) {
      const write = tab.nameOf(handle);
      say(tab, `retries the rejected ${write}`);
      handle.retry();
      world.name(handle.id, write);
      world.record(tab, { type: "revive", write, key: outbox.writes.includes(handle) ? handle.id : undefined });
      world.reached.add("a rejected write retried");
    }
  },

  discard(tab, { pick }) {
    const handle = choose([...tab.outbox.rejected, ...tab.outbox.writes], pick);
    if (!handle) return;
    const write = tab.nameOf(handle);
    say(tab, `discards ${write}`);
    handle.discard();
    tab.world.record(tab, { type: "discard", write });
    tab.world.reached.add("a write discarded");
  },

  refetch(tab) {
    say(tab, "refetches");
    void tab.app.queryClient.invalidateQueries();
  },

  nextPage(tab) {
    if (!tab.pages?.hasNextPage) return;
    say(tab, "asks for the next page");
    if (tab.world.state.writes.length) tab.world.reached.add("a further page with writes unsent");
    void tab.pages.fetchNextPage();
  },
};
