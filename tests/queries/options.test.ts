// @vitest-environment happy-dom
import { QueryInfinite, QueryMany, QueryOne } from "@mobx-query/core";
import { onlineManager } from "@tanstack/react-query";
import { describe, expect, test, vi } from "vitest";
import { openApp } from "../support/memory/app";
import { Note } from "../support/memory/notes";
import { mount, paint } from "../support/memory/render";
import { noteRecord } from "../support/memory/server";

const record = noteRecord("a", "Apples");
const shared = { entity: Note, queryKey: () => ["options"] };
const paging = { initialPageParam: 0, getNextPageParam: () => undefined, getRecords: (page: any) => page };

const classes = {
  QueryMany: { answer: [record], define: (options: any): any => new QueryMany({ ...shared, ...options }) },
  QueryOne: { answer: record, define: (options: any): any => new QueryOne({ ...shared, ...options }) },
  QueryInfinite: {
    answer: [record],
    define: (options: any): any => new QueryInfinite({ ...shared, ...paging, ...options }),
  },
};

const entryPoints = Object.entries(classes).flatMap(([name, kind]) =>
  ["useQuery", "useSuspenseQuery", "useDeferredQuery", "prefetch", "ensureData"]
    .filter((member) => name !== "QueryInfinite" || member !== "useDeferredQuery")
    .map((member) => ({ ...kind, name, member })),
);

describe.each(entryPoints)("$name $member", ({ answer, define, member }) => {
  async function load(app: ReturnType<typeof openApp>, query: any) {
    if (member.startsWith("use")) return void (await mount(app, () => query[member]()));
    query[member]().catch(() => {});
    await paint();
  }

  test("honours retry and retryDelay", async () => {
    const app = openApp();
    const error = new Error("Busy");
    const queryFn = vi.fn().mockRejectedValueOnce(error).mockResolvedValue(answer);
    const [retry, retryDelay] = [vi.fn(() => true), vi.fn(() => 0)];

    await load(app, define({ queryFn, retry, retryDelay, staleTime: Infinity }));

    expect(app.notes.size).toBe(1);
    expect(retry).toHaveBeenCalledWith(0, error);
    expect(retryDelay).toHaveBeenCalledWith(0, error);
  });

  test("honours networkMode, staleTime and gcTime", async () => {
    const app = openApp();
    onlineManager.setOnline(false);
    const queryFn = vi.fn().mockResolvedValue(answer);
    const query = define({ queryFn, networkMode: "always", staleTime: 60_000, gcTime: 1_234_567 });

    await load(app, query);
    await load(app, query);

    expect(queryFn).toHaveBeenCalledOnce();
    expect(app.queryClient.getQueryCache().getAll()[0].gcTime).toBe(1_234_567);
  });

  test("takes the options that it lacks from the QueryClient", async () => {
    const queries = { networkMode: "always", retry: 1, retryDelay: 0, staleTime: 60_000, gcTime: 1_234_567 } as const;
    const app = openApp({ tanstack: { defaultOptions: { queries } } });
    onlineManager.setOnline(false);
    const queryFn = vi.fn().mockRejectedValueOnce(new Error("Busy")).mockResolvedValue(answer);
    const query = define({ queryFn, retry: undefined, staleTime: undefined });

    await load(app, query);
    await load(app, query);

    expect(queryFn).toHaveBeenCalledTimes(2);
    expect(app.notes.size).toBe(1);
    expect(app.queryClient.getQueryCache().getAll()[0].gcTime).toBe(1_234_567);
  });
});

describe.each(Object.entries(classes))("%s", (_, { answer, define }) => {
  test("setQueryData honours gcTime", () => {
    const app = openApp();

    define({ queryFn: vi.fn(), gcTime: 1_234_567 }).setQueryData(answer);

    expect(app.queryClient.getQueryCache().getAll()[0].gcTime).toBe(1_234_567);
  });

  test("enabled: false stops useQuery, and neither prefetch nor the suspense hook", async () => {
    const app = openApp();
    const queryFn = vi.fn().mockResolvedValue(answer);
    const query = define({ queryFn, enabled: false });

    await mount(app, () => query.useQuery("plain"));
    expect(queryFn).not.toHaveBeenCalled();

    await query.prefetch("helper");
    await mount(app, () => query.useSuspenseQuery("suspense"));
    expect(queryFn.mock.calls.map(([args]) => args)).toEqual(["helper", "suspense"]);
  });

  test("an enabled callback gets the hook's meta and args, and the fetch starts when it turns true", async () => {
    const app = openApp();
    const queryFn = vi.fn().mockResolvedValue(answer);
    const enabled = vi.fn((meta) => meta.visible);
    const query = define({ queryFn, enabled });

    const view = await mount(app, (visible) => query.useQuery("inbox", { visible }), false);
    expect(enabled).toHaveBeenLastCalledWith({ visible: false }, "inbox");
    expect(queryFn).not.toHaveBeenCalled();

    await view.rerender(true);
    expect(queryFn).toHaveBeenCalledOnce();
  });

  test("persist: false changes nothing without a persister", async () => {
    const app = openApp();

    await define({ queryFn: () => answer, persist: false }).prefetch();

    expect(app.note("a").title).toBe("Apples");
  });
});

test("defaults set for an entity's key reach its queries", async () => {
  const app = openApp();
  app.queryClient.setQueryDefaults(["Note"], { staleTime: Infinity });

  await app.store.all.prefetch();
  await app.store.all.prefetch();

  expect(app.server.received("list")).toHaveLength(1);
});
