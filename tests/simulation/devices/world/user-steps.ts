import { runInAction } from "mobx";
import { text } from "../../model/state";
import { choose } from "../../world/user-steps";
import type { Edit, Save } from "../checks/history";
import { type Field, FIELDS, type Value, type Values, valuesOf, without, wordsOf } from "../checks/words";
import type { Action } from "../story";
import type { DeviceTab } from "./device-tab";

export type Steps = { [Kind in Action["kind"]]?: (tab: DeviceTab, action: Action<Kind>) => void | Promise<void> };

const isSending = ({ outbox }: DeviceTab, note: any) =>
  outbox.writes.some(({ status, entityIds }) => status === "sending" && entityIds.includes(note.id));

function recordEdit(tab: DeviceTab, note: string, field: Field, saw: Value, value: Value) {
  const edit: Edit = { ...tab.deed(note), field, saw, added: without(value, saw), removed: without(saw, value) };
  tab.world.history.edits.push(edit);
  return edit;
}

function unsavedEdits({ world, name }: DeviceTab, note: string) {
  return world.history.edits.filter((edit) => edit.tab === name && edit.note === note && !edit.save && !edit.isDropped);
}

function recordSave(tab: DeviceTab, note: string, values: Partial<Values>, edits = unsavedEdits(tab, note)) {
  tab.world.clock.jump(1);
  const save: Save = { ...tab.deed(note), values, savedAt: Date.now(), wasListed: tab.shown.has(note) };
  tab.world.history.saves.push(save);
  for (const edit of edits) edit.save = save;
}

function edit(tab: DeviceTab, note: any, { field, does, at, padded }: Omit<Action<"edit">, "kind">) {
  const { world } = tab;
  const saw = valuesOf(note)[field];
  const words = wordsOf(saw);
  const fresh = `w${world.unique()}`;
  if (field === "title") words.splice(0, words.length, fresh);
  else if (does === "add" || words.length < 2) words.splice(at % (words.length + 1), 0, fresh);
  else words.splice(at % words.length, 1, ...(does === "replace" ? [fresh] : []));
  const value = field === "tags" ? words : words.join(" ") + (padded || `${saw}`.endsWith(" ") ? " " : "");

  world.say(`${tab.name} changes the ${field} of ${note.id} from ${text(saw)} to ${text(value)}`);
  if (isSending(tab, note)) world.reached.add("typing while a request is out");
  recordEdit(tab, note.id, field, saw, value);
  runInAction(() => (field === "tags" ? note.tags.replace(value) : (note[field] = value)));
}

export function save(tab: DeviceTab, note: any) {
  tab.world.say(`${tab.name} saves ${note.id}`);
  if (note.$sync.conflict) tab.world.reached.add("a save behind a conflict");
  recordSave(tab, note.id, valuesOf(note));
  note.save.mutate();
}

export function reset(tab: DeviceTab, note: any) {
  tab.world.say(`${tab.name} resets ${note.id}`);
  for (const edit of unsavedEdits(tab, note.id)) edit.isDropped = true;
  // It also drops the note's failed updates.
  const isFailed = ({ status }: any) => status === "failed";
  const hasFailed = note.$sync.writes.some(isFailed);
  tab.decide(note.id, { kind: "reset", givesUp: hasFailed ? FIELDS : [], spares: tab.writesBut(isFailed) });
  note.reset();
}

/** The user's own answer: a new title, or the words of both sides and one more. */
function joined(field: Field, mine: Value, theirs: Value, fresh: string) {
  const words = field === "title" ? [fresh] : [...wordsOf(theirs), ...without(mine, theirs), fresh];
  return field === "tags" ? words : words.join(" ");
}

function answer(tab: DeviceTab, { pick, with: wish }: Action<"answer">) {
  const { world, device } = tab;
  const found = choose(tab.conflicts, pick);
  if (!found) return;
  const { note, conflict } = found;
  const kind = conflict.deleted ? "theirs" : wish;
  const chosen: Partial<Values> = {};
  const theirs: Partial<Values> = {};
  for (const [name, sides] of conflict.deleted ? [] : Object.entries(conflict.fields)) {
    const field = name as Field;
    const copy = (value: Value) => (field === "tags" ? [...value] : value);
    theirs[field] = copy(sides.theirs);
    chosen[field] = kind === "both" ? joined(field, sides.mine, sides.theirs, `w${world.unique()}`) : copy(sides[kind]);
  }
  const fields = Object.keys(chosen) as Field[];

  world.say(
    `${tab.name} answers ${kind}, ${text(chosen)}, to ${note.id}'s ${conflict.deleted ? "deletion" : text(conflict.fields)}`,
  );
  world.reached.add(`the answer ${kind === "both" ? "of own values" : `"${kind}"`}`);
  if (device.tabs.length > 1) world.reached.add("an answer with two tabs open");
  const lastSave = world.history.at({ device: device.name, note: note.id }).saves.at(-1)!;
  if (!device.tabs.some(({ name }) => name === lastSave.tab)) world.reached.add("an answer after a reload");

  tab.decide(note.id, { kind, givesUp: conflict.deleted ? FIELDS : kind === "mine" ? [] : fields, chosen, theirs });
  // An unsaved title outlasts the answer, and takes the place of the answer's once it is saved.
  const typing = unsavedEdits(tab, note.id).findLast(({ field }) => field === "title");
  if (kind === "both" && chosen.title) typing?.removed.push(...wordsOf(chosen.title));
  if (kind !== "theirs") {
    const edits = fields.map((field) => recordEdit(tab, note.id, field, theirs[field]!, chosen[field]!));
    recordSave(tab, note.id, chosen, edits);
  }
  note.$sync.conflict.resolve(kind === "both" ? structuredClone(chosen) : kind);
}

export function retry(tab: DeviceTab, write: any) {
  const [note] = write.entityIds;
  tab.world.say(`${tab.name} retries the ${write.kind} of ${note}`);
  if (write.error?.name === "ConflictError") tab.world.reached.add("a conflict retried");
  tab.decide(note, { kind: "retry", givesUp: [] });
  write.retry();
}

export function discard(tab: DeviceTab, write: any) {
  const [note] = write.entityIds;
  tab.world.say(`${tab.name} discards the ${write.kind} of ${note} ${text(write.changes) ?? ""}`);
  tab.world.reached.add(write.error?.name === "ConflictError" ? "a conflict discarded" : "a write discarded");
  const givesUp = write.kind === "update" ? FIELDS.filter((field) => field in write.changes) : FIELDS;
  if (write.kind === "create") tab.decide(note, { kind: "delete", givesUp });
  else tab.decide(note, { kind: "discard", givesUp, spares: tab.writesBut((other) => other === write) });
  write.discard();
}

/** Makes a step that needs a note on screen. With none, it does nothing. */
function withNote<A extends { note: number }>(step: (tab: DeviceTab, note: any, action: A) => void) {
  return (tab: DeviceTab, action: A) => {
    const note = choose(tab.onScreen, action.note);
    if (note) step(tab, note, action);
  };
}

/** What a user does to the notes and their writes. */
export const userSteps: Steps = {
  edit: withNote(edit),
  save: withNote(save),
  reset: withNote(reset),
  answer,

  change: withNote((tab, note, action) => {
    edit(tab, note, action);
    save(tab, note);
  }),

  create(tab) {
    const n = tab.world.unique();
    const input = { id: `n${n}`, title: `title${n}`, body: `a${n} b${n} c${n}`, tags: [`red${n}`] };
    tab.world.say(`${tab.name} creates ${input.id}`);
    for (const field of FIELDS) recordEdit(tab, input.id, field, [], input[field]);
    recordSave(tab, input.id, valuesOf(input));
    tab.store.create.mutate(input as any);
  },

  remove: withNote((tab, note) => {
    tab.world.say(`${tab.name} deletes ${note.id}`);
    tab.decide(note.id, { kind: "delete", givesUp: FIELDS });
    note.remove.mutate();
  }),

  retry(tab, { pick }) {
    const { writes, rejected } = tab.outbox;
    const failed = [...rejected, ...writes.filter(({ status }) => status === "failed")];
    const write = choose(failed.length ? failed : writes, pick);
    if (write) retry(tab, write);
  },

  discard(tab, { pick }) {
    const write = choose(tab.outbox.writes, pick);
    if (write) discard(tab, write);
  },
};
