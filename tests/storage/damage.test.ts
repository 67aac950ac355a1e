// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { openApp, type App } from "../support/app";
import { asText, readEntries, writeEntries, type Entry } from "../support/disk-contents";
import { notesProgram } from "../support/notes-program";
import { openTab } from "../support/tab";
import { folders, notes, openWithThreeWrites } from "./three-writes";

/** Closes the app, and changes each entry of the given stores that has `text` in it. */
async function damage(app: App, stores: string[], text: string, change: (value: any) => unknown) {
  await app.close();
  const hit = ({ store, key, value }: Entry) => stores.includes(store) && asText([key, value]).includes(text);
  const entries = (await readEntries(app.disk)).filter(hit);
  expect(entries).not.toEqual([]);
  await writeEntries(
    app.disk,
    entries.map((entry) => ({ ...entry, value: change(entry.value) })),
  );
}

describe("one of three stored writes", () => {
  test.each<[string, (write: any) => unknown]>([
    ["is cut short", (write) => ({ ...write, json: write.json.slice(0, 50) })],
    ["has a payload of another shape", (write) => ({ ...write, json: "[1]" })],
    ["is of an unknown kind", (write) => ({ ...write, kind: "upsert" })],
    ["is a string", () => "junk"],
    ["is null", () => null],
  ])("%s: it is kept and reported, and the other two are sent", async (_, change) => {
    const app = await openWithThreeWrites();
    await damage(app, ["writes"], "Saved b", change);

    const reloaded = await app.openTab();
    await reloaded.reconnect();

    expect(app.server.writes.map(({ body }) => body.title)).toEqual(["Saved a", "Saved c"]);
    expect(reloaded.errors).toHaveLength(1);
    const later = await reloaded.reload();
    expect(later.outbox.writes).toMatchObject([{ status: "parked" }]);

    later.outbox.writes[0].discard();
    expect((await later.reload()).outbox.writes).toEqual([]);
  });
});

test("one damaged record is skipped and reported, and the rest of its list shows offline", async () => {
  const app = await openApp({ notes });
  app.network.goOffline();
  const garble = (rows: any) => ({ ...rows, json: rows.json.replace('"Note b"', '"Note b') });
  await damage(app, ["chunks", "log"], "Note b", (value) =>
    value.rows ? { ...value, rows: garble(value.rows) } : garble(value),
  );

  const reloaded = await app.openTab();

  expect(reloaded.titles).toEqual(["Note a", "Note c"]);
  expect(reloaded.errors).not.toEqual([]);
  await reloaded.reconnect();
  expect(reloaded.titles).toEqual(["Note a", "Note b", "Note c"]);
  expect((await reloaded.reload()).titles).toHaveLength(3);
});

test("one damaged query is skipped and reported, and the others show", async () => {
  const app = await openApp({ folders, notes });
  app.network.goOffline();
  await damage(app, ["queries"], "Folder", () => ({ json: "{" }));

  const reloaded = await app.openTab();

  expect(reloaded.home!.current.folders).toEqual([]);
  expect(reloaded.titles).toHaveLength(3);
  expect(reloaded.errors).toHaveLength(1);
});

test("a record that the new release's hydrate throws on is skipped and reported", async () => {
  const app = await openApp({ notes });
  app.network.goOffline();
  const stricter = (api: any) => {
    const program = notesProgram(api);
    const { prototype } = program.entities.Note;
    const { hydrate } = prototype;
    prototype.hydrate = function (row) {
      if (row.id === "b") throw new Error("No longer valid");
      hydrate.call(this, row);
    };
    return program;
  };
  await app.close();

  const deployed = await openTab(app.browser, stricter);
  const list = deployed.show(() => deployed.store.notes.all.useQuery());
  await deployed.settle();

  expect(list.current.map(({ title }) => title)).toEqual(["Note a", "Note c"]);
  expect(asText(deployed.errors)).toContain("No longer valid");
});
