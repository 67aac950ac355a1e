// What several tasks do to prepare, and to check their result.
import { listNames, recordsOf } from "./dataset.js";
import { expectNotes } from "./expect.js";
import { pause } from "./meters.js";
import { server, setOnline } from "./network.js";

/** Long enough for work that a side puts off until after its promise resolves. */
export const SETTLE_MS = 250;

export async function openSettled(open) {
  const app = open();
  await app.ready;
  await pause(SETTLE_MS);
  return app;
}

export function serveLists(params) {
  const lists = listNames(params);
  for (const list of lists) server.answerOnce(list, recordsOf(list, params));
  return lists;
}

export async function fetchAndCommit(app, lists) {
  for (const list of lists) await app.fetch(list);
  await app.flush();
}

/** Building 100,000 instances takes longer than what is measured, so of so many only each 20th is compared. */
export async function expectLists(app, params) {
  const isCompared = (_, index) => params.size <= 10_000 || index % 20 === 0;
  for (const list of listNames(params)) {
    expectNotes(await app.read(list, isCompared), recordsOf(list, params).filter(isCompared));
  }
}

export async function openOfflineWithList(open, params) {
  const app = await openSettled(open);
  await fetchAndCommit(app, serveLists(params));
  const notes = await app.read("all");
  setOnline(false);
  await pause(SETTLE_MS);
  return { app, notes };
}

export const newTitle = (index, round) => `Edit ${index} of round ${round}`;

export async function renameAll(app, notes, round) {
  notes.forEach((note, index) => app.rename(note, newTitle(index, round)));
  await app.flush();
}
