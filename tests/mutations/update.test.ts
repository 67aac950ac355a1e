import { onlineManager } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { defineUpdate } from "../support/memory/mutations";

test("an update shows at once, and is clean once the server confirms it", async () => {
  const app = await loadApp();
  const note = app.note("a");

  note.save({ title: "Avocados" });
  expect(note).toMatchObject({ title: "Avocados", state: "pending", isDirty: true });
  await settle();

  expect(app.server.row("a").title).toBe("Avocados");
  note.reset();
  expect(note).toMatchObject({ title: "Avocados", state: "confirmed", isDirty: false });
});

test("context.write has the changed fields and what they were before", async () => {
  const app = await loadApp();
  const note = app.note("a");
  const mutationFn = vi.fn();
  const save = defineUpdate(note, { mutationFn });

  note.edit({ title: "First", tags: ["fruit"] });
  save.mutate();
  note.edit({ title: "Second" });
  await save.mutateAsync();

  expect(mutationFn.mock.calls.map(([, { write }]) => [write.changes, write.previous])).toEqual([
    [
      { title: "First", tags: ["fruit"] },
      { title: "Apples", tags: [] },
    ],
    [{ title: "Second" }, { title: "First" }],
  ]);
});

describe("an update is skipped, silently", () => {
  test("when the entity is clean", async () => {
    const app = await loadApp();
    const callback = vi.fn();
    const save = defineUpdate(app.note("a"), { mutationFn: callback, onMutate: callback, onSettled: callback });

    save.mutate();
    expect(app.note("a").state).toBe("confirmed");

    expect(await save.mutateAsync()).toBeUndefined();
    expect(callback).not.toHaveBeenCalled();
  });

  test("when its pending write already carries the changes, and after the confirmation", async () => {
    const app = await loadApp();
    const note = app.note("a");

    note.save({ title: "Avocados" });
    note.update.mutate();
    await settle();
    note.update.mutate();
    await settle();

    expect(app.server.received("update")).toHaveLength(1);
  });

  test("when only other fields than its own are edited", async () => {
    const app = await loadApp();
    app.note("a").edit({ title: "Typing" });

    expect(await defineUpdate(app.note("a"), { fields: ["pinned"] }).mutateAsync()).toBeUndefined();
    expect(app.server.received("update")).toEqual([]);
  });
});

describe("fields", () => {
  test("leaves the other edits unsaved when the write is confirmed", async () => {
    const app = await loadApp();
    const note = app.note("a");
    note.edit({ title: "Typing", pinned: true });

    await defineUpdate(note, { fields: ["pinned"] }).mutateAsync();

    expect(app.server.received("update")).toEqual([{ id: "a", pinned: true }]);
    expect(note.$sync).toMatchObject({ hasUnsavedChanges: true, dirtyFields: ["title"] });
  });

  test("leaves the other edits in place when the write rolls back", async () => {
    const app = await loadApp();
    const note = app.note("a");
    note.edit({ title: "Typing", pinned: true });
    app.server.refuseNext("update");

    defineUpdate(note, { fields: ["pinned"] }).mutate();
    await settle();

    expect(note).toMatchObject({ title: "Typing", pinned: false });
  });
});

describe("after an auto-save failed under keep", () => {
  async function failAutoSave() {
    const app = await loadApp();
    const note = app.note("a");
    const autoSave = defineUpdate(note, { errorStrategy: "keep" });
    app.server.refuseNext("update");
    note.edit({ title: "Long text" });
    autoSave.mutate();
    await settle();
    return { app, note, autoSave };
  }

  test("saving again sends the kept changes, with no new edit", async () => {
    const { app, note, autoSave } = await failAutoSave();

    await autoSave.mutateAsync();

    expect(app.server.row("a").title).toBe("Long text");
    expect(note).toMatchObject({ state: "confirmed", isDirty: false });
    expect(app.client.outbox.writes).toEqual([]);
  });

  test("the next auto-save carries them beside its own", async () => {
    const { app, note, autoSave } = await failAutoSave();

    note.edit({ rank: 7 });
    await autoSave.mutateAsync();

    expect(app.server.received("update")[1]).toEqual({ id: "a", title: "Long text", rank: 7 });
    expect(note.state).toBe("confirmed");
  });

  test.each(["confirmed", "refused"])("a pin that is %s leaves the text shown and failed", async (outcome) => {
    const { app, note } = await failAutoSave();
    if (outcome === "refused") app.server.refuseNext("update");

    note.save({ pinned: true });
    await settle();

    expect(app.server.received("update")[1]).toEqual({ id: "a", pinned: true });
    expect(note).toMatchObject({ title: "Long text", pinned: outcome === "confirmed", state: "failed" });
    expect(note.$sync.writes).toMatchObject([{ status: "failed" }]);
  });

  test("another mutation of the same fields takes none of the failed changes", async () => {
    const { app, note } = await failAutoSave();

    await note.update.mutateAsync();

    expect(app.server.received("update")[1]).toEqual({ id: "a" });
    expect(note).toMatchObject({ title: "Long text", state: "failed" });
  });
});

describe("coalesce", () => {
  async function openEditor() {
    const app = await loadApp();
    const note = app.note("a");
    const autoSave = defineUpdate(note, { coalesce: true });
    const type = (values: Parameters<typeof note.edit>[0]) => (note.edit(values), autoSave.mutateAsync());
    return { app, note, type };
  }

  test("merges saves made offline into one request, and resolves them all", async () => {
    const { app, type } = await openEditor();
    onlineManager.setOnline(false);

    const saves = [type({ title: "A" })];
    await settle();
    saves.push(type({ rank: 4 }), type({ title: "Av" }));
    expect(app.client.outbox.writes).toHaveLength(1);
    onlineManager.setOnline(true);
    await Promise.all(saves);

    expect(app.server.received("update")).toEqual([{ id: "a", title: "Av", rank: 4 }]);
  });

  test("leaves a write that is on its way as it is", async () => {
    const { app, type } = await openEditor();
    const request = app.server.hold("update");
    const saves = [type({ title: "A" })];
    await settle();

    saves.push(type({ title: "Av" }), type({ title: "Avo" }));
    request.answer();
    await Promise.all(saves);

    expect(app.server.received("update")).toMatchObject([{ title: "A" }, { title: "Avo" }]);
  });

  test("doesn't merge past another write", async () => {
    const { app, type } = await openEditor();
    onlineManager.setOnline(false);

    const saves = [type({ title: "A" })];
    app.note("b").save({ title: "Bagels" });
    saves.push(type({ title: "Av" }));
    onlineManager.setOnline(true);
    await Promise.all(saves);

    expect(app.server.received("update")).toHaveLength(3);
  });
});
