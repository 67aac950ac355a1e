// @vitest-environment happy-dom
import { ActionMutation, Entity, QueryMany, UpdateMutation } from "@mobx-query/core";
import { mergeSet, threeWayMerge } from "@mobx-query/core/merge";
import { observable, runInAction } from "mobx";
import { expect, test } from "vitest";
import { openBrowser } from "../../support/browser";
import { openTab } from "../../support/tab";
import { Documents, GET, openDocuments, TEXT } from "./documents";

class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

async function openCustom({ versioned = false, fetchLatest = undefined as any, options = {} } = {}) {
  const browser = openBrowser({ notes: [{ id: "a", title: "Plan", tags: ["x"], price: 1, version: 5 }] });
  const app: any = await openTab(
    browser,
    (api) => {
      class Note extends Entity<any> {
        id = "";
        @observable accessor title = "";
        @observable accessor tags: string[] = [];
        @observable accessor price: any = null;
        save = new UpdateMutation({
          entity: Note,
          instance: this,
          mutationFn: () =>
            api.patch(`/notes/${this.id}`, { title: this.title, tags: this.tags, price: this.price.cents }),
          fromResult: (row) => row,
          conflictStrategy: threeWayMerge({
            fetchLatest: () => (fetchLatest ? fetchLatest(api) : api.get(`/notes/${this.id}`)),
            merge: { tags: mergeSet },
          }),
        });
        addTag = new ActionMutation({
          entity: Note,
          optimistic: (tag: string) => void this.tags.push(tag),
          // As `POST /notes/a/tags` would.
          mutationFn: (tag) => api.patch("/notes/a", { tags: [...browser.server.row("notes", "a")!.tags, tag] }),
          fromResult: (row) => [row],
        });
        exclaim = new ActionMutation({
          entity: Note,
          optimistic: () => void (this.title += "!"),
          mutationFn: () => api.patch("/notes/a", { title: `${browser.server.row("notes", "a")!.title}!` }),
          fromResult: (row) => [row],
        });
        hydrate({ id, title, tags, price }) {
          Object.assign(this, { id, title, tags, price: new Money(price) });
        }
      }
      if (versioned) (Note as any).$version = (row) => row.version;
      return {
        entities: { Note },
        rootStore: () => ({
          all: new QueryMany({ entity: Note, queryKey: () => ["all"], queryFn: () => api.get("/notes") }),
        }),
      };
    },
    options,
  );
  app.show(() => app.store.all.useQuery());
  await app.settle();
  const a = app.collection("Note").getEntityById("a");
  const change = (changes) => runInAction(() => Object.assign(a, changes).save.mutate());
  return { app, a, change };
}

test("their tag survives an update that is queued behind an action", async () => {
  const { app, a, change } = await openCustom({ options: { defaults: { mutations: { networkMode: "online" } } } });
  app.network.goOffline();
  a.addTag.mutate("y");
  change({ tags: [...a.tags, "w"] });
  await app.settle();
  app.server.put("notes", { id: "a", tags: ["x", "theirs"] });
  await app.reconnect();
  expect(app.server.row("notes", "a").tags).toEqual(["x", "theirs", "y", "w"]);
});

test.each([
  ["", "Mine, too!"],
  ["?", "Mine, too!?"],
])('an action that waits behind a conflict is applied once after "mine" (then saved: "%s")', async (more, title) => {
  const { app, a, change } = await openCustom();
  app.server.put("notes", { id: "a", title: "Theirs" });
  change({ title: "Mine" });
  await app.settle();
  change({ title: "Mine, too" });
  a.exclaim.mutate();
  change({ title: a.title + more });
  await app.settle();

  a.$sync.conflict.resolve("mine");
  expect(a.title).toBe(title);
  await app.settle();

  expect([app.server.row("notes", "a").title, a.title, app.outbox.writes]).toEqual([title, title, []]);
});

test("with `$version`, a replica that is behind is asked once", async () => {
  let calls = 0;
  const stale = { id: "a", title: "Old", tags: ["x"], price: 1, version: 4 };
  const { app, change } = await openCustom({
    versioned: true,
    fetchLatest: () => (++calls < 30 ? stale : new Promise(() => {})),
  });
  change({ title: "Mine" });
  await app.settle();
  expect([calls, app.server.row("notes", "a").title]).toEqual([1, "Mine"]);
});

test("values with private fields are told apart", async () => {
  const { app, change } = await openCustom({ options: { persister: false } });
  app.server.put("notes", { id: "a", price: 50 });
  change({ price: new Money(2) });
  await app.settle();
  expect(app.server.row("notes", "a").price).toBe(50);
});

test("values with private fields are no conflict if they show the same", async () => {
  const { app, change } = await openCustom({ options: { persister: false } });
  app.server.put("notes", { id: "a", title: "Theirs" });

  change({ price: new Money(2) });
  await app.settle();

  expect(app.server.row("notes", "a")).toMatchObject({ title: "Theirs", price: 2 });
});

async function withServerIds() {
  const notes = [{ id: "a", title: "Plan", body: TEXT, tags: ["x"], likes: 0, version: 1 }];
  const app = new Documents(openBrowser({ notes, ids: "server" }), {});
  await app.settle();
  app.network.goOffline();
  return app;
}

test("a temporary id in a base is no conflict", async () => {
  const app = await withServerIds();
  const parent = app.store.create.mutate({ title: "Parent" });
  app.a.edit({ title: parent.id }).saveBlindly.mutate(); // `title` stands for a foreign key
  app.a.change({ title: "none" });
  await app.reconnect();
  expect([app.stored.title, app.a.state]).toEqual(["none", "confirmed"]);
});

test("a temporary id that was added and removed stays removed", async () => {
  const app = await withServerIds();
  const tag = app.store.create.mutate({ title: "Tag" });
  app.a.change({ tags: ["x", tag.id] });
  app.a.change({ tags: ["x"] });
  await app.reconnect();
  expect(app.stored.tags).toEqual(["x"]);
});

test("a late push during `fetchLatest` makes no PUT erase a newer value", async () => {
  const app = await openDocuments();
  const request = app.server.holdNextRequest(GET);
  app.a.change({ likes: 1 });
  await app.settle();
  app.elsewhere({ title: "First" });
  app.collection("Note").receive([{ ...app.stored }]);
  app.elsewhere({ title: "Second" });
  request.release();
  await app.settle();
  expect(app.stored.title).toBe("Second");
});

test("with `$version`, a 412 shows that a replica hid an unanswered request, and the user is asked", async () => {
  let isBehind = true;
  const before = { id: "a", title: "Plan", tags: ["x"], price: 1, version: 5 };
  const fetchLatest = (api) => (isBehind ? before : api.get("/notes/a"));
  const { app, a, change } = await openCustom({ versioned: true, fetchLatest });
  app.server.loseNextAnswer();
  change({ tags: ["x", "mine"] });
  await app.settle();
  app.server.put("notes", { id: "a", tags: ["x", "theirs"], version: 7 });
  const repeat = app.server.holdNextRequest();
  await app.clock.advance(2000);
  isBehind = false;
  app.server.refuseNext(412);

  repeat.release();
  await app.settle();

  expect(a.$sync.conflict.fields.tags).toEqual({ base: ["x"], mine: ["x", "mine"], theirs: ["x", "theirs"] });
});
