// @vitest-environment happy-dom
import { autorun } from "mobx";
import { describe, expect, test, vi } from "vitest";
import { openApp, type App } from "../support/app";
import { diskText } from "../support/disk-contents";

const notes = [
  { id: "a", title: "Draft" },
  { id: "b", title: "Other" },
];

describe("a reload changes nothing that the user saved", () => {
  const describeApp = (app: App) => ({
    titles: app.titles,
    hidden: [...app.collection("Note").deletedRecordIds],
    created: app.collection("Note").clientOnlyEntities.map((note: any) => note.id),
    notes: app.home!.current.notes.map((note) => {
      const { id, body, order, state, isDirty, queryHashes, $sync } = note;
      return { id, body, order, state, isDirty, hashes: [...queryHashes].sort(), dirty: [...$sync.dirtyFields] };
    }),
    writes: app.outbox.writes.map(({ id, kind, entityIds, changes, savedAt }) => [
      id,
      kind,
      entityIds,
      changes,
      savedAt,
    ]),
  });

  test("entities, lists, state, isDirty and queryHashes are the same", async () => {
    const app = await openApp({ notes: [...notes, { id: "c", title: "Doomed" }, { id: "d", title: "Untouched" }] });
    await app.clock.until(app.store.notes.byId.prefetch("a"));
    app.server.refuseNext(422);
    app.note("b").type("Refused, but kept");
    await app.settle();
    app.network.goOffline();
    app.note("a").rename("Final");
    app.createNote({ title: "New" });
    app.note("c").remove.mutate();
    app.reorder("b", "a");
    await app.settle();
    const before = describeApp(app);
    expect(before.titles).toEqual(["Final", "Other", "Untouched", "New"]);

    expect(describeApp(await app.reload())).toEqual(before);
  });

  test("an offline create, update and delete all show, and each can still roll back", async () => {
    const app = await openApp({ notes, client: { invalidateOnError: false } });
    app.network.goOffline();
    app.createNote({ title: "New" });
    app.note("a").rename("Final");
    app.note("b").remove.mutate();

    const reloaded = await app.reload();
    expect(reloaded.titles).toEqual(["Final", "New"]);

    reloaded.server.refuseAll(422);
    await reloaded.reconnect();
    expect(reloaded.titles).toEqual(["Draft", "Other"]);
    expect(reloaded.note("a")).toMatchObject({ state: "failed", isDirty: false });
  });

  test("unsaved edits are not stored", async () => {
    const app = await openApp({ notes });
    app.network.goOffline();
    app.note("a").edit({ body: "Never saved" });
    app.note("a").togglePin();

    const reloaded = await app.reload();

    expect(reloaded.note("a")).toMatchObject({ body: "", pinned: true });
    expect(await diskText(app.disk)).not.toContain("Never saved");
  });
});

describe("a saved value never flickers back", () => {
  function recordTitles(app: App) {
    const seen = new Set<string>();
    autorun(() => seen.add(app.note("a").title));
    return seen;
  }

  test("on reconnect, with a fast stale GET and a slow PATCH", async () => {
    const app = await openApp({ notes, defaults: { queries: { staleTime: 0 } } });
    app.network.goOffline();
    app.note("a").rename("Final");
    const reloaded = await app.reload();
    const seen = recordTitles(reloaded);
    const patch = reloaded.server.holdNextRequest();
    reloaded.server.put("notes", { id: "b", title: "Changed elsewhere" });

    await reloaded.reconnect();
    await reloaded.refetch();
    expect(reloaded.titles).toEqual(["Final", "Changed elsewhere"]);
    patch.release();
    await reloaded.settle();

    expect([...seen]).toEqual(["Final"]);
  });

  test("when a fetch that began before the confirmation answers after it, nor after a reload", async () => {
    const app = await openApp({ notes, client: { invalidationStrategy: "none" } });
    const staleList = app.server.holdNextAnswer("GET /notes");
    await app.refetch();
    app.note("a").rename("Final");
    app.note("b").remove.mutate();
    app.createNote({ title: "New" });
    const seen = recordTitles(app);
    await app.settle();
    expect(app.outbox.writes).toEqual([]);

    staleList.release();
    await app.settle();
    expect([...seen]).toEqual(["Final"]);
    expect(app.titles).toEqual(["Final", "New"]);

    app.network.goOffline();
    expect((await app.reload()).titles).toEqual(["Final", "New"]);
  });
});

describe("a resumed write behaves like a live one", () => {
  test.each([
    ["a storable result comes back", { at: new Date(5), tags: new Set(["x"]) }, true],
    ["any other is undefined", { undo: () => {} }, false],
  ])("onMutate doesn't run again: %s", async (_, result, comesBack) => {
    const callbacks = { onMutate: vi.fn(() => result), onSuccess: vi.fn(), onSettled: vi.fn() };
    const app = await openApp({ notes, updateNote: callbacks });
    app.network.goOffline();
    app.note("a").rename("Final");

    const reloaded = await app.reload();
    await reloaded.reconnect();

    expect(callbacks.onMutate).toHaveBeenCalledOnce();
    expect(callbacks.onSuccess).toHaveBeenCalledOnce();
    expect(callbacks.onSettled).toHaveBeenCalledOnce();
    const [entity, restored, context] = callbacks.onSuccess.mock.calls[0];
    expect(entity).toBe(reloaded.note("a"));
    expect(restored).toEqual(comesBack ? result : undefined);
    expect(context.queryClient).toBe(reloaded.queryClient);
  });
});
