import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { keepSaving, type Save } from "./support/busy-user";
import { eventually, openExample, openTab } from "./support/example";
import { prepareKill } from "./support/profile";

declare const notes: any;

/** `npm run test:kill` picks the long run. */
const ROUNDS = Number(process.env.KILL_ROUNDS ?? (import.meta.env.MODE === "long" ? 200 : 10));
const ARCHIVED_NOTES = 2000;

test(
  `no flushed write is missing or doubled in Postgres after ${ROUNDS} SIGKILLs`,
  { timeout: 120_000 + ROUNDS * 30_000 },
  async () => {
    const { server, network, profile, browser: first } = await openExample({ archivedNotes: ARCHIVED_NOTES });
    const archiveId = (await server.folder("Archive")).id;
    await first.close();
    const stored: Save[] = [];
    const failures: unknown[] = [];

    for (let round = 0; round < ROUNDS; round++) {
      // One round in three builds a backlog, so that the next is killed while it replays.
      network.outage = round % 3 === 0 ? "api" : "none";
      network.lossRate = round % 3 === 2 ? 0.05 : 0;
      const browser = await profile.launch();
      const kill = await prepareKill(browser);
      const [page] = browser.pages();
      let onStored = () => {};
      const hasStored = new Promise<void>((resolve) => (onStored = resolve));
      await page.exposeFunction("reportStored", (saves: Save[]) => (stored.push(...saves), onStored()));
      await page.goto(network.url, { waitUntil: "commit" });
      await page.waitForFunction(() => "notes" in window, null, { polling: 5 });

      let isKilled = false;
      const saving = page.evaluate(keepSaving, { round, archiveId }).catch((error) => isKilled || failures.push(error));
      // Most kills come among the saves, and the rest during the restore.
      if (round % 5 !== 4) await Promise.race([hasStored, saving]);
      await sleep(Math.random() * (round % 5 === 4 ? 400 : 2500));
      isKilled = true;
      await kill();
    }
    expect(failures).toEqual([]);

    network.outage = "api";
    network.lossRate = 0;
    const tab = await openTab(await profile.launch(), network.url);
    const shownOffline = await tab.page.evaluate(readNotes);
    expectToHold(shownOffline, stored);

    network.outage = "none";
    await tab.page.evaluate(() => notes.client.outbox.drain());
    await eventually(tab.status).toBe("All synced");
    const inPostgres = await server.notesIn("Archive");
    expectToHold(inPostgres, stored);

    const applied = await server.applied();
    const posted = applied.filter(({ method }) => method === "POST").map(({ body }) => body.title ?? body.name);
    expect(posted, "creates arrive once each, in the order they were saved").toEqual([...new Set(posted)].sort());
    const postedTokens = new Set(posted);
    expect(stored.filter(({ kind, token }) => kind !== "append" && !postedTokens.has(token))).toEqual([]);
    expect(stored.length).toBeGreaterThan(ROUNDS);
    console.log(
      `${ROUNDS} kills, ${stored.length} flushed saves, ${applied.length} writes applied, ` +
        `${network.keys.length - new Set(network.keys).size} requests repeated under the same key`,
    );
  },
);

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
