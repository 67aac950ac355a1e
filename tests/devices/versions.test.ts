// @vitest-environment happy-dom
import { describe, expect, test } from "vitest";
import { asText } from "../support/disk-contents";
import { openPushed, pushedProgram } from "./pushing";

const version = ({ v }: any) => v;
const at = (v: unknown, title = `v${String(v)}`) => ({ id: "a", title, pinned: true, v });
const notes = [at(5)];

describe("an older record never replaces a newer one", () => {
  test.each([
    ["number", (v: number) => v],
    ["bigint", (v: number) => 2n ** 60n + BigInt(v)],
    ["Date", (v: number) => new Date(v * 1000)],
    ["string", (v: number) => new Date(v * 1000).toISOString()],
  ])("by a %s, nor a confirmed write of that version, across reloads", async (_, make) => {
    const first = await openPushed({ notes, version: ({ v }) => make(v) });
    first.notes.receive([at(10), at(9)]);
    expect(first.note("a").title).toBe("v10");
    first.note("a").rename("Mine");

    const app = await first.reopen();
    app.notes.receive([at(10)]);
    expect(app.note("a").title).toBe("Mine");
    app.notes.receive([at(11)]);
    expect(app.note("a").title).toBe("v11");
  });

  test("from a lagging replica, which doesn't move it back into a list either", async () => {
    const app = await openPushed({ notes, version });
    app.notes.receive([{ ...at(6), pinned: false }]);
    await app.refetch();

    expect(app.screen.current).toEqual({ all: ["v6"], pinned: [] });
    expect((await (await app.reopen()).showLists()).current).toEqual({ all: ["v6"], pinned: [] });
  });

  test("from `setQueryData`, nor do its fragments", async () => {
    const app = await openPushed({ notes: [{ ...at(5), labels: [{ id: "l", name: "New" }] }], version });
    const labels = app.show(() => app.note("a").labels.useQuery());

    app.store.notes.all.setQueryData([{ ...at(4), labels: [{ id: "m", name: "Old" }] }]);
    await app.settle();

    expect(app.note("a").title).toBe("v5");
    expect(labels.current).toMatchObject([{ name: "New" }]);
  });

  test("nor do the ids that its `hydrate` gives to a query", async () => {
    const app = await openPushed({ notes, version });
    const { hydrate } = app.entities.Note.prototype;
    app.entities.Note.prototype.hydrate = function (this: any, row: any) {
      hydrate.call(this, row);
      if (row.listed) app.store.notes.all.setQueryIds(row.listed);
    };

    app.notes.receive([
      { ...at(6), listed: [] },
      { ...at(4), listed: ["a"] },
    ]);

    expect(app.store.notes.all.getQueryIds()).toEqual([]);
  });

  test("from another tab, that has not heard of the newer", async () => {
    const app = await openPushed({ notes, version });
    const other = await app.another();

    app.notes.receive([at(7)]);
    other.notes.receive([at(5)]);
    other.notes.receive([at(6)]);
    await app.settle();

    expect([app.note("a").title, other.note("a").title]).toEqual(["v7", "v7"]);
  });

  test("that is still on the disk", async () => {
    const app = await (await openPushed({ notes, version })).restart();
    app.notes.receive([at(4)]);

    const screen = await app.showLists();
    expect(screen.current.all).toEqual(["v5"]);
    expect(asText(screen.frames)).not.toContain("v4");
  });

  test("that was stored before the class had `$version`", async () => {
    const first = await openPushed({ notes });
    first.note("a").rename("Mine");
    const app = await first.reopen(pushedProgram({ version }));

    app.notes.receive([at(4), at(5)]);
    expect(app.note("a").title).toBe("Mine");
    app.notes.receive([at(6)]);
    expect(app.note("a").title).toBe("v6");
  });
});

test("an older record seeds a fragment that the newer one lacks", async () => {
  const app = await openPushed({ notes, version });
  const labels = app.show(() => app.note("a").labels.useQuery());

  app.notes.receive([{ ...at(4), labels: [{ id: "l", name: "Urgent" }] }]);
  await app.settle();

  expect(labels.current).toMatchObject([{ name: "Urgent" }]);
});

test("a newer record from an earlier fetch replaces a push", async () => {
  const app = await openPushed({ notes, version });
  app.server.put("notes", at(7));
  const gates = [app.server.holdNextAnswer("GET"), app.server.holdNextAnswer("GET")];
  await app.refetch();

  app.notes.receive([at(6)]);
  for (const gate of gates) gate.release();
  await app.settle();

  expect(app.note("a").title).toBe("v7");
});

test("a record without a version goes by its arrival, and the entity's version is not forgotten", async () => {
  const first = await openPushed({ notes, version });
  first.notes.receive([at(7)]);
  first.notes.receive([at(undefined, "Unversioned")]);
  const app = await first.reopen();

  app.notes.receive([at(6)]);
  expect(app.note("a").title).toBe("Unversioned");
  app.notes.receive([at(7)]);
  expect(app.note("a").title).toBe("v7");
});

test("a class that has lost `$version` goes by arrival again", async () => {
  const first = await openPushed({ notes, version });
  first.note("a").rename("Mine");
  const app = await first.reopen(pushedProgram());

  app.notes.receive([at(1)]);
  expect(app.note("a").title).toBe("v1");
});

describe("a confirmed write", () => {
  test.each([undefined, false as const])("outranks a refetch of its version (persister: %s)", async (persister) => {
    const app = await openPushed({ notes, version, persister });
    app.note("a").rename("Mine");
    await app.settle();

    app.server.put("notes", at(5));
    await app.refetch();

    expect(app.note("a").title).toBe("Mine");
  });

  test.each([
    ["with no record", {}],
    ["with its record", { fromResult: (row: any) => ({ ...row, v: 6 }) }],
  ])("goes under a higher version that overtook its answer %s, in every tab", async (_, updateNote) => {
    const app = await openPushed({ notes, version, updateNote });
    const other = await app.another();
    const gate = app.server.holdNextAnswer();
    app.note("a").rename("Mine");
    await app.settle();

    app.notes.receive([at(7)]);
    await app.settle();
    gate.release();
    await app.settle();

    expect([app.note("a").title, other.note("a").title]).toEqual(["v7", "v7"]);
    expect((await app.reopen()).note("a").title).toBe("v7");
  });

  test("counts as sent on the version of its first attempt, after a reload too", async () => {
    const first = await openPushed({ notes, version });
    first.server.loseNextAnswer();
    first.note("a").rename("Mine");
    await first.settle();
    first.notes.receive([at(7)]);

    const app = await first.reopen();
    expect(app.outbox.writes).toEqual([]);
    expect(app.note("a").title).toBe("v7");
  });

  test("outranks all below the version that its answer has", async () => {
    const app = await openPushed({ notes, version, updateNote: { fromResult: (row: any) => ({ ...row, v: 7 }) } });
    app.note("a").rename("Mine");
    await app.settle();

    app.notes.receive([at(6)]);
    expect(app.note("a").title).toBe("Mine");
  });

  test("takes the values of an answer whose version has not risen", async () => {
    const fromResult = (row: any) => ({ ...row, title: row.title.trim() });
    const app = await openPushed({ notes, version, updateNote: { fromResult } });
    app.note("a").rename(" Mine ");
    await app.settle();

    app.notes.receive([at(5)]);
    expect(app.note("a").title).toBe("Mine");
  });
});

describe("only a higher version undoes a delete", () => {
  test.each(["pushed", "made here"])("that was %s, across reloads", async (how) => {
    const first = await openPushed({ notes, version });
    if (how === "pushed") first.pushDelete("a");
    else first.note("a").remove.mutate();
    const app = await first.reopen();
    const screen = await app.showLists();

    app.notes.receive([at(5), at(undefined)]);
    app.server.put("notes", at(4));
    await app.refetch();
    expect(screen.current).toEqual({ all: [], pinned: [] });

    app.notes.receive([at(6)]);
    await app.settle();
    expect(screen.current).toEqual({ all: ["v6"], pinned: ["v6"] });
  });

  test("whose entity no list has any more, in any open tab", async () => {
    const app = await openPushed({ version });
    const other = await app.another();
    app.push(at(5));
    await app.settle();
    app.pushDelete("a");
    await app.refetch();

    for (const tab of [app, other]) tab.notes.receive([at(5)]);
    expect([app.note("a"), other.note("a")]).toEqual([undefined, undefined]);
  });

  test("unless this device creates the id again", async () => {
    const first = await openPushed({ notes, version });
    first.pushDelete("a");
    first.store.notes.create.mutate(at(1));
    await first.settle();
    first.push(at(2));

    const app = await first.reopen();
    app.push(at(3));
    expect(app.note("a").title).toBe("v3");
  });
});

describe("a version that can't be compared is reported, and its record goes by its arrival", () => {
  const refuse = () => {
    throw new Error("No such field");
  };

  test.each([
    [() => NaN, /Note\.\$version returned NaN/],
    [() => new Date("soon"), /returned Invalid Date/],
    [() => ({}), /returned \[object Object\]/],
    [refuse, /threw \(Error: No such field\)/],
    [() => "3", /returned a string for "a", after a number/],
    [() => new Date(1), /returned a Date for "a", after a number/],
  ])("%s", async (bad, message) => {
    const app = await openPushed({ notes, version: ({ v }) => (v === "bad" ? bad() : v) });

    app.notes.receive([at("bad"), { ...at("bad"), id: "b" }]);
    await app.settle();
    expect(app.screen.current.pinned).toEqual(["vbad", "vbad"]);
    expect(app.errors.splice(0)).toMatchObject([{ message: expect.stringMatching(message) }]);

    const reloaded = await app.reopen();
    expect(reloaded.note("a").title).toBe("vbad");
    reloaded.notes.receive([at(6)]);
    expect(reloaded.note("a").title).toBe("v6");
  });
});
