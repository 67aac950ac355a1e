import { describe, expect, test } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { defineBatch, defineCreate, defineUpdate } from "../support/memory/mutations";
import type { Note } from "../support/memory/notes";

const fromResult = (result: unknown) => result;

describe("fromResult brings server values", () => {
  test("to an update, before onSuccess runs", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    const note = app.note("a");
    const seen: string[] = [];
    const mutationFn = () => app.server.update("a", { title: note.title.trim(), rank: 2 });
    note.edit({ title: "  Avocados " });

    await defineUpdate(note, {
      mutationFn,
      fromResult,
      onSuccess: ({ title }: Note) => seen.push(title),
    }).mutateAsync();

    expect(note).toMatchObject({ title: "Avocados", rank: 2, isDirty: false });
    expect(seen).toEqual(["Avocados"]);
  });

  test("to a create, out of whatever mutationFn returned", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    const mutationFn = async () => ({ row: await app.server.create("n", { title: "Dates", rank: 4 }) });
    const create = defineCreate({ mutationFn, fromResult: ({ row }: any) => row });

    expect(await create.mutateAsync({ id: "n", title: "dates" })).toHaveProperty("row");

    expect(app.note("n")).toMatchObject({ title: "Dates", rank: 4, isDirty: false });
  });

  test("to each entity of a batch, in any order", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    app.server.change("a", { title: "Apricots" });
    app.server.change("b", { title: "Bagels" });
    app.note("a").edit({ rank: 8 });
    app.note("b").edit({ rank: 9 });

    await defineBatch({ fromResult: (rows: unknown[]) => rows.toReversed() }).mutateAsync(app.notes.entities);

    expect(app.notes.map((note) => `${note.title} ${note.rank}`)).toEqual(["Apricots 8", "Bagels 9", "Cheese 3"]);
  });

  test("under later writes and unsaved edits", async () => {
    const app = await loadApp({ invalidationStrategy: "none" });
    const note = app.note("a");
    app.server.change("a", { tags: ["theirs"] });
    app.server.hold("update").answer();
    app.server.hold("update");

    note.edit({ title: "First" });
    defineUpdate(note, { fromResult }).mutate();
    note.save({ title: "Second" });
    note.edit({ rank: 6 });
    await settle();

    expect(note).toMatchObject({ title: "Second", rank: 6, tags: ["theirs"] });
  });
});

test("without fromResult the result is ignored", async () => {
  const app = await loadApp({ invalidationStrategy: "none" });
  app.server.change("a", { rank: 77 });
  app.note("a").edit({ title: "Avocados" });

  expect(await app.note("a").update.mutateAsync()).toMatchObject({ rank: 77 });

  expect(app.note("a").rank).toBe(1);
});

test("a fromResult that throws is reported, and the write stays confirmed", async () => {
  const app = await loadApp({ invalidationStrategy: "none" });
  const note = app.note("a");
  note.edit({ title: "Avocados" });

  await defineUpdate(note, { fromResult: (result: any) => result.missing.row }).mutateAsync();

  expect(note).toMatchObject({ title: "Avocados", state: "confirmed", isDirty: false });
  expect(takeReports()).toEqual([expect.stringContaining("TypeError")]);
});
