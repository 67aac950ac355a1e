// @vitest-environment happy-dom
import { QueryInfinite } from "@mobx-query/core";
import { describe, expect, test } from "vitest";
import { SECOND } from "../support/clock";
import { asText, diskText } from "../support/disk-contents";
import { openPushed } from "./pushing";

const notes = [
  { id: "a", title: "Apples", pinned: true },
  { id: "b", title: "Bread" },
];
const pinned = (id: string, title = id) => ({ id, title, pinned: true });

describe("a pushed record", () => {
  test.each([undefined, false as const])("shows at once, with no request (persister: %s)", async (persister) => {
    const app = await openPushed({ notes, persister });
    const reads = app.server.reads.length;

    app.push({ id: "a", title: "Avocados" });
    expect(app.note("a")).toMatchObject({ title: "Avocados", state: "confirmed", isDirty: false });
    await app.settle();

    expect(app.screen.current).toEqual({ all: ["Avocados", "Bread"], pinned: ["Avocados"] });
    expect(app.server.reads).toHaveLength(reads);
  });

  test("goes under writes and unsaved edits", async () => {
    const app = await openPushed({ notes });
    app.network.goOffline();
    app.note("a").rename("Saved");
    app.note("a").edit({ body: "Typed" });

    app.push({ id: "a", title: "Theirs", body: "Their text", order: 5 });
    expect(app.note("a")).toMatchObject({ title: "Saved", body: "Typed", order: 5 });

    app.outbox.writes[0].discard();
    app.note("a").reset();
    expect(app.note("a")).toMatchObject({ title: "Theirs", body: "Their text" });
  });

  test("gives way to a later one in the same call, and to a later fetch", async () => {
    const app = await openPushed({ notes });
    app.push({ id: "a", title: "Zucchini" }, { id: "a", title: "Artichokes" });
    expect(app.note("a").title).toBe("Artichokes");

    app.server.put("notes", { id: "a", title: "Fetched", pinned: false });
    await app.refetch();
    expect(app.screen.current).toEqual({ all: ["Fetched", "Bread"], pinned: [] });
  });

  test("seeds its fragments, which are stored with it", async () => {
    const app = await openPushed({ notes });
    app.push({ id: "a", labels: [{ id: "l", name: "Urgent" }] });
    const reloaded = await app.reopen();

    const labels = reloaded.show(() => reloaded.note("a").labels.useQuery());
    await reloaded.settle();
    expect(labels.current).toMatchObject([{ name: "Urgent" }]);
  });

  test("may look up in `hydrate` what it has just seeded", async () => {
    const app = await openPushed({ notes });
    const { hydrate } = app.entities.Note.prototype;
    app.entities.Note.prototype.hydrate = function (this: any, row: any) {
      hydrate.call(this, row);
      if (row.labels) this.body = app.collection("Label").getEntityById(row.labels[0].id).name;
    };

    app.push({ id: "a", labels: [{ id: "l", name: "Urgent" }] });

    expect(app.note("a").body).toBe("Urgent");
  });

  test.each([true, false])("is not kept if nothing holds it (lists opened since the load: %s)", async (isOpen) => {
    const app = await (await openPushed({ notes })).reopen();
    if (isOpen) await app.showLists();
    const meter = app.disk.measure();

    app.push({ id: "c", title: "Stray", labels: [{ id: "l", name: "Stray label" }] });
    await app.settle();

    expect([app.notes.size, app.collection("Label").size]).toEqual([2, 0]);
    expect(asText(meter.puts)).not.toContain("Stray");
  });

  test("is let go once it stops matching the one list that took it, in every tab", async () => {
    const app = await openPushed({ notes });
    const other = await (await app.another()).showLists();
    app.push(pinned("c", "Passing"));
    await app.settle();
    app.push({ id: "c", pinned: false });
    await app.settle();

    expect(app.notes.size).toBe(2);
    expect(other.current.pinned).toEqual(["Apples"]);
    expect((await app.reopen()).notes.size).toBe(2);
  });
});

describe("lists", () => {
  test("one with `matches` takes entities in and out, and another keeps its members, in every tab and load", async () => {
    const app = await openPushed({ notes });
    const other = await (await app.another()).showLists();
    const reads = app.server.reads.length;

    app.push(pinned("z"), { id: "a", pinned: false }, pinned("b", "Bread"), pinned("c"));
    await app.settle();

    const expected = { all: ["Apples", "Bread"], pinned: ["z", "Bread", "c"] };
    expect(app.screen.current).toEqual(expected);
    expect(other.current).toEqual(expected);
    expect((await (await app.reopen()).showLists()).current).toEqual(expected);
    expect(app.server.reads).toHaveLength(reads);
  });

  test("a newcomer goes after a note that was created here, and keeps its place when it is pushed again", async () => {
    const app = await openPushed({ notes });
    app.push({ id: "b", title: "Buns" });
    app.store.notes.create.mutate({ title: "Mine", pinned: true });
    app.push(pinned("c"), pinned("d"));
    await app.settle();
    app.push({ id: "c", title: "C" }, { id: "b", pinned: true });
    await app.settle();

    expect(app.screen.current.pinned).toEqual(["Apples", "Mine", "C", "d", "Buns"]);
  });

  test("`compare` places a newcomer, and moves a member", async () => {
    const compare = (a: any, b: any) => a.title.localeCompare(b.title);
    const app = await openPushed({ notes, pinned: { compare } });

    app.push(pinned("c", "Cheese"), pinned("d", "Almonds"), { id: "a", title: "Beans" });
    await app.settle();

    expect(app.screen.current.pinned).toEqual(["Almonds", "Beans", "Cheese"]);
  });

  test("one that is off screen, or only on the disk, has the pushes when it is next shown", async () => {
    const first = await openPushed({ notes: [{ id: "a", title: "Apples", folderId: "f" }], folders: [{ id: "f" }] });
    await first.clock.until(first.store.folders.all.prefetch());
    await first.clock.until(first.collection("Folder").getEntityById("f").notes.prefetch());
    first.screen.close();
    first.push(pinned("c"));

    const second = await first.reopen();
    second.push({ id: "a", folderId: null }, { ...pinned("d"), folderId: "f" });

    const third = await second.reopen();
    third.network.goOffline();
    const inFolder = third.show(() => third.collection("Folder").getEntityById("f").notes.useQuery());
    expect((await third.showLists()).current.pinned).toEqual(["c", "d"]);
    expect(inFolder.current).toMatchObject([{ id: "d" }]);
  });

  test("a paged one shows a newcomer last, and once when its page comes", async () => {
    const app = await openPushed();
    const pages = [[pinned("a")], [pinned("b"), pinned("c")]];
    const paged = new QueryInfinite({
      client: app.client,
      entity: app.entities.Note,
      queryKey: () => ["paged"],
      initialPageParam: 0,
      queryFn: (_: void, { pageParam }) => ({ rows: pages[pageParam], next: pageParam ? undefined : 1 }),
      getRecords: (page) => page.rows,
      getNextPageParam: (page) => page.next,
      matches: (note: any) => note.pinned,
    });
    const screen = app.show(() => paged.useQuery());
    const ids = () => screen.current.entities.map(({ id }: any) => id);
    await app.settle();

    app.push(pinned("c"), pinned("d"));
    await app.settle();
    expect(ids()).toEqual(["a", "c", "d"]);

    app.pushDelete("a");
    await app.clock.until(screen.current.fetchNextPage());
    expect(ids()).toEqual(["b", "c", "d"]);
  });

  test("a `matches` that throws costs neither the push nor the storage", async () => {
    const app = await openPushed({ notes, pinned: { matches: (note: any) => note.tags.length >= 0 } });
    app.screen.close();

    app.push({ id: "c", title: "Odd", tags: null }, { id: "b", title: "Buns" });

    expect((await app.reopen()).notes.map(({ title }: any) => title)).toEqual(["Apples", "Buns", "Odd"]);
  });

  test("a thousand pushes in a tick render once", async () => {
    const app = await openPushed({ notes, persister: false });
    const renders = app.screen.frames.length;

    for (let index = 0; index < 1000; index++)
      app.push(index % 4 ? pinned(`${index}`) : { id: "a", title: `${index}` });
    await app.settle();

    expect(app.screen.frames).toHaveLength(renders + 1);
    expect(app.screen.current.pinned).toHaveLength(751);
  });
});

describe("a fetch that began earlier", () => {
  test.each(["this tab", "another tab"])("undoes neither values, membership nor deletes, in %s", async (where) => {
    const app = await openPushed({ notes: [...notes, pinned("c"), pinned("d")] });
    const fetcher = where === "this tab" ? app : await app.another();
    const screen = await fetcher.showLists();
    app.server.put("notes", pinned("unknown"));
    const gates = [app.server.holdNextAnswer("GET"), app.server.holdNextAnswer("GET")];
    await fetcher.refetch();

    app.push({ id: "a", title: "Avocados" }, { id: "c", pinned: false }, pinned("e"));
    app.pushDelete("d", "unknown");
    await app.settle();
    for (const gate of gates) gate.release();
    await app.settle();

    const expected = { all: ["Avocados", "Bread", "c"], pinned: ["Avocados", "e"] };
    expect(screen.current).toEqual(expected);
    expect((await (await app.reopen()).showLists()).current).toEqual(expected);
  });

  test("in a tab that has had pushes which it didn't keep still loses to another tab's write", async () => {
    const app = await openPushed({ notes });
    const other = await app.another();
    for (let index = 0; index < 50; index++) app.notes.receive([{ id: "stray" }]);
    await app.settle();
    app.server.put("notes", { id: "b", order: 1 });
    const gate = app.server.holdNextAnswer("GET");
    void app.queryClient.refetchQueries({ queryKey: app.store.notes.all.getQueryKey() });
    await app.settle();

    other.note("b").rename("Buns");
    await app.settle();
    gate.release();
    await app.settle();

    expect([app.note("b").title, other.note("b").title]).toEqual(["Buns", "Buns"]);
  });

  test("doesn't undo a push that only repeats what the client had", async () => {
    const app = await openPushed({ notes });
    app.server.put("notes", { id: "b", title: "For a moment" });
    const gate = app.server.holdNextAnswer(({ path }) => path === "/notes");
    await app.refetch();

    app.push({ id: "b", title: "Bread" });
    gate.release();
    await app.settle();

    expect(app.note("b").title).toBe("Bread");
  });

  test("of a detail that nothing else holds shows the push", async () => {
    const app = await openPushed({ notes });
    app.server.put("notes", { id: "c", title: "Old" });
    const gate = app.server.holdNextAnswer("GET");
    const detail = app.show(() => app.store.notes.byId.useQuery("c")?.title);
    await app.settle();

    app.push({ id: "c", title: "New" });
    await app.settle();
    gate.release();
    await app.settle();

    expect(detail.current).toBe("New");
    expect(detail.frames).not.toContain("Old");
  });
});

test("pushes work before the restore has finished", async () => {
  const first = await openPushed({ notes: [...notes, pinned("c", "Cheese")] });
  first.note("a").rename("Confirmed");
  const app = await first.restart();

  app.push({ id: "a", title: "Avocados" }, pinned("d"), { id: "e", title: "Stray" });
  app.pushDelete("c");
  const screen = await app.showLists();

  const expected = { all: ["Avocados", "Bread"], pinned: ["Avocados", "d"] };
  expect(screen.current).toEqual(expected);
  expect(asText(screen.frames)).not.toMatch(/Confirmed|Cheese/);
  expect(await diskText(app.disk)).not.toMatch(/Cheese|Stray/);
  expect((await (await app.reopen()).showLists()).current).toEqual(expected);
});

test("the first screen after a reload has the pushed members, wherever they are stored", async () => {
  const first = await openPushed({ notes });
  first.push(...["c", "d", "e"].map((id) => ({ ...pinned(id), body: "x".repeat(30_000) })));

  const screen = await (await first.restart()).showLists();

  expect(screen.frames.find((frame) => frame.pinned.length)!.pinned).toEqual(["Apples", "c", "d", "e"]);
});

describe("`persist: false`", () => {
  const labels = [{ id: "l", name: "Secret label" }];

  test("keeps pushes that only such queries want off the disk", async () => {
    const app = await openPushed({ notes, allNotes: { persist: false }, pinned: { persist: false } });
    const meter = app.disk.measure();

    app.push({ id: "a", title: "Secret", labels }, { ...pinned("c", "Secret too"), labels });
    app.pushDelete("b");
    await app.settle();

    expect(app.screen.current).toEqual({ all: ["Secret"], pinned: ["Secret", "Secret too"] });
    expect(asText(meter.puts)).not.toMatch(/Secret|Note|Label/);
  });

  test("keeps a push off the disk while such a query is fetching its entity", async () => {
    const app = await openPushed({ notes, noteById: { persist: false } });
    app.server.put("notes", { id: "c" });
    const gate = app.server.holdNextAnswer("GET");
    const detail = app.show(() => app.store.notes.byId.useQuery("c")?.title);
    await app.settle();
    const meter = app.disk.measure();

    app.push({ id: "c", title: "Secret", labels });
    await app.settle();
    gate.release();
    await app.settle();

    expect(detail.current).toBe("Secret");
    expect(asText(meter.puts)).not.toContain("Secret");
  });

  test("stores a record that a stored list takes", async () => {
    const app = await openPushed({ notes, allNotes: { persist: false } });
    app.push({ id: "b", title: "Secret" });
    await app.settle();
    expect(await diskText(app.disk)).not.toContain("Secret");

    app.push(pinned("b", "Public"));
    expect((await (await app.reopen()).showLists()).current.pinned).toEqual(["Apples", "Public"]);
  });

  test("stores a push from before the restore to an entity that is on the disk", async () => {
    const app = await (await openPushed({ notes, pinned: { persist: false } })).restart();
    void app.store.pinned.prefetch();
    app.push({ id: "b", title: "Buns" });
    await app.settle();

    expect((await app.reopen()).note("b").title).toBe("Buns");
  });
});

test("a push that found no list and no room is stored once a list has its entity again", async () => {
  const first = await openPushed({ notes: [{ ...notes[0], body: "x".repeat(20_000) }, notes[1]] });
  const app = await first.reopen();
  const note = app.note("b");
  app.disk.fill(2000);
  app.queryClient.removeQueries({ queryKey: app.store.notes.all.getQueryKey() });
  await app.settle();
  app.push({ id: "b", title: "Buns" });
  await app.settle();

  app.disk.quota = Infinity;
  await app.clock.advance(60 * SECOND);
  await app.showLists();
  expect(app.note("b")).toBe(note);
  app.network.goOffline();
  expect(app.errors.splice(0)).not.toEqual([]);

  expect((await app.reopen()).note("b").title).toBe("Buns");
});

describe("a push of this device's own create, before its answer,", () => {
  test.each(["client", "server"] as const)("leaves one entity when the %s chooses ids", async (ids) => {
    const app = await openPushed({ ids });
    const gate = app.server.holdNextAnswer();
    const note = app.store.notes.create.mutate({ title: "Mine", pinned: true });
    await app.settle();

    app.notes.receive(app.server.rows("notes"));
    await app.settle();
    gate.release();
    await app.settle();

    expect(app.notes.entities).toEqual([note]);
    expect(app.screen.current).toEqual({ all: ["Mine"], pinned: ["Mine"] });
    expect((await (await app.reopen()).showLists()).current).toEqual({ all: ["Mine"], pinned: ["Mine"] });
  });

  test("is kept for that answer, though no list takes it", async () => {
    const app = await openPushed({
      ids: "server",
      createNote: { fromResult: ({ id }: any) => ({ id, title: "Mine" }) },
      version: ({ v }) => v,
    });
    const gate = app.server.holdNextAnswer();
    const note = app.store.notes.create.mutate({ title: "Mine" });
    await app.settle();

    app.push({ id: 101, title: "Changed elsewhere", v: 2 }, { id: 500, title: "Stray" });
    await app.settle();
    gate.release();
    await app.settle();

    expect(note).toMatchObject({ id: 101, title: "Changed elsewhere" });
    expect(app.notes.size).toBe(1);
  });
});

test("`clear()` drops what was pushed, stored or not", async () => {
  const app = await openPushed({ notes });
  app.screen.close();
  app.push(pinned("c", "Stored"));
  await app.settle();
  app.push(pinned("d", "Unstored"));
  app.pushDelete("secret-id");

  await app.clock.until(app.persister.clear());

  expect(app.notes.size).toBe(0);
  expect(await diskText(app.disk)).not.toMatch(/Stored|Unstored|secret-id/);
});

test("`dispose()` stores what was pushed before it, and later pushes do nothing", async () => {
  const app = await openPushed({ notes });
  app.screen.close();
  app.push({ id: "a", title: "Before" });
  app.client.dispose();
  app.push({ id: "a", title: "After" });
  app.pushDelete("b");

  expect((await (await app.reopen()).showLists()).current.all).toEqual(["Before", "Bread"]);
});

describe("bad input", () => {
  test.each([
    ["that `hydrate` can't take", { id: "x", labels: 5 }, /At index 1: .*array/],
    ["with no id", { title: "Nameless" }, /At index 1: .*\(title\) gave no id/],
    ["that is no object", null, /At index 1: .*must be an object/],
  ])("a record %s is named, and the others arrive", async (_, bad, message) => {
    const app = await openPushed({ notes });

    const receive = () => app.notes.receive([pinned("c"), bad, pinned("d")]);
    expect(receive).toThrow(/\[mobx-query\] `receive` skipped 1 of 3 Note records/);
    expect(receive).toThrow(message);

    expect((await (await app.reopen()).showLists()).current.pinned).toEqual(["Apples", "c", "d"]);
  });

  test("what is no array is refused", async () => {
    const app = await openPushed({ notes });

    expect(() => app.notes.receive(notes[0])).toThrow("`receive` needs an array of Note records");
    expect(() => app.notes.receiveDeletes("ab")).toThrow("`receiveDeletes` needs an array of Note ids");
    expect(app.notes.size).toBe(2);
  });

  test("what is no id is named, and the others are deleted", async () => {
    const app = await openPushed({ notes });

    expect(() => app.notes.receiveDeletes([{ id: "a" }, "b"])).toThrow(/no Note id, first at index 0/);
    expect(app.notes.entities).toMatchObject([{ id: "a" }]);
  });
});
