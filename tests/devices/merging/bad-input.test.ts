// @vitest-environment happy-dom
import { DeleteMutation } from "@mobx-query/core";
import { ConflictError, threeWayMerge } from "@mobx-query/core/merge";
import { expect, onTestFinished, test, vi } from "vitest";
import { openConflict, openDocuments } from "./documents";

function logged() {
  const error = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => error.mockRestore());
  return () => error.mock.calls.map(([first]) => first.message);
}

test.each([
  ["throws", () => JSON.parse("{"), /SyntaxError/],
  ["is async", async () => "Both", /returned a promise/],
  ["returns what can't be stored", () => new WeakMap(), /Can't store Note.title/],
])("a merger that %s asks the user, and says why", async (_, title, why) => {
  const messages = logged();

  const app = await openConflict({ strategy: () => ({ merge: { title } }) });

  expect(app.a.$sync.conflict.fields.title.mine).toBe("Mine");
  expect(messages()).toEqual([app.a.$sync.error.cause.message]);
  expect(messages()[0]).toMatch(/The merger of Note.title failed/);
  expect(messages()[0]).toMatch(why);
});

test("a merger that changes its arguments changes nothing else", async () => {
  const tags = (...lists: string[][]) => void lists.forEach((list) => list.push("stray"));
  const app = await openDocuments({ strategy: () => ({ merge: { tags } }) });
  app.elsewhere({ tags: ["theirs"] });

  app.a.change({ tags: ["mine"] });
  await app.settle();

  expect(app.a.$sync.conflict.fields.tags).toEqual({ base: ["x"], mine: ["mine"], theirs: ["theirs"] });
});

test.each([
  ["another entity", { id: "b", title: "Other" }, /returned the record of "b"/],
  ["an envelope", { data: { id: "a" } }, /returned something with no id/],
  ["nothing", undefined, /returned undefined/],
])("a `fetchLatest` that returns %s sends nothing, and the write is kept", async (_, record, why) => {
  logged();

  const app = await openConflict({ strategy: () => ({ fetchLatest: async () => record }) });

  expect(app.a.$sync.error.message).toMatch(why);
  expect([app.a.title, app.note("b").title, app.server.writes, app.a.$sync.conflict]).toEqual([
    "Mine",
    "Plan",
    [],
    null,
  ]);
});

test.each([
  [{ title: "Ours", body: "Stray" }, /Note.body is not in dispute.*in dispute: title/],
  ["ours", /`resolve` takes "mine", "theirs", or an object/],
  [{}, /`resolve` takes/],
  [{ title: new WeakMap() }, /Can't store Note.title/],
])("resolve(%j) throws, and changes nothing", async (answer, why) => {
  const app = await openConflict();

  expect(() => app.a.$sync.conflict.resolve(answer)).toThrow(why);

  expect([app.a.title, app.a.$sync.conflict.fields.title.mine]).toEqual(["Mine", "Mine"]);
});

test("a merger for a field that doesn't exist is named at the save, and the edit stays", async () => {
  const app = await openDocuments({ strategy: () => ({ merge: { text: () => "" } }) });

  expect(() => app.a.change({ body: "Mine" })).toThrow("`merge` names Note.text, which is not an observable field");

  expect([app.a.body, app.a.$sync.hasUnsavedChanges]).toEqual(["Mine", true]);
});

test("wrong options are named where they are given", async () => {
  const app = await openDocuments();
  const conflictStrategy = threeWayMerge({ fetchLatest: () => null });
  const options: any = { entity: app.entities.Note, instance: app.a, mutationFn() {}, conflictStrategy };

  expect(() => threeWayMerge({} as any)).toThrow("needs a function as its `fetchLatest` option");
  expect(() => threeWayMerge({ fetchLatest() {}, merge: { body: "text" } } as any)).toThrow("`merge.body`");
  expect(() => new DeleteMutation(options)).toThrow("an option of UpdateMutation only");
});

test("an app's own error of the same name is no ConflictError", () => {
  expect(Object.assign(new Error("409"), { name: "ConflictError" })).not.toBeInstanceOf(ConflictError);
});
