import { QueryMany, QueryOne } from "@mobx-query/core";
import { describe, expect, test, vi } from "vitest";
import { loadApp, openApp, settle, titles } from "../support/memory/app";
import { Note } from "../support/memory/notes";
import { noteRecord } from "../support/memory/server";

describe("keys", () => {
  test("each class has its prefix, and the TanStack cache holds ids", async () => {
    const notes = [
      noteRecord("a", "Apples", { labels: [{ id: "l", name: "Food" }], author: { id: "u", name: "User" } }),
    ];
    const { store, queryClient } = await loadApp({ notes });
    await store.byId.prefetch("a");
    await store.paged.prefetch();

    expect(queryClient.getQueryData(["Note", "__query__many__", "all"])).toEqual(["a"]);
    expect(queryClient.getQueryData(["Note", "__query__one__", "byId", "a"])).toBe("a");
    expect(queryClient.getQueryData(["Label", "__query__fragment__many__", "ofNote", "a"])).toEqual(["l"]);
    expect(queryClient.getQueryData(["Author", "__query__fragment__one__", "ofNote", "a"])).toBe("u");
    const pages = JSON.stringify(queryClient.getQueryData(["Note", "__query__infinite__", "paged"]));
    expect(pages).toContain('"a"');
    expect(pages).not.toContain("Apples");
  });

  test("there is no last element without args", () => {
    expect(openApp().store.all.getQueryKey()).toStrictEqual(["Note", "__query__many__", "all"]);
  });

  test.each([["inbox"], [0], [""], [false], [null], [{ text: "x" }], [[1, 2]]])(
    "args %j are the last element",
    (args) => {
      openApp();
      const query = new QueryMany<unknown, void, typeof Note>({
        entity: Note,
        queryKey: () => ["search", 2],
        queryFn: () => [],
      });

      expect(query.getQueryKey(args)).toEqual(["Note", "__query__many__", "search", 2, args]);
    },
  );

  test("each args value has its own entry, whatever the order of its properties", async () => {
    const app = openApp();
    const query = new QueryMany({
      entity: Note,
      queryKey: () => ["search"],
      queryFn: (args: { folder: string; limit: number }) => app.server.list(args.folder),
    });

    await query.prefetch({ folder: "inbox", limit: 5 });
    await query.prefetch({ folder: "archive", limit: 5 });

    expect(query.getQueryIds({ limit: 5, folder: "inbox" })).toEqual(["a", "b"]);
    expect(query.getQueryIds({ limit: 5, folder: "archive" })).toEqual(["c"]);
  });
});

describe("queryFn", () => {
  test("gets the args and the app's context with a signal, and may answer synchronously", async () => {
    const app = openApp();
    const queryFn = vi.fn().mockReturnValue(noteRecord("z", "Zest"));

    await new QueryOne<string, void, typeof Note>({ entity: Note, queryKey: () => ["sync"], queryFn }).prefetch("z");

    const [args, context] = queryFn.mock.calls[0];
    expect(args).toBe("z");
    expect(context.api).toBe(app.server);
    expect(context.queryClient).toBe(app.queryClient);
    expect(context.signal).toBeInstanceOf(AbortSignal);
    expect(app.note("z").title).toBe("Zest");
  });

  test.each([[undefined], [null], [{ rows: [] }], ["text"]])(
    "a list answered with %j fails clearly",
    async (answer) => {
      openApp();
      const query = new QueryMany({ entity: Note, queryKey: () => ["odd"], queryFn: (): any => answer });

      await expect(query.ensureData()).rejects.toThrow(/\[mobx-query\].*Note/s);
    },
  );

  test("a hydrate that throws fails the query with that error", async () => {
    const app = await loadApp();
    app.server.change("a", { title: "Changed" });
    vi.spyOn(Object.getPrototypeOf(app.note("a")), "hydrate").mockImplementationOnce(() => {
      throw new Error("Unreadable record");
    });

    await expect(app.store.byId.ensureData("a")).rejects.toThrow("Unreadable record");
  });
});

describe("prefetch", () => {
  test("fetches again once the data is stale", async () => {
    const app = await loadApp();

    await app.store.all.prefetch();

    expect(app.server.received("list")).toHaveLength(2);
  });

  test("calls at the same time share one request", async () => {
    const { store, server } = openApp();

    await Promise.all([store.all.prefetch(), store.all.prefetch(), store.all.ensureData()]);

    expect(server.received("list")).toHaveLength(1);
  });

  test("resolves when the fetch fails, and keeps the earlier data", async () => {
    const app = await loadApp();
    app.server.refuseNext("list", 500);

    await app.store.all.prefetch();

    expect(app.store.all.getQueryIds()).toEqual(["a", "b", "c"]);
  });
});

describe("ensureData", () => {
  test("fetches only while the cache is empty, and gives ids", async () => {
    const { store, server } = openApp();

    for (let round = 0; round < 2; round++) {
      expect(await store.inFolder.ensureData("inbox")).toEqual(["a", "b"]);
      expect(await store.byId.ensureData("c")).toBe("c");
    }

    expect(server.requests).toHaveLength(2);
  });

  test("takes an empty list as data", async () => {
    const { store, server } = openApp({ notes: [] });

    await store.all.ensureData();

    expect(await store.all.ensureData()).toEqual([]);
    expect(server.requests).toHaveLength(1);
  });

  test("rejects when the fetch fails", async () => {
    const app = openApp();

    await expect(app.store.byId.ensureData("nowhere")).rejects.toMatchObject({ status: 404 });
  });

  test("fetches when the cached ids have no entities", async () => {
    const app = openApp();
    app.queryClient.setQueryData(app.store.all.getQueryKey(), ["gone"]);

    expect(await app.store.all.ensureData()).toEqual(["a", "b", "c"]);
  });

  test("and getQueryIds leave out optimistic additions and removals", async () => {
    const app = await loadApp();
    app.server.hold("create");
    app.server.hold("delete");

    app.store.create.mutate({ title: "Dates" });
    app.note("a").remove.mutate();

    expect(app.store.all.getQueryIds()).toEqual(["a", "b", "c"]);
    expect(await app.store.all.ensureData()).toEqual(["a", "b", "c"]);
  });
});

describe("invalidate", () => {
  test("marks exactly one entry, and doesn't fetch it while nothing shows it", async () => {
    const app = openApp();
    const query = new QueryMany({
      entity: Note,
      queryKey: () => ["optional"],
      queryFn: (folderId: string | void) => app.server.list(folderId ?? undefined),
    });
    await query.prefetch();
    await query.prefetch("inbox");

    await query.invalidate();

    expect(app.queryClient.getQueryState(query.getQueryKey())?.isInvalidated).toBe(true);
    expect(app.queryClient.getQueryState(query.getQueryKey("inbox"))?.isInvalidated).toBe(false);
    expect(app.server.requests).toHaveLength(2);
  });

  test("ignores an entry that isn't cached", async () => {
    const app = openApp();

    await app.store.byId.invalidate("a");

    expect(app.queryClient.getQueryCache().getAll()).toEqual([]);
  });
});

describe("setQueryData and setQueryIds", () => {
  test("setQueryData fills the cache and the collection with no request", async () => {
    const app = openApp();

    app.store.inFolder.setQueryData([noteRecord("x", "Figs"), noteRecord("y", "Grapes")], "inbox");
    app.store.byId.setQueryData(noteRecord("z", "Honey"), "z");

    expect(await app.store.inFolder.ensureData("inbox")).toEqual(["x", "y"]);
    expect(await app.store.byId.ensureData("z")).toBe("z");
    expect(titles(app.notes.entities)).toEqual(["Figs", "Grapes", "Honey"]);
    expect(app.server.requests).toEqual([]);
  });

  test("setQueryData refuses a list that isn't an array", () => {
    const app = openApp();

    expect(() => app.store.all.setQueryData(noteRecord("x", "Figs") as any)).toThrow(/\[mobx-query\].*Note/s);
  });

  test("setQueryIds replaces the ids, and the entities follow their new query", async () => {
    const app = await loadApp();

    app.store.inFolder.setQueryIds(["c", "a"], "picked");

    expect(app.store.inFolder.getQueryIds("picked")).toEqual(["c", "a"]);
    expect(["a", "b", "c"].map((id) => app.note(id).queryHashes.size)).toEqual([2, 1, 2]);
  });
});

describe("a fetch that no longer counts hydrates nothing", () => {
  test("when it is cancelled, which also aborts its signal", async () => {
    const app = openApp();
    const request = app.server.hold("list");
    const signals: AbortSignal[] = [];
    const query = new QueryMany({
      entity: Note,
      queryKey: () => ["slow"],
      queryFn: (_: void, { signal }) => (signals.push(signal), app.server.list()),
    });
    void query.prefetch();
    await settle();

    await app.queryClient.cancelQueries();
    request.answer();
    await settle();

    expect(signals.map((signal) => signal.aborted)).toEqual([true]);
    expect(app.notes.size).toBe(0);
  });

  test("when a newer fetch has replaced it", async () => {
    const app = await loadApp();
    const older = app.server.hold("list");
    app.server.change("a", { title: "Older" });
    void app.refetch();
    await settle();

    app.server.change("a", { title: "Newer" });
    await app.queryClient.refetchQueries();
    older.answer();
    await settle();

    expect(app.note("a").title).toBe("Newer");
  });

  test("when its query was removed", async () => {
    const app = openApp();
    const request = app.server.hold("list");
    void app.store.all.prefetch();
    await settle();

    app.queryClient.clear();
    request.answer();
    await settle();

    expect(app.notes.size).toBe(0);
  });
});
