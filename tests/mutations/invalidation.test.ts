import { QueryObserver } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { loadApp, openApp, settle } from "../support/memory/app";
import { defineCreate, writeKinds } from "../support/memory/mutations";

const reach = {
  "all-queries": ["holdsTheNote", "otherNotes", "labels", "plain"],
  "all-entity-queries": ["holdsTheNote", "otherNotes"],
  "referenced-queries": ["holdsTheNote"],
  none: [],
};
const strategies = Object.keys(reach) as (keyof typeof reach)[];

/** An app with one cached query at each distance from note "a". */
async function openQueries(settings?: Parameters<typeof loadApp>[0]) {
  const app = await loadApp(settings);
  await app.store.inFolder.prefetch("archive");
  await app.note("b").labels.prefetch();
  app.queryClient.setQueryData(["settings"], { theme: "dark" });
  const keys = {
    holdsTheNote: app.store.all.getQueryKey(),
    otherNotes: app.store.inFolder.getQueryKey("archive"),
    labels: app.note("b").labels.getQueryKey(),
    plain: ["settings"],
  };
  async function invalidatedBy(write: Promise<unknown>) {
    await Promise.allSettled([write]);
    await settle();
    return Object.entries(keys)
      .filter(([, key]) => app.queryClient.getQueryState(key)?.isInvalidated)
      .map(([name]) => name);
  }
  return { ...app, invalidatedBy };
}

describe.each(writeKinds)("a $kind", ({ kind, write }) => {
  const allowed = strategies.filter((strategy) => kind !== "create" || strategy !== "referenced-queries");
  const builtIn = kind === "create" ? reach["all-entity-queries"] : reach["referenced-queries"];

  test.each(allowed)("under %s invalidates that far, whatever the client's default", async (invalidationStrategy) => {
    const app = await openQueries({ invalidationStrategy: invalidationStrategy === "none" ? "all-queries" : "none" });

    expect(await app.invalidatedBy(write(app.note("a"), { invalidationStrategy }))).toEqual(
      reach[invalidationStrategy],
    );
  });

  test.each(strategies)("falls to the client's default of %s", async (invalidationStrategy) => {
    const app = await openQueries({ invalidationStrategy });

    const expected = invalidationStrategy === "referenced-queries" ? builtIn : reach[invalidationStrategy];
    expect(await app.invalidatedBy(write(app.note("a"), { invalidationStrategy: undefined }))).toEqual(expected);
  });

  test("falls to the built-in default", async () => {
    const app = await openQueries();

    expect(await app.invalidatedBy(write(app.note("a")))).toEqual(builtIn);
  });

  test("invalidates nothing before the server answers", async () => {
    const app = await openQueries({ invalidationStrategy: "all-queries" });
    app.server.hold(kind);

    write(app.note("a")).catch(() => {});

    expect(await app.invalidatedBy(Promise.resolve())).toEqual([]);
  });

  describe.each(["rollback", "keep"] as const)("refused under %s", (errorStrategy) => {
    test.each([
      { client: undefined, own: undefined, invalidates: true },
      { client: false, own: undefined, invalidates: false },
      { client: false, own: true, invalidates: true },
      { client: true, own: false, invalidates: false },
    ])("with invalidateOnError $own over $client invalidates: $invalidates", async ({ client, own, invalidates }) => {
      const app = await openQueries({ invalidateOnError: client, errorStrategy });
      app.server.refuseNext(kind);

      const invalidated = await app.invalidatedBy(write(app.note("a"), { invalidateOnError: own }));

      expect(invalidated).toEqual(invalidates ? builtIn : []);
    });
  });

  test("refetches a query that is on screen, once", async ({ onTestFinished }) => {
    const app = await loadApp();
    const queryFn = vi.fn(() => "fresh");
    const options = { queryKey: ["settings"], queryFn, initialData: "cached", staleTime: Infinity };
    onTestFinished(new QueryObserver(app.queryClient, options).subscribe(() => {}));

    await write(app.note("a"), { invalidationStrategy: "all-queries" });
    await settle();

    expect(queryFn).toHaveBeenCalledOnce();
  });
});

test("referenced-queries reaches the queries of every entity in a batch, and no clean one's", async () => {
  const app = await loadApp();
  for (const id of ["a", "b", "c"]) await app.store.byId.prefetch(id);
  app.note("a").edit({ rank: 8 });
  app.note("c").edit({ rank: 9 });

  await app.store.reorder.mutateAsync(app.notes.entities);
  await settle();

  const isInvalidated = (id: string) =>
    app.queryClient.getQueryState(["Note", "__query__one__", "byId", id])?.isInvalidated;
  expect(["a", "b", "c"].map(isInvalidated)).toEqual([true, false, true]);
});

test("a skipped save invalidates nothing", async () => {
  const app = await openQueries({ invalidationStrategy: "all-queries" });

  expect(await app.invalidatedBy(app.note("a").update.mutateAsync())).toEqual([]);
});

test("a create that names referenced-queries throws when it is defined", () => {
  openApp();

  expect(() => defineCreate({ invalidationStrategy: "referenced-queries" })).toThrow(
    /\[mobx-query\].*referenced-queries.*all-entity-queries/s,
  );
});
