import { MutationCache, onlineManager } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { writeKinds } from "../support/memory/mutations";

const keys = {
  create: ["Note", "__mutation__create__"],
  update: ["Note", "__mutation__update__", "a"],
  delete: ["Note", "__mutation__delete__", "a"],
  batch: ["Note", "__mutation__batch__update__"],
};

describe.each(writeKinds)("in TanStack's mutation cache, a $kind", ({ kind, write }) => {
  test("shows under its key, with its meta, as pending and then as a success", async () => {
    const app = await loadApp();
    const request = app.server.hold(kind);
    const shown = () =>
      app.queryClient
        .getMutationCache()
        .getAll()
        .map(({ options, meta, state }) => [options.mutationKey, meta, state.status]);

    const result = write(app.note("a"), { meta: { toast: "Saved" } });
    await settle();
    expect(shown()).toMatchObject([[keys[kind], { toast: "Saved" }, "pending"]]);

    request.answer();
    await result;
    await settle();
    expect(shown()).toMatchObject([[keys[kind], { toast: "Saved" }, "success"]]);
  });

  test("counts as mutating, and paused, while it waits offline", async () => {
    const app = await loadApp();
    onlineManager.setOnline(false);

    write(app.note("a")).catch(() => {});
    await settle();

    expect(app.queryClient.isMutating({ mutationKey: ["Note"] })).toBe(1);
    expect(app.queryClient.getMutationCache().getAll()[0].state.isPaused).toBe(true);
  });

  test.each(["onSuccess", "onError"] as const)("runs the cache's onMutate, %s and onSettled once", async (outcome) => {
    const calls: string[] = [];
    const callbacks = ["onMutate", "onSuccess", "onError", "onSettled"].map((name) => [
      name,
      () => void calls.push(name),
    ]);
    const app = await loadApp({ tanstack: { mutationCache: new MutationCache(Object.fromEntries(callbacks)) } });
    if (outcome === "onError") app.server.refuseNext(kind);

    await Promise.allSettled([write(app.note("a"))]);
    await settle();

    expect(calls).toEqual(["onMutate", outcome, "onSettled"]);
  });

  test("is removed after its gcTime", async () => {
    vi.useFakeTimers();
    const app = await loadApp();
    const cache = app.queryClient.getMutationCache();

    const result = write(app.note("a"), { gcTime: 5000 });
    await vi.advanceTimersByTimeAsync(4000);
    await result;
    expect(cache.getAll()).toHaveLength(1);

    await vi.advanceTimersByTimeAsync(7000);
    expect(cache.getAll()).toEqual([]);
  });
});

test("a write queued behind another counts as mutating too", async () => {
  const app = await loadApp();
  app.server.hold("update");

  app.note("a").save({ title: "First" });
  app.note("a").save({ title: "Second" });
  await settle();

  expect(app.queryClient.isMutating({ mutationKey: keys.update })).toBe(2);
});

test("the cache's onError gets the server's error", async () => {
  const onError = vi.fn();
  const app = await loadApp({ tanstack: { mutationCache: new MutationCache({ onError }) } });
  app.server.refuseNext("update", 403);

  app.note("a").save({ title: "Refused" });
  await settle();

  expect(onError.mock.calls[0][0]).toMatchObject({ status: 403 });
});

test("a cache callback that throws leaves the write confirmed", async () => {
  const onSuccess = () => Promise.reject(new Error("Broken toast"));
  const app = await loadApp({ tanstack: { mutationCache: new MutationCache({ onSuccess }) } });

  app.note("a").save({ title: "Avocados" });
  await settle();

  expect(app.note("a")).toMatchObject({ title: "Avocados", state: "confirmed" });
  takeReports();
});

test("clearing the mutation cache loses no write", async () => {
  const app = await loadApp();
  onlineManager.setOnline(false);
  app.note("a").save({ title: "Avocados" });
  await settle();

  app.queryClient.getMutationCache().clear();
  onlineManager.setOnline(true);
  await settle();

  expect(app.server.row("a").title).toBe("Avocados");
});
