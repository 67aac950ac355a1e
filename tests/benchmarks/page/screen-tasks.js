/**
 * Tasks with the list "all" on screen: filtered by `matches`, sorted by title, and its first 50 rendered by React.
 * Beside what tasks.js lists, their sides have:
 *
 *   show()              mounts the list
 *   shown()             the list's notes, as React last rendered them
 *   createAll(records)  saves a new note for each
 *   receive(records)    hands over a push
 *   refetch()           fetches the list again
 *
 * Each change is rendered before the call that made it returns.
 */
import { noteAt, recordsOf } from "./dataset.js";
import { expectNotes } from "./expect.js";
import { middleOf, pause, timed, timeEach } from "./meters.js";
import { server, setOnline } from "./network.js";
import { fetchAndCommit, openSettled, SETTLE_MS } from "./steps.js";

const CHANGES = 41;

async function openOnScreen(open, answer) {
  const app = await openSettled(open);
  server.answerOnce("all", answer);
  await fetchAndCommit(app, ["all"]);
  app.show();
  await pause(SETTLE_MS);
  return app;
}

function expectShown(app, records) {
  const titles = records.map(({ title }) => title).sort();
  expectNotes(
    app.shown(),
    titles.map((title) => ({ title })),
  );
}

/** The median time of a change, until it is rendered and stored. */
async function timeChanges(app, change) {
  const times = await timeEach(CHANGES, async (index) => {
    await change(index);
    await app.flush();
  });
  return { ms: middleOf(times) };
}

/** The user types on in the title of a note that is on screen, and each letter is saved. */
export async function keystroke(open, params) {
  const records = recordsOf("all", params);
  const app = await openOnScreen(open, records);
  const note = app.shown()[25];
  const typed = (record) => (record.id === note.id ? { title: record.title + "x".repeat(CHANGES) } : record);
  setOnline(false);
  return {
    measure: () => timeChanges(app, () => app.rename(note, `${note.title}x`)),
    check: () => expectShown(app, records.map(typed)),
  };
}

export async function createAndDrain(open, params) {
  const records = recordsOf("all", params);
  const app = await openOnScreen(open, records);
  const created = Array.from({ length: params.count }, (_, index) => noteAt(params.size + index));
  const saveAndDrain = async () => {
    app.createAll(created);
    await app.flush();
    setOnline(true);
    await app.drain();
  };
  setOnline(false);
  return {
    measure: async () => ({ ms: (await timed(saveAndDrain)).ms }),
    check() {
      expectNotes(server.received, created);
      expectShown(app, [...records, ...created]);
    },
  };
}

/** Each push brings a new note, which has to find its place in the list. */
export async function push(open, params) {
  const records = recordsOf("all", params);
  const app = await openOnScreen(open, records);
  const pushed = Array.from({ length: CHANGES }, (_, index) => noteAt(params.size + index));
  return {
    measure: () => timeChanges(app, (index) => app.receive([pushed[index]])),
    check: () => expectShown(app, [...records, ...pushed]),
  };
}

/** Each delta has ten rows: eight notes with a new title, which moves them, a new note and a deleted one. */
export async function delta(open, params) {
  const records = recordsOf("all", params);
  const app = await openOnScreen(open, { records, cursor: 0 });
  const deltas = Array.from({ length: CHANGES }, (_, step) => {
    const [deleted, ...changed] = records.slice(step * 9, step * 9 + 9);
    const renamed = changed.map((record) => ({ ...record, title: `${record.tags[0]} ${step}` }));
    return { records: [...renamed, noteAt(params.size + step)], deletedIds: [deleted.id], cursor: step + 1 };
  });
  const catchUp = (step) => {
    server.answerOnce("all", deltas[step]);
    return app.refetch();
  };
  return {
    measure: () => timeChanges(app, catchUp),
    check() {
      expectShown(app, [...records.slice(CHANGES * 9), ...deltas.flatMap((each) => each.records)]);
    },
  };
}
