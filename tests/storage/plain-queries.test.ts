// @vitest-environment happy-dom
import { createReactContext } from "@mobx-query/core";
import { QueryClientProvider, useIsRestoring, useQuery } from "@tanstack/react-query";
import { act, cleanup, render } from "@testing-library/react";
import { createElement } from "react";
import { afterEach, expect, test, vi } from "vitest";
import { App, openApp } from "../support/app";
import { DAY, HOUR, MINUTE } from "../support/clock";
import { asText, diskText } from "../support/disk-contents";

afterEach(cleanup);

async function fetchPlain(app: App, key: string, data: unknown, options = {}) {
  await app.clock.until(app.queryClient.prefetchQuery({ queryKey: [key], queryFn: async () => data, ...options }));
  await app.clock.until(app.persister.flush());
}

test("a plain query comes back after flush(), with its types, in the same database", async () => {
  const app = await openApp();
  const profile = { name: "Ann", since: new Date(5), roles: new Set(["admin"]) };
  await fetchPlain(app, "profile", profile);

  expect((await app.reload()).queryClient.getQueryData(["profile"])).toEqual(profile);
  expect(app.disk.databaseNames).toHaveLength(1);
});

test("a plain query is stored with no flush(), and ignores gcTime", async () => {
  const app = await openApp();
  void app.queryClient.prefetchQuery({ queryKey: ["profile"], queryFn: async () => "Ann", gcTime: MINUTE });
  await app.clock.advance(HOUR);

  const reloaded = await app.reload();
  await reloaded.clock.advance(HOUR);

  expect((await reloaded.reload()).queryClient.getQueryData(["profile"])).toBe("Ann");
});

test("meta.persist: false keeps one off the disk", async () => {
  const app = await openApp();
  await fetchPlain(app, "token", "Secret", { meta: { persist: false } });
  await fetchPlain(app, "profile", "Ann");

  expect(await diskText(app.disk)).toContain("Ann");
  expect(await diskText(app.disk)).not.toContain("Secret");
});

test("a failed refetch keeps the stored data", async () => {
  const app = await openApp();
  await fetchPlain(app, "profile", "Ann");

  await fetchPlain(app, "profile", undefined, { staleTime: 0, queryFn: () => Promise.reject(new Error("Down")) });

  expect((await app.reload()).queryClient.getQueryData(["profile"])).toBe("Ann");
});

test("each expires by its own age, and all by the buster", async () => {
  const app = await openApp({ persister: { maxAge: 3 * DAY } });
  await fetchPlain(app, "old", 1);
  app.clock.jump(2 * DAY);
  await fetchPlain(app, "young", 2);
  app.clock.jump(2 * DAY);

  const reloaded = await app.reload();
  expect(["old", "young"].map((key) => reloaded.queryClient.getQueryData([key]))).toEqual([undefined, 2]);

  const busted = await reloaded.reload({ persister: { buster: "next" } });
  expect(busted.queryClient.getQueryData(["young"])).toBeUndefined();
});

test("one that the app removes leaves the disk", async () => {
  const app = await openApp();
  await fetchPlain(app, "profile", "Ann");

  app.queryClient.removeQueries({ queryKey: ["profile"] });
  await app.clock.until(app.persister.flush());

  expect((await app.reload()).queryClient.getQueryData(["profile"])).toBeUndefined();
});

test("a plain mutation is not stored", async () => {
  const app = await openApp();
  app.network.goOffline();
  const mutation = app.queryClient
    .getMutationCache()
    .build(app.queryClient, { mutationFn: vi.fn(), networkMode: "online" });
  void mutation.execute("Plain variables");
  await fetchPlain(app, "profile", "Ann");

  expect(await diskText(app.disk)).not.toContain("Plain variables");
  expect((await app.reload()).queryClient.getMutationCache().getAll()).toEqual([]);
});

test("saving an entity doesn't store the plain queries again", async () => {
  const app = await openApp({ notes: [{ id: "a" }] });
  await fetchPlain(app, "profile", "A large profile");
  await app.clock.advance(MINUTE);
  const meter = app.disk.measure();

  app.note("a").rename("Final");
  await app.clock.advance(MINUTE);

  expect(asText(meter.puts)).not.toContain("A large profile");
});

test("under the Provider, useIsRestoring works and useQuery doesn't fetch what is being restored", async () => {
  const app = await openApp();
  await fetchPlain(app, "profile", "Ann");
  await app.close();
  const reads = app.disk.holdReads();
  const { client, queryClient } = new App(app.browser, { home: false });
  const { Provider } = createReactContext<typeof client>();
  const queryFn = vi.fn(async () => "Fetched");
  const Profile = () => `${useIsRestoring()} ${useQuery({ queryKey: ["profile"], queryFn }).data}`;
  const provided = createElement(Provider, { client, children: createElement(Profile) });

  const { container } = render(createElement(QueryClientProvider, { client: queryClient }, provided));
  await act(() => app.settle());
  expect(container.textContent).toBe("true undefined");

  reads.release();
  await act(() => app.settle());
  expect(container.textContent).toBe("false Ann");
  expect(queryFn).not.toHaveBeenCalled();
});
