import { Entity, MQClient, QueryMany } from "@mobx-query/core";
import { QueryClient } from "@tanstack/react-query";
import { expect, test, vi } from "vitest";
import { openApp, openClient } from "../support/memory/app";
import { Author, Label } from "../support/memory/notes";
import { Server } from "../support/memory/server";

function defineList<Class extends typeof Label>(entity: Class, id = "x") {
  return new QueryMany({ entity, queryKey: () => ["all"], queryFn: (): any => [{ id, name: id }] });
}

test("the root store is built once and handed out as it is", () => {
  const store = { name: "root" };
  const rootStore = vi.fn(() => store);

  const { client } = openClient([Label], rootStore);

  expect(client.rootStore).toBe(store);
  expect(rootStore).toHaveBeenCalledOnce();
});

test("the object form names a class by its key, and the array form by its own name", () => {
  const byKey = openClient({ Tag: Label }, () => defineList(Label));
  const byName = openClient([Label], () => defineList(Label));

  expect([byKey.store.getQueryKey()[0], byName.store.getQueryKey()[0]]).toEqual(["Tag", "Label"]);
});

test("two classes of one name, as a minifier leaves them, never share queries", async () => {
  const [First, Second] = [1, 2].map(() => class e extends Label {});
  const { client, store } = openClient([First, Second], () => [defineList(First, "one"), defineList(Second, "two")]);

  for (const query of store) await query.ensureData();

  expect(store.map((query) => query.getQueryIds())).toEqual([["one"], ["two"]]);
  expect(client.getEntityCollection(Second).getEntityById("two")).toBeInstanceOf(Second);
  expect(store[0].getQueryKey()[0]).not.toBe(store[1].getQueryKey()[0]);
});

test("an unregistered class is named in the error, with the fix", () => {
  const { client } = openClient([Label], () => ({}));
  const namesTheFix = /\[mobx-query\].*Author.*entities/s;

  expect(() => client.getEntityCollection(Author)).toThrow(namesTheFix);
  expect(() => defineList(Author).setQueryData([{ id: "u", name: "User" }])).toThrow(namesTheFix);
});

test("with no persister, ready resolves without a request", async () => {
  const app = openApp();

  await app.client.ready;

  expect(app.server.requests).toEqual([]);
});

test("a store's constructor may seed its own queries", () => {
  const { client } = openClient([Label], () => defineList(Label).setQueryData([{ id: "seed", name: "Seeded" }]));

  expect(client.getEntityCollection(Label).getEntityById("seed")?.name).toBe("Seeded");
});

test("an entity may have fields named like the library's inner workings", () => {
  const record = { id: "x", client: "Acme", collection: "Spring", writes: 3, error: "none", key: "C major" };
  class Song extends Entity<typeof record> {
    id = "";

    hydrate(values: typeof record) {
      Object.assign(this, values);
    }
  }
  const app = openClient([Song], () => new QueryMany({ entity: Song, queryKey: () => [], queryFn: () => [] }));

  app.store.setQueryData([record]);

  expect(app.client.getEntityCollection(Song).entities).toMatchObject([{ ...record, state: "confirmed" }]);
});

test("a context that is a class instance keeps its methods", async ({ onTestFinished }) => {
  class Context {
    queryClient = new QueryClient();
    api = new Server();

    greet() {
      return "Hello";
    }
  }
  const queryFn = (_: void, context: any) => [{ id: "x", name: context.greet() }];
  const own = new MQClient({
    context: new Context(),
    entities: { Label },
    rootStore: () => new QueryMany({ entity: Label, queryKey: () => ["greeting"], queryFn }),
  });
  onTestFinished(() => own.dispose());

  await own.rootStore.ensureData();

  expect(own.getEntityCollection(Label).entities[0].name).toBe("Hello");
});
