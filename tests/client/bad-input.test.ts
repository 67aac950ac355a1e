import { CreateMutation, Entity, MQClient, QueryMany, UpdateMutation } from "@mobx-query/core";
import { QueryClient } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { loadApp, openWith } from "../support/memory/app";
import { defineBatch, defineDelete, defineUpdate } from "../support/memory/mutations";
import { Label, Note } from "../support/memory/notes";

/** An error of the library's own that mentions the given word. */
const naming = (word: string) => new RegExp(`^\\[mobx-query\\].*${word}`, "s");

describe("new MQClient names what is wrong with", () => {
  test.each([
    ["a context with no queryClient", { context: {} }, "queryClient"],
    ["missing entities", { entities: undefined }, "entities"],
    ["a class that isn't an Entity", { entities: { Plain: class {} } }, "Plain"],
    ["a class that an import cycle left undefined", { entities: { Folder: undefined } }, "Folder"],
    ["a root store that is already built", { rootStore: {} }, "rootStore"],
    ["an unknown invalidation strategy", { invalidationStrategy: "everything" }, "everything"],
    ["an unknown error strategy", { errorStrategy: "ignore" }, "ignore"],
    ["a concurrency of 0", { outbox: { concurrency: 0 } }, "concurrency"],
    ["a negative timeout", { outbox: { timeout: -1 } }, "timeout"],
  ])("%s", (_, wrong, word) => {
    const options: any = { context: { queryClient: new QueryClient() }, entities: [Label], rootStore: () => ({}) };

    expect(() => new MQClient({ ...options, ...wrong }).dispose()).toThrow(naming(word));
  });
});

describe("a query names", () => {
  test.each([
    ["a missing entity class", { entity: undefined }, "entity"],
    ["a queryKey given as an array", { queryKey: ["all"] }, "queryKey"],
    ["a queryKey that returns no array", { queryKey: () => "all" }, "queryKey"],
    ["a missing queryFn", { queryFn: undefined }, "queryFn"],
  ])("%s", async (_, wrong, word) => {
    await loadApp();
    const options: any = { entity: Note, queryKey: () => ["all"], queryFn: () => [], ...wrong };

    await expect(async () => new QueryMany(options).ensureData(undefined)).rejects.toThrow(naming(word));
  });
});

describe("a mutation names", () => {
  test.each([
    ["a missing mutationFn", { mutationFn: undefined }, "mutationFn"],
    ["a missing instance", { instance: undefined }, "instance"],
    ["an unknown invalidation strategy", { invalidationStrategy: "everything" }, "everything"],
    ["an unknown error strategy", { errorStrategy: "ignore" }, "ignore"],
    ["a field that the entity doesn't track", { fields: ["titel"] }, "titel"],
  ])("%s, and the edit stays unsaved", async (_, wrong, word) => {
    const app = await loadApp();
    app.note("a").edit({ title: "Avocados" });

    expect(() => defineUpdate(app.note("a"), wrong).mutate()).toThrow(naming(word));
    expect(app.note("a").$sync.hasUnsavedChanges).toBe(true);
  });

  test("an instance of another class", async () => {
    const app = await loadApp();

    expect(() => defineDelete(app.note("a"), { entity: Label }).mutate()).toThrow(naming("Label"));
  });

  test("a batch that isn't a list of its entities", async () => {
    const app = await loadApp();

    expect(() => defineBatch().mutate(app.note("a") as any)).toThrow(naming("Note"));
    expect(() => defineBatch().mutate([{ id: "a" }] as any)).toThrow(naming("Note"));
  });

  test("a batch with an entity of another client", async () => {
    const [mine, theirs] = [await loadApp(), await loadApp()];
    theirs.note("a").edit({ rank: 9 });

    expect(() => mine.store.reorder.mutate([theirs.note("a")])).toThrow(naming("client"));
  });

  test("a create whose id is taken, and leaves the entity that has it alone", async () => {
    const app = await loadApp();
    const apples = app.note("a");

    expect(() => app.store.create.mutate({ id: "a", title: "Twin" })).toThrow(naming("Note"));

    expect(app.note("a")).toBe(apples);
    expect(apples).toMatchObject({ title: "Apples", state: "confirmed" });
  });

  test("a create that yields no id", () => {
    class Bare extends Entity<{ id?: string }> {
      id = undefined as unknown as string;

      hydrate(record: { id?: string }) {
        this.id = record.id!;
      }
    }
    const { collection } = openWith(Bare, []);
    const create = new CreateMutation<object, typeof Bare>({ entity: Bare, mutationFn: vi.fn() });

    expect(() => create.mutate({})).toThrow(naming("Bare.*id"));
    expect(collection.size).toBe(0);
  });

  test("a class that the client lacks", async () => {
    class Stranger extends Label {}
    await loadApp();

    const save = () => new UpdateMutation({ entity: Stranger, instance: new Stranger(), mutationFn: vi.fn() }).mutate();

    expect(save).toThrow(naming("Stranger"));
  });
});
