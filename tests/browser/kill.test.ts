import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { keepSaving, type Save } from "./support/busy-user";
import { openExample, openTab, type Example } from "./support/example";
import { PATIENCE } from "./support/patience";
import { prepareKill } from "./support/profile";
import { countStored, watchStorage, type StorageCall } from "./support/storage-calls";

declare const notes: any;

/** `npm run test:kill` picks the long run. */
const ROUNDS = Number(process.env.KILL_ROUNDS ?? (process.env.npm_lifecycle_event === "test:kill" ? 200 : 10));
const ARCHIVED_NOTES = 2000;

/** A kill comes a random few milliseconds after one of these, so a slow machine reaches the same states. */
interface Moment {
  outage?: "api";
  lossRate?: number;
  flushedSaves?: number;
  appliedWrites?: number;
  call?: StorageCall;
}

/** The rounds take these in turn. The first builds the backlog that the next ones replay. */
const MOMENTS: Record<string, () => Moment> = {
  "saving offline": () => ({ outage: "api", flushedSaves: randomInt(15, 40) }),
  "waiting for an answer": () => ({ appliedWrites: randomInt(1, 6) }),
  restoring: () => ({ call: { store: "chunks", method: "get", nth: randomInt(1, 10) } }),
  "recording an outcome": () => ({ call: { store: "writes", method: "delete", nth: randomInt(1, 10) } }),
  "rewriting a chunk": () => ({ call: { store: "chunks", method: "put", nth: randomInt(1, 6) } }),
  "trimming the log": () => ({ call: { store: "log", method: "delete", nth: 1 } }),
  "saving on a bad network": () => ({ lossRate: 0.05, flushedSaves: randomInt(3, 30) }),
};

test(
  `no flushed write is missing or doubled in Postgres after ${ROUNDS} SIGKILLs`,
  { timeout: 300_000 + ROUNDS * 60_000 },
  async () => {
    const example = await openExample({ archivedNotes: ARCHIVED_NOTES });
    const { server, network, profile } = example;
    expect(await example.tab.page.evaluate(countStored, "chunks")).toBeGreaterThan(10);
    await example.browser.close();

    const stored: Save[] = [];
    const moments = Object.keys(MOMENTS);
    for (let round = 0; round < ROUNDS; round++) {
      stored.push(...(await saveUntilKilled(example, round, moments[round % moments.length])));
    }

    Object.assign(network, { outage: "api", lossRate: 0 });
    const tab = await openTab(await profile.launch(), network.url);
    expectToHold(await tab.page.evaluate(readNotes), stored);

    network.outage = "none";
    await tab.page.evaluate(() => notes.client.outbox.drain());
    await tab.synced();
    const folders = await Promise.all(["Inbox", "Travel", "Recipes", "Archive"].map(server.notesIn));
    expectToHold(folders.flat(), stored);

    const applied = await server.applied();
    const posted = applied.filter(({ method }) => method === "POST").map(({ body }) => body.title ?? body.name);
    const postedTokens = new Set(posted);
    expect(posted, "creates arrive once each, in the order they were saved").toEqual([...postedTokens].sort());
    expect(stored.filter(({ kind, token }) => kind !== "append" && !postedTokens.has(token))).toEqual([]);

    const early = stored.filter(({ duringRestore }) => duringRestore).length;
    const repeats = network.keys.length - new Set(network.keys).size;
    expect(early).toBeGreaterThan(0);
    expect(repeats).toBeGreaterThan(0);
    console.log(
      `${ROUNDS} kills, ${stored.length} flushed saves (${early} during a restore), ` +
        `${applied.length} writes applied, ${repeats} requests repeated under the same key`,
    );
  },
);

/** Returns the saves whose `flush()` resolved. */
async function saveUntilKilled({ server, network, profile }: Example, round: number, moment: string) {
  const { outage = "none", lossRate = 0, flushedSaves = Infinity, appliedWrites = 0, call } = MOMENTS[moment]();
  const stored: Save[] = [];
  let reach = () => {};
  const reached = new Promise<boolean>((resolve) => (reach = () => resolve(true)));

  Object.assign(network, { outage, lossRate });
  // An edit that the server is seen to have is not sent again, so only a create is sure to be repeated.
  const method = round < Object.keys(MOMENTS).length ? "POST" : undefined;
  const answers = Array.from({ length: appliedWrites }, () => network.holdNextAnswer(method));
  void answers.pop()?.applied.then(reach);
  for (const { release } of answers) release();

  const browser = await profile.launch();
  const kill = await prepareKill(browser);
  const [page] = browser.pages();
  page.on("console", (message) => /^Round|mobx-query/.test(message.text()) && console.log(message.text()));
  if (call) await watchStorage(page, call, reach);
  await page.exposeFunction("reportStored", (saves: Save[]) => stored.push(...saves) < flushedSaves || reach());
  await page.addInitScript(keepSaving, { round, archiveId: (await server.folder("Archive")).id });
  await page.goto(network.url, { waitUntil: "commit" });

  const inTime = await Promise.race([reached, sleep(PATIENCE, false, { ref: false })]);
  expect(inTime, `round ${round} gets as far as ${moment}`).toBe(true);
  await sleep(Math.random() ** 3 * (call ? 50 : 200));
  await kill();
  return stored;
}

/** Runs in the page. */
async function readNotes() {
  await notes.client.ready;
  const labels = Map.groupBy(
    notes.client.getEntityCollection(notes.entities.Label).entities,
    (label: any) => label.noteId,
  );
  return notes.client.getEntityCollection(notes.entities.Note).map(({ id, title, body }) => ({
    id,
    title,
    body,
    labels: (labels.get(id) ?? []).map(({ name }) => ({ name })),
  }));
}

function expectToHold(rows: { id: string; title: string; body: string; labels: { name: string }[] }[], saves: Save[]) {
  const byId = new Map(rows.map((note) => [note.id, note]));
  const wrong = saves.filter(({ kind, token, noteId }) => {
    const note = byId.get(noteId);
    if (kind === "delete") return note !== undefined;
    if (kind === "create") return note?.title !== token;
    if (kind === "label") return note?.labels.filter(({ name }) => name === token).length !== 1;
    return note?.body.split(`<${token}>`).length !== 2;
  });
  expect(wrong).toEqual([]);
  expect(rows.filter(({ title }) => title.startsWith("Journal"))).toHaveLength(ARCHIVED_NOTES);
}
