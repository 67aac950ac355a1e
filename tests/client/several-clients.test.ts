import { QueryMany } from "@mobx-query/core";
import { describe, expect, test } from "vitest";
import { loadApp, openApp, openClient, settle, titles } from "../support/memory/app";
import { defineCreate } from "../support/memory/mutations";
import { Label, Note } from "../support/memory/notes";
import { noteRecord } from "../support/memory/server";

const theirNotes = [noteRecord("a", "Their apples", { labels: [{ id: "l", name: "Theirs" }] })];

function defineList(options: object = {}) {
  return new QueryMany({
    entity: Note,
    queryKey: () => ["loose"],
    queryFn: (_: void, { api }) => api.list(),
    ...options,
  });
}

test("two clients of the same classes share no entity, though their fetches interleave", async () => {
  const [theirs, mine] = [openApp({ notes: theirNotes }), openApp()];
  const slow = theirs.server.hold("list");

  const loading = theirs.store.all.prefetch();
  await mine.store.all.prefetch();
  slow.answer();
  await loading;

  expect([mine.note("a").title, theirs.note("a").title]).toEqual(["Apples", "Their apples"]);
  expect([mine, theirs].map(({ client }) => client.getEntityCollection(Label).size)).toEqual([0, 1]);
});

test("an entity's mutations and fragments use the client that built it", async () => {
  const [first, second] = [await loadApp(), await loadApp({ errorStrategy: "keep" })];
  first.server.refuseNext("update");

  first.note("a").save({ title: "Refused" });
  first.store.create.mutate({ id: "n" }).remove.mutate();
  expect(second.client.outbox.writes).toEqual([]);
  await first.note("b").labels.prefetch();
  await settle();

  expect(first.note("a")).toMatchObject({ title: "Apples", state: "failed" });
  expect(first.server.received("delete")).toEqual(["n"]);
  expect(second.server.requests).toHaveLength(1);
});

describe("a query or mutation made outside a store or entity", () => {
  test("belongs to its client option", async () => {
    const [first, second] = [openApp(), openApp()];

    await defineList({ client: first.client }).prefetch();
    defineCreate({ client: second.client }).mutate({ title: "Dates" });

    expect(titles(first.notes.entities)).toEqual(["Apples", "Bread", "Cheese"]);
    expect(titles(second.notes.entities)).toEqual(["Dates"]);
  });

  test("belongs to the only live client, once the others are disposed", async () => {
    const [first, second] = [openApp(), openApp()];
    second.client.dispose();

    await defineList().prefetch();

    expect(first.notes.size).toBe(3);
  });

  test("throws, naming the option, when several clients are live", () => {
    openApp();
    openApp();

    expect(() => defineList().getQueryKey()).toThrow(/\[mobx-query\].*`?client`?/s);
    expect(() => defineCreate().mutate({})).toThrow(/\[mobx-query\].*`?client`?/s);
  });

  test("throws when there is no client", () => {
    expect(() => defineList().getQueryKey()).toThrow(/\[mobx-query\].*MQClient/s);
  });

  test("isn't claimed by a client whose root store threw", async () => {
    const app = openApp();
    const broken = () => {
      throw new Error("Broken store");
    };
    expect(() => openClient([Note], broken)).toThrow("Broken store");

    await defineList().prefetch();

    expect(app.notes.size).toBe(3);
  });
});

test("a client built inside another's root store leaves the rest of that store to the outer one", async () => {
  const outer = openClient([Label], () => ({
    inner: openApp(),
    labels: new QueryMany({ entity: Label, queryKey: () => ["all"], queryFn: () => [{ id: "l", name: "Outer" }] }),
  }));

  await outer.store.labels.prefetch();

  expect(outer.client.getEntityCollection(Label).size).toBe(1);
  expect(outer.store.inner.client.getEntityCollection(Label).size).toBe(0);
});
