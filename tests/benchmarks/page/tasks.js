/**
 * The work that is measured, written once for all sides. A task gets a side's `open` and its parameters, prepares,
 * and returns `measure`, the only part that is timed and profiled, and `check`, which throws on a wrong result.
 *
 * `open()` starts an app and returns at once, with as much of this as the side's rows need:
 *
 *   ready                everything stored is restored
 *   fetch(list)          fetches a list, again if need be
 *   read(list)           the list's notes, in the side's own form
 *   readLive(list)       the list's notes as MobX instances
 *   rename(note, title)  saves one edit
 *   flush()              everything so far is committed
 *   drain()              every write is sent and its outcome committed
 *   unsent()             how many writes the outbox holds
 */
import { listNames, recordsOf } from "./dataset.js";
import { expectEqual, expectNotes } from "./expect.js";
import { bytesWritten, longestBlock, pause, timed } from "./meters.js";
import { server, setOnline } from "./network.js";

/** Long enough for work that a side puts off until after its promise resolves. */
const SETTLE_MS = 250;

async function openSettled(open) {
  const app = open();
  await app.ready;
  await pause(SETTLE_MS);
  return app;
}

function serveLists(params) {
  const lists = listNames(params);
  for (const list of lists) server.answerOnce(list, recordsOf(list, params));
  return lists;
}

async function fetchAndCommit(app, lists) {
  for (const list of lists) await app.fetch(list);
  await app.flush();
}

async function expectLists(app, params) {
  for (const list of listNames(params)) expectNotes(await app.read(list), recordsOf(list, params));
}

async function openOfflineWithList(open, params) {
  const app = await openSettled(open);
  await fetchAndCommit(app, serveLists(params));
  const notes = await app.read("all");
  setOnline(false);
  await pause(SETTLE_MS);
  return { app, notes };
}

const newTitle = (index, round) => `Edit ${index} of round ${round}`;

async function renameAll(app, notes, round) {
  notes.forEach((note, index) => app.rename(note, newTitle(index, round)));
  await app.flush();
}

export async function store(open, params) {
  const app = await openSettled(open);
  const lists = serveLists(params);
  await pause(SETTLE_MS);
  return { measure: async () => ({ ms: (await timed(() => fetchAndCommit(app, lists))).ms }) };
}

/** The median of `edits` edits to different notes, saved offline. One more before them is weighed, not timed. */
export async function edit(open, { edits, round }) {
  setOnline(false);
  const app = await openSettled(open);
  const notes = await app.read("screen");
  const save = (index) => {
    app.rename(notes[index], newTitle(index, round));
    return app.flush();
  };
  const bytes = await bytesWritten(() => save(edits).then(() => pause(SETTLE_MS)));
  return {
    async measure() {
      const times = [];
      for (let index = 0; index < edits; index++) {
        times.push((await timed(() => save(index))).ms);
        await pause(10);
      }
      return { ms: times.sort((a, b) => a - b)[edits >> 1], bytes };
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
