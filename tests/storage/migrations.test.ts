// @vitest-environment happy-dom
import { expect, test, vi } from "vitest";
import { App, openApp } from "../support/app";
import { diskText } from "../support/disk-contents";

const notes = [
  { id: "a", title: "draft" },
  { id: "b", title: "other" },
];

/** Version 2 wants titles in capitals. */
function migrate(item: any) {
  const shout = (values: any) => (values?.title ? { ...values, title: values.title.toUpperCase() } : values);
  if (item.kind === "record") return { ...item, data: shout(item.data) };
  return { ...item, input: shout(item.input), changes: shout(item.changes), previous: shout(item.previous) };
}

async function openVersionOne() {
  const app = await openApp({ notes, persister: { version: 1 } });
  app.network.goOffline();
  app.note("a").rename("final");
  app.createNote({ title: "new" });
  await app.settle();
  return app;
}

test("migrate rewrites records and writes, once", async () => {
  const spy = vi.fn(migrate);
  const migrated = await (await openVersionOne()).reload({ persister: { version: 2, migrate: spy } });

  expect(migrated.titles).toEqual(["FINAL", "OTHER", "NEW"]);
  const given = (item: object) => expect(spy).toHaveBeenCalledWith(expect.objectContaining(item), 1);
  given({ kind: "record", entityName: "Note", data: expect.objectContaining({ title: "other" }) });
  given({
    kind: "update",
    entityName: "Note",
    name: "update",
    changes: { title: "final" },
    previous: { title: "draft" },
  });
  given({ kind: "create", entityName: "Note", input: { title: "new" } });

  spy.mockClear();
  const reloaded = await migrated.reload();
  await reloaded.reconnect();
  expect(spy).not.toHaveBeenCalled();
  expect(reloaded.server.applied.map(({ body }) => body.title)).toEqual(["FINAL", "NEW"]);
});

test("migrate can send a write to a renamed mutation", async () => {
  const onSuccess = vi.fn();
  const rename = (item: any) => (item.name === "update" ? { ...item, name: "save" } : item);
  const app = await openVersionOne();

  const migrated = await app.reload({
    persister: { version: 2, migrate: rename },
    updateNote: { name: "save", onSuccess },
  });
  await migrated.reconnect();

  expect(onSuccess).toHaveBeenCalledOnce();
});

test("migrate doesn't run on a first visit", async () => {
  const spy = vi.fn(migrate);
  const app = await openApp({ notes, persister: { version: 5, migrate: spy } });

  expect((await app.reload()).titles).toEqual(["draft", "other"]);
  expect(spy).not.toHaveBeenCalled();
});

test.each<[string, (item: any) => any]>([
  ["throws on one item", (item) => (item.kind === "create" ? item.missing.field : migrate(item))],
  ["returns nothing", () => undefined],
  ["is asynchronous", async (item) => migrate(item)],
])("a migrate that %s changes nothing, and a fixed release finds everything", async (_, broken) => {
  const app = await openVersionOne();
  await app.close();
  const before = await diskText(app.disk);

  const failed = await app.openTab({ persister: { version: 2, migrate: broken } });
  expect(failed.persister.status).toBe("memory-only");
  expect(failed.errors).not.toEqual([]);
  expect(await diskText(app.disk)).toBe(before);

  const fixed = await failed.reload({ persister: { version: 2, migrate } });
  expect(fixed.titles).toEqual(["FINAL", "OTHER", "NEW"]);
});

test("a crash at any step of a migration leaves each item migrated exactly once", async () => {
  const mark = (item: any) =>
    item.kind === "record" ? { ...item, data: { ...item.data, title: `${item.data.title}!` } } : item;
  const persister = { version: 2, migrate: mark };
  for (let step = 1, killed = true; killed; step++) {
    const app = await openApp({ notes, persister: { version: 1 } });
    await app.close();
    const migrating = new App(app.browser, { persister });
    migrating.page.crashAt(step);
    await migrating.settle();
    killed = !migrating.page.alive;

    expect((await migrating.reload()).titles).toEqual(["draft!", "other!"]);
  }
});

test("an older release leaves a newer one's data alone, and runs memory-only", async () => {
  const newer = await (await openVersionOne()).reload({ persister: { version: 2, migrate } });
  await newer.close();
  const before = await diskText(newer.disk);
  newer.network.goOnline();

  const older = await newer.openTab({ persister: { version: 1 } });
  older.note("b").togglePin();
  await older.settle();

  expect(older.persister.status).toBe("memory-only");
  expect(String(older.persister.error)).toMatch(/newer/);
  expect(older.server.writes).toMatchObject([{ body: { pinned: true } }]);
  expect(await diskText(newer.disk)).toBe(before);
});

test("an old tab yields to an upgrade: it stores and sends nothing in the old shape", async () => {
  const old = await openVersionOne();

  const upgraded = await old.openTab({ persister: { version: 2, migrate } });
  expect(upgraded.persister.status).toBe("ready");
  await upgraded.reconnect();

  expect(old.persister.status).toBe("memory-only");
  expect(old.server.applied).toMatchObject([{ body: { title: "FINAL" } }, { body: { title: "NEW" } }]);
  expect(old.server.mismatches).toEqual([]);
});

test.each([true, false])("a new entity's default values are migrated too (unsent: %s)", async (isUnsent) => {
  const options = { client: { invalidationStrategy: "none" }, createNote: { fromResult: undefined } };
  const app = await openApp({ ...options, persister: { version: 1 } });
  if (isUnsent) app.network.goOffline();
  app.createNote({ id: "a", title: "Draft" });
  const tagAll = (item: any) => (item.changes?.tags ? { ...item, changes: { ...item.changes, tags: ["old"] } } : item);

  const migrated = await app.reload({ persister: { version: 2, migrate: tagAll } });

  expect(migrated.note("a")).toMatchObject({ title: "Draft", tags: ["old"] });
  expect(migrated.outbox.writes.map(({ changes }) => changes)).toEqual(isUnsent ? [{}] : []);
});

test("an id that was created again keeps a value that `migrate` moves to another field", async () => {
  const move = ({ title, ...rest }: any = {}) => (title === undefined ? rest : { ...rest, body: title });
  const migrate = (item: any) =>
    item.kind === "record"
      ? { ...item, data: move(item.data) }
      : { ...item, input: move(item.input), changes: move(item.changes), previous: move(item.previous) };
  const app = await openApp({ notes: [{ id: "a", title: "Draft" }], persister: { version: 1 } });
  app.network.goOffline();
  app.note("a").remove.mutate();
  app.createNote({ id: "a", title: "Again" });

  const migrated = await app.reload({ persister: { version: 2, migrate } });

  expect(migrated.note("a").body).toBe("Again");
});

test("a default that `migrate` fills in doesn't hide the input of a create that onMutate has edited", async () => {
  const app = await openApp({ createNote: { onMutate: (_: any, note: any) => void note.edit({ order: 7 }) } });
  app.network.goOffline();
  app.createNote({ id: "n", title: "New", tags: ["mine"] });
  const fill = (item: any) => (item.kind === "create" ? { ...item, changes: { tags: [], ...item.changes } } : item);

  const migrated = await app.reload({ persister: { version: 1, migrate: fill } });

  expect(migrated.note("n")).toMatchObject({ tags: ["mine"], order: 7 });
});

test.each([true, false])(
  "what `migrate` derives from onMutate's edit lies over the input (moved: %s)",
  async (moves) => {
    const app = await openApp({
      createNote: { onMutate: (_: any, note: any) => void note.edit({ title: "Trimmed" }) },
    });
    app.network.goOffline();
    app.createNote({ id: "n", title: " Raw ", tags: ["mine"] });
    const change = (fields: any) => {
      Object.assign(fields, { tags: fields.tags ?? [] }, fields.title && { body: fields.title });
      if (moves) delete fields.title;
    };
    const migrate = (item: any) => (item.kind === "create" && [item.input, item.changes].forEach(change), item);

    const migrated = await app.reload({ persister: { version: 1, migrate } });

    expect(migrated.note("n")).toMatchObject({ body: "Trimmed", tags: ["mine"] });
  },
);
