import { focusManager, onlineManager } from "@tanstack/react-query";
import { expect, test, vi } from "vitest";
import { loadApp, openApp, settle } from "../support/memory/app";
import { defineUpdate } from "../support/memory/mutations";

test("dispose aborts and rejects a write in flight, and a late answer runs no callback", async () => {
  const app = await loadApp();
  const request = app.server.hold("update");
  const mutationFn = vi.fn().mockImplementation(() => app.server.update("a", {}));
  const onSuccess = vi.fn();
  app.note("a").edit({ title: "Avocados" });
  const result = defineUpdate(app.note("a"), { mutationFn, onSuccess }).mutateAsync();
  await settle();

  app.client.dispose();

  await expect(result).rejects.toThrow(/dispose/i);
  expect(mutationFn.mock.calls[0][1].write.signal.aborted).toBe(true);
  request.answer();
  await settle();
  expect(onSuccess).not.toHaveBeenCalled();
});

test("a write that waits offline is rejected, and isn't sent on reconnect", async () => {
  const app = await loadApp();
  onlineManager.setOnline(false);
  const result = app.note("a").remove.mutateAsync();
  app.note("b").remove.mutate();
  await settle();

  app.client.dispose();

  await expect(result).rejects.toThrow(/dispose/i);
  onlineManager.setOnline(true);
  await app.queryClient.resumePausedMutations();
  await settle();
  expect(app.server.received("delete")).toEqual([]);
  expect(app.queryClient.isMutating()).toBe(0);
});

test("dispose releases every listener and timer, and may be called twice", async () => {
  vi.useFakeTimers();
  const app = await loadApp({ outbox: { timeout: 60_000 } });
  app.server.refuseNext("update");
  app.server.hold("delete");
  app.note("a").edit({ title: "Will retry" });
  defineUpdate(app.note("a"), { retry: 3, retryDelay: 60_000 }).mutate();
  app.note("b").remove.mutate();
  await vi.advanceTimersByTimeAsync(10);
  app.store.all.setQueryIds([]);

  app.client.dispose();
  app.client.dispose();
  await vi.advanceTimersByTimeAsync(0);

  const sources = [onlineManager, focusManager, app.queryClient.getQueryCache(), app.queryClient.getMutationCache()];
  expect(sources.map((source) => source.hasListeners())).toEqual([false, false, false, false]);
  expect(vi.getTimerCount()).toBe(0);
});

test("a fetch that answers after dispose hydrates nothing", async () => {
  const app = openApp();
  const request = app.server.hold("list");
  void app.store.all.prefetch();
  await settle();

  app.client.dispose();
  request.answer();
  await settle();

  expect(app.notes.size).toBe(0);
});

test("a save after dispose fails clearly and sends nothing", async () => {
  const app = await loadApp();
  const note = app.note("a");
  app.client.dispose();
  note.edit({ title: "Too late" });

  await expect(async () => note.update.mutateAsync()).rejects.toThrow(/\[mobx-query\].*dispose/is);

  expect(app.server.received("update")).toEqual([]);
});

test("disposing one client leaves another sending on reconnect", async () => {
  const [first, second] = [await loadApp(), await loadApp()];
  onlineManager.setOnline(false);
  second.note("a").save({ title: "Avocados" });

  first.client.dispose();
  onlineManager.setOnline(true);
  await settle();

  expect(second.server.row("a").title).toBe("Avocados");
});
