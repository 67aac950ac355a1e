/**
 * The work that is measured, written once for all sides. A task gets a side's `open` and its parameters, prepares,
 * and returns `measure`, the only part that is timed and profiled, and `check`, which throws on a wrong result.
 *
 * `open()` starts an app and returns at once, with as much of this as the side's rows need:
 *
 *   ready                everything stored is restored
 *   fetch(list)          fetches a list, again if need be
 *   read(list, filter?)  the list's notes, in the side's own form
 *   readLive(list)       the list's notes as MobX instances
 *   rename(note, title)  saves one edit
 *   flush()              everything so far is committed
 *   drain()              every write is sent and its outcome committed
 *   unsent()             how many writes the outbox holds
 */
import { listNames, longText, recordsOf } from "./dataset.js";
import { expectEqual, expectNotes } from "./expect.js";
import { bytesWritten, longestBlock, middleOf, pause, timed, timeEach } from "./meters.js";
import { server, setOnline } from "./network.js";
import {
  expectLists,
  fetchAndCommit,
  newTitle,
  openOfflineWithList,
  openSettled,
  renameAll,
  serveLists,
  SETTLE_MS,
} from "./steps.js";

export * from "./screen-tasks.js";

export async function store(open, params) {
  const app = await openSettled(open);
  const lists = serveLists(params);
  await pause(SETTLE_MS);
  return { measure: async () => ({ ms: (await timed(() => fetchAndCommit(app, lists))).ms }) };
}

export const restore = (open) => ({ check: () => openSettled(open) });

/** Edits of different notes, saved offline: the first, and the median. One more after them is weighed, not timed. */
export async function edit(open, { edits, round }) {
  setOnline(false);
  const app = await openSettled(open);
  const notes = await app.read("screen");
  const save = (index) => {
    app.rename(notes[index], newTitle(index, round));
    return app.flush();
  };
  await pause(SETTLE_MS);
  return {
    async measure() {
      const times = await timeEach(edits, save);
      const bytes = await bytesWritten(() => save(edits).then(() => pause(SETTLE_MS)));
      return { ms: middleOf(times), firstMs: times[0], bytes };
    },
  };
}

/** Renames of one note, each saved offline in a transaction of its own. */
export async function renameOften(open, params) {
  const { app, notes } = await openOfflineWithList(open, params);
  const save = (index) => {
    app.rename(notes[0], newTitle(index, params.round));
    return app.flush();
  };
  return { measure: async () => ({ bytes: await bytesWritten(() => timeEach(params.unsent, save)) }) };
}

/** Edits of one note, saved offline in a burst and then sent. */
export async function editOneAndDrain(open, params) {
  const { app, notes } = await openOfflineWithList(open, params);
  const sameNote = Array(params.count).fill(notes[0]);
  const saveAndDrain = async () => {
    await renameAll(app, sameNote, params.round);
    setOnline(true);
    await app.drain();
  };
  const requests = () => sameNote.map(({ id }, index) => ({ id, title: newTitle(index, params.round) }));
  return {
    measure: async () => ({ ms: (await timed(saveAndDrain)).ms }),
    check: () => expectNotes(server.received, requests()),
  };
}

/** From the start of the app until the server has an edit that was saved as soon as the first screen showed. */
export function startAndSend(open, { round }) {
  let app;
  let note;
  const send = async () => {
    const arrival = server.nextRequest();
    app = open();
    [note] = await app.read("screen");
    app.rename(note, newTitle(0, round));
    await arrival;
  };
  return {
    measure: async () => ({ ms: (await timed(send)).ms }),
    async check() {
      await app.drain();
      expectNotes(server.received, [{ id: note.id, title: newTitle(0, round) }]);
    },
  };
}

export function start(open, params) {
  let notes;
  const firstRead = async () => {
    const app = open();
    notes = await (params.live ? app.readLive(params.list) : app.read(params.list));
    return notes.map((note) => note.title);
  };
  return {
    measure: async () => ({ ms: (await timed(firstRead)).ms }),
    check: () => expectNotes(notes, recordsOf(params.list, params)),
  };
}

export async function burst(open, params) {
  const { app, notes } = await openOfflineWithList(open, params);
  return {
    measure: async () => ({ ms: (await timed(() => renameAll(app, notes, params.round))).ms }),
    check: () => expectEqual("requests sent offline", server.received.length, 0),
  };
}

export async function drain(open, params) {
  const { app, notes } = await openOfflineWithList(open, params);
  await renameAll(app, notes, params.round);
  await pause(SETTLE_MS);
  const reconnect = () => {
    setOnline(true);
    return app.drain();
  };
  const requests = () => notes.map(({ id }, index) => ({ id, title: newTitle(index, params.round) }));
  return {
    measure: async () => ({ ms: (await timed(reconnect)).ms }),
    check: () => expectNotes(server.received, requests()),
  };
}

const blockDuring = async (work) => ({ ms: await longestBlock(() => work().then(() => pause(4 * SETTLE_MS))) });

export function blockRestoring(open, params) {
  let app;
  return { measure: () => blockDuring(() => (app = open()).ready), check: () => expectLists(app, params) };
}

/** On an empty database this stores; on a full one, with a new `revision`, it leaves every stored record stale. */
export async function blockStoring(open, params) {
  const app = await openSettled(open);
  const lists = serveLists(params);
  await pause(SETTLE_MS);
  return { measure: () => blockDuring(() => fetchAndCommit(app, lists)) };
}

/** Holds the app and, if asked to `read`, all its notes, while the runner weighs the heap. */
export function hold(open, params) {
  const held = [];
  let app;
  return {
    async measure() {
      app = await openSettled(open);
      if (params.read) for (const list of listNames(params)) held.push(await app[params.read](list));
      return {};
    },
    async check() {
      held.forEach((notes, index) => expectNotes(notes, recordsOf(listNames(params)[index], params)));
      if (!params.read) await expectLists(app, params);
    },
  };
}

/** Two texts of 1 MB: edited at opposite ends, which must merge, or with nothing in common, which must not. */
export function merge(open, { areRelated }) {
  const { mergeText } = open();
  const base = longText(0);
  const [mine, theirs] = areRelated ? [`Mine ${base}`, `${base} theirs`] : [longText(1), longText(2)];
  let merged;
  return {
    measure: async () => ({ ms: (await timed(() => (merged = mergeText(base, mine, theirs)))).ms }),
    check: () => expectEqual("the merge", merged === (areRelated ? `Mine ${base} theirs` : undefined), true),
  };
}

// These run in a new page after a task that wrote, to prove that what it timed reached the disk.

export async function listsAreStored(open, params) {
  return { check: () => expectLists(open(), params) };
}

export async function editsAreStored(open, { edits, round }) {
  setOnline(false);
  const notes = await open().read("screen");
  const titles = Array.from({ length: edits }, (_, index) => ({ title: newTitle(index, round) }));
  return { check: () => expectNotes(notes.slice(0, edits), titles) };
}

export async function outboxIsStored(open, { unsent }) {
  setOnline(false);
  const app = open();
  await app.ready;
  return { check: async () => expectEqual("stored writes", await app.unsent(), unsent) };
}
