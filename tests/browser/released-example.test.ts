import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { eventually, openTab } from "./support/example";
import { startNetwork } from "./support/network";
import { createProfile } from "./support/profile";
import { releasedSource } from "./support/release";
import { EXAMPLE, startServer } from "./support/server";

declare const notes: any;

const release = join(import.meta.dirname, "../..", releasedSource());
const options = { bundle: true, format: "esm", target: "es2022", tsconfigRaw: {} } as const;

/** It goes beside the present server, where it finds its packages. */
async function buildReleasedServer() {
  const outfile = join(EXAMPLE, "dist/released-server.js");
  const entryPoints = [join(release, "examples/notes/server/main.ts")];
  await build({ ...options, entryPoints, outfile, packages: "external", platform: "node" });
  return outfile;
}

async function buildReleasedModel() {
  const contents = 'import { openNotes } from "./client"; window.notes = openNotes();';
  const { outputFiles } = await build({
    ...options,
    stdin: { contents, resolveDir: join(release, "examples/notes/src/model") },
    alias: {
      "@mobx-query/core/persistence": join(release, "persistence/index.ts"),
      "@mobx-query/core": join(release, "src/index.ts"),
    },
    write: false,
  });
  return outputFiles[0].text;
}

/** The released example's model, with its inbox loaded, against today's server on a database that the release made. */
async function openRelease() {
  const server = await startServer({ seededBy: await buildReleasedServer() });
  const network = await startNetwork(server);
  network.files.set("/released", { type: "text/html", content: '<script type="module" src="/released.js"></script>' });
  network.files.set("/released.js", { type: "text/javascript", content: await buildReleasedModel() });
  const browser = await createProfile().launch();
  const released = await browser.newPage();
  await released.goto(`${network.url}/released`);
  const inbox = await released.evaluate(async () => {
    const [id] = await notes.client.rootStore.folders.ensureData();
    await notes.client.getEntityCollection(notes.entities.Folder).getEntityById(id).notes.ensureData();
    return id;
  });
  const edit = (title: string, body: string) =>
    released.evaluate(
      ({ title, body }) => {
        const note = notes.client.getEntityCollection(notes.entities.Note).find((note) => note.title === title);
        note.edit({ body });
        return notes.persister.flush();
      },
      { title, body },
    );
  return { server, network, browser, released, inbox, edit };
}

test("the example opens what the released example stored, in Postgres and in the browser", async () => {
  const { server, network, browser, released, inbox } = await openRelease();
  network.outage = "api";
  await released.evaluate(async (inbox) => {
    notes.client.rootStore.addNote(inbox, "Lemon tart");
    await notes.persister.flush();
  }, inbox);
  await released.close();

  const tab = await openTab(browser, network.url);
  await tab.list.getByRole("button", { name: "Reorder" }).click();
  await tab.row("Bike repairs").getByRole("button", { name: "Move to top" }).click();
  await tab.search("lemon");
  await eventually(tab.titles).toEqual(["Lemon tart", "Groceries"]);
  network.outage = "none";
  await tab.reload();

  await eventually(() => network.answered).toEqual(["POST /api/notes 201", expect.stringMatching(/raise 200$/)]);
  expect(await server.search("lemon")).toEqual(["Lemon tart", "Groceries", "Lemon pasta"]);
});

test("the released example's edits go through, from its own page, and merged once today's has taken over", async () => {
  const { server, network, browser, released, edit } = await openRelease();
  await edit("Bike repairs", "Sent with no If-Match");
  await eventually(() => server.note("Bike repairs")).toMatchObject({ body: "Sent with no If-Match" });
  await released.evaluate(() => notes.client.outbox.drain());
  network.outage = "api";
  await edit("Bike repairs", "Tried by the release");
  await released.waitForFunction(() => notes.client.outbox.writes[0].error);
  await edit("Groceries", "Limes, olive oil, rye flour, tomatoes, coffee");
  await released.close();
  const { id } = await server.note("Groceries");
  await server.send("PATCH", `/notes/${id}`, { body: "Lemons, olive oil, rye flour, tomatoes, tea" });
  network.outage = "none";

  const tab = await openTab(browser, network.url);

  await tab.synced();
  expect(await server.note("Bike repairs")).toMatchObject({ body: "Tried by the release" });
  expect(await server.note("Groceries")).toMatchObject({ body: "Limes, olive oil, rye flour, tomatoes, tea" });
  await tab.openFolder("Archive");
  await eventually(tab.titles).toHaveLength(40);
});
