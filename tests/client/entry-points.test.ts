import { afterEach, expect, test, vi } from "vitest";

afterEach(() => {
  vi.unstubAllGlobals();
});

test("the main entry exports exactly these values", async () => {
  expect(Object.keys(await import("@mobx-query/core")).toSorted()).toEqual([
    "ActionMutation",
    "BatchUpdateMutation",
    "CreateMutation",
    "DeleteMutation",
    "DependencyError",
    "Entity",
    "EntityCollection",
    "MQClient",
    "QueryDelta",
    "QueryFragmentMany",
    "QueryFragmentOne",
    "QueryInfinite",
    "QueryMany",
    "QueryOne",
    "UpdateMutation",
    "createReactContext",
    "generateEntityId",
  ]);
});

test("the persistence entry exports exactly one value", async () => {
  expect(Object.keys(await import("@mobx-query/core/persistence"))).toEqual(["createIndexedDbPersister"]);
});

test("the merge entry exports exactly these values", async () => {
  const names = Object.keys(await import("@mobx-query/core/merge"));

  expect(names.toSorted()).toEqual(["ConflictError", "mergeSet", "mergeText", "threeWayMerge"]);
});

test("importing either entry touches no browser global", async () => {
  // The dependencies load first and stay loaded, so that only the library's own modules run again below.
  await import("@mobx-query/core/persistence");
  const before = await import("@mobx-query/core");
  const touched: string[] = [];
  const globals = ["window", "self", "document", "navigator", "location", "addEventListener", "localStorage"];
  for (const name of [...globals, "indexedDB", "IDBKeyRange", "BroadcastChannel"]) {
    vi.stubGlobal(name, undefined);
    Object.defineProperty(globalThis, name, { configurable: true, get: () => void touched.push(name) });
  }
  vi.resetModules();

  const after = await import("@mobx-query/core");
  await import("@mobx-query/core/persistence");

  expect(after.MQClient).not.toBe(before.MQClient);
  expect(touched).toEqual([]);
});
