import { onlineManager } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { writeKinds } from "../support/memory/mutations";

describe.each(writeKinds)("a $kind", ({ kind, write }) => {
  test("resolves with what mutationFn returns, and leaves the outbox", async () => {
    const app = await loadApp();

    const result = write(app.note("a"), { mutationFn: async () => "receipt" });
    expect(app.client.outbox.writes).toHaveLength(1);

    expect(await result).toBe("receipt");
    expect(app.client.outbox.writes).toEqual([]);
  });

  test("rejects with what mutationFn throws, even synchronously", async () => {
    const app = await loadApp();
    const error = new TypeError("A bug");
    const mutationFn = () => {
      throw error;
    };

    await expect(write(app.note("a"), { mutationFn })).rejects.toBe(error);
  });

  test("fails on a returned Response that isn't ok", async () => {
    const app = await loadApp();
    const mutationFn = async () => new Response(null, { status: 422 });

    await expect(write(app.note("a"), { mutationFn })).rejects.toMatchObject({ status: 422 });
  });

  test.each([401, 503])("fails at once on a %i, since there is no persister", async (status) => {
    const app = await loadApp();
    app.server.refuseNext(kind, status);

    await expect(write(app.note("a"))).rejects.toMatchObject({ status });
    expect(app.server.received(kind)).toHaveLength(1);
  });

  test("stays pending offline and goes out on reconnect", async () => {
    const app = await loadApp();
    onlineManager.setOnline(false);
    const done = vi.fn();

    write(app.note("a")).then(done, done);
    await settle();
    expect(done).not.toHaveBeenCalled();
    expect(app.server.received(kind)).toEqual([]);

    onlineManager.setOnline(true);
    await settle();
    expect(done).toHaveBeenCalledOnce();
    expect(app.server.received(kind)).toHaveLength(1);
  });

  test.each(["always", "offlineFirst"])("tries while offline under networkMode %s", async (networkMode) => {
    const app = await loadApp();
    onlineManager.setOnline(false);

    await write(app.note("a"), { networkMode });

    expect(app.server.received(kind)).toHaveLength(1);
  });

  test("retries under one write id, counting its attempts", async () => {
    const app = await loadApp();
    const error = new Error("Busy");
    const attempts: { id: string; attempt: number; resumed: boolean }[] = [];
    const mutationFn = async (...args: any[]) => {
      const { id, attempt, resumed } = args.at(-1).write;
      if (attempts.push({ id, attempt, resumed }) < 3) throw error;
    };
    const retryDelay = vi.fn(() => 0);

    await write(app.note("a"), { mutationFn, retry: 2, retryDelay });

    expect(attempts[0].id).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(attempts).toEqual([1, 2, 3].map((attempt) => ({ id: attempts[0].id, attempt, resumed: false })));
    expect(retryDelay.mock.calls).toEqual([
      [0, error],
      [1, error],
    ]);
  });

  test("fails once its retries are used up", async () => {
    const app = await loadApp();
    const mutationFn = vi.fn().mockRejectedValue(new Error("Busy"));
    const onError = vi.fn();

    const result = write(app.note("a"), {
      mutationFn,
      onError,
      retry: (failures: number) => failures < 1,
      retryDelay: 0,
    });

    await expect(result).rejects.toThrow("Busy");
    expect(mutationFn).toHaveBeenCalledTimes(2);
    expect(onError).toHaveBeenCalledOnce();
  });

  test("takes the options that it lacks from the QueryClient", async () => {
    const mutations = { networkMode: "always", retry: 1, retryDelay: 0 } as const;
    const app = await loadApp({ tanstack: { defaultOptions: { mutations } } });
    onlineManager.setOnline(false);
    app.server.refuseNext(kind);

    await write(app.note("a"), { retry: undefined });

    expect(app.server.received(kind)).toHaveLength(2);
  });

  test("is undone, aborted and rejected when it is discarded in flight", async () => {
    const app = await loadApp();
    const shown = () => app.notes.map(({ id, title, rank, state }) => ({ id, title, rank, state }));
    const before = shown();
    const mutationFn = vi.fn().mockReturnValue(new Promise(() => {}));
    const result = write(app.note("a"), { mutationFn });
    await settle();

    app.client.outbox.writes[0].discard();

    await expect(result).rejects.toThrow(/discard/i);
    expect(mutationFn.mock.calls[0].at(-1).write.signal.aborted).toBe(true);
    expect(shown()).toEqual(before);
  });

  test("is never sent when it is discarded offline", async () => {
    const app = await loadApp();
    onlineManager.setOnline(false);
    const result = write(app.note("a"));
    await settle();

    app.client.outbox.writes[0].discard();
    await expect(result).rejects.toThrow(/discard/i);
    onlineManager.setOnline(true);
    await settle();

    expect(app.server.received(kind)).toEqual([]);
    expect(app.queryClient.isMutating()).toBe(0);
  });
});

test("mutate leaves no unhandled rejection, whichever kind is refused", async ({ onTestFinished }) => {
  const app = await loadApp();
  const unhandled = vi.fn();
  process.on("unhandledRejection", unhandled);
  onTestFinished(() => void process.off("unhandledRejection", unhandled));
  for (const { kind } of writeKinds) app.server.refuseNext(kind);

  app.store.create.mutate({ title: "Dates" });
  app.note("a").save({ title: "Avocados" });
  app.note("b").remove.mutate();
  app.note("c").edit({ rank: 9 });
  app.store.reorder.mutate([app.note("c")]);
  await settle();

  expect(app.notes.map((note) => note.state)).toEqual(["failed", "failed", "failed"]);
  expect(unhandled).not.toHaveBeenCalled();
});
