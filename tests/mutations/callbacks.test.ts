import { describe, expect, test, vi } from "vitest";
import { loadApp, settle } from "../support/memory/app";
import { takeReports } from "../support/memory/console";
import { defineCreate, defineDelete, defineUpdate, writeKinds } from "../support/memory/mutations";
import { Note } from "../support/memory/notes";

const signatures = {
  create: {
    mutationFn: "input, entity, context",
    onMutate: "input, entity, context",
    onSuccess: "input, entity, onMutateResult, context",
    onError: "error, input, entity, onMutateResult, context",
    onSettled: "input, entity, error, onMutateResult, context",
  },
  update: {
    mutationFn: "undefined, context",
    onMutate: "entity, context",
    onSuccess: "entity, onMutateResult, context",
    onError: "error, entity, onMutateResult, context",
    onSettled: "entity, error, onMutateResult, context",
  },
  get delete() {
    return this.update;
  },
  batch: {
    mutationFn: "entities, context",
    onMutate: "entities, context",
    onSuccess: "entities, context, onMutateResult",
    onError: "error, entities, context, onMutateResult",
    onSettled: "entities, context, onMutateResult, error",
  },
};

function nameOf(value: any): string {
  if (value instanceof Note) return "entity";
  if (value instanceof Error) return "error";
  if (Array.isArray(value) && value[0] instanceof Note) return "entities";
  if (value?.api && value.queryClient && value.write) return "context";
  return value?.title === "Dates" ? "input" : String(value);
}

/** Options that log each call, with its arguments by name. */
function logging(calls: string[], send: () => Promise<void>) {
  const log =
    (name: string, answer?: () => unknown) =>
    (...args: unknown[]) => {
      calls.push(`${name}(${args.map(nameOf).join(", ")})`);
      return answer?.();
    };
  return {
    mutationFn: log("mutationFn", send),
    onMutate: log("onMutate", () => "onMutateResult"),
    onSuccess: log("onSuccess"),
    onError: log("onError"),
    onSettled: log("onSettled"),
  };
}

function fail(): never {
  throw new Error("Broken callback");
}

describe.each(writeKinds)("the callbacks of a $kind", ({ kind, write }) => {
  const call = (name: keyof typeof signatures.update) => `${name}(${signatures[kind][name]})`;

  test("run in order with their documented arguments on success", async () => {
    const app = await loadApp();
    const calls: string[] = [];

    await write(
      app.note("a"),
      logging(calls, async () => {}),
    );

    const settled = call("onSettled").replace("error", "null");
    expect(calls).toEqual([call("onMutate"), call("mutationFn"), call("onSuccess"), settled]);
  });

  test("run in order with their documented arguments on failure", async () => {
    const app = await loadApp();
    const calls: string[] = [];

    const result = write(
      app.note("a"),
      logging(calls, () => Promise.reject(new Error("No"))),
    );

    await expect(result).rejects.toThrow("No");
    expect(calls).toEqual([call("onMutate"), call("mutationFn"), call("onError"), call("onSettled")]);
  });

  test("start synchronously with the entity pending, and end with it confirmed", async () => {
    const app = await loadApp();
    const states: string[] = [];
    const record = (...args: unknown[]) => void states.push(args.flat().find((arg) => arg instanceof Note)!.state);

    const result = write(app.note("a"), { onMutate: record, onSuccess: record, onSettled: record });
    expect(states).toEqual(["pending"]);

    await result;
    expect(states).toEqual(["pending", "confirmed", "confirmed"]);
  });

  test("see the rollback already done in onError", async () => {
    const app = await loadApp();
    app.server.refuseNext(kind);
    let seen: unknown;
    const onError = (...args: unknown[]) => {
      const { state, isDirty } = args.flat().find((arg) => arg instanceof Note)!;
      seen = { state, isDirty, shown: app.notes.map((note) => `${note.title} ${note.rank}`) };
    };

    await expect(write(app.note("a"), { onError })).rejects.toThrow("Refused");

    expect(seen).toEqual({ state: "failed", isDirty: false, shown: ["Apples 1", "Bread 2", "Cheese 3"] });
  });

  test("wait for a promise from onMutate before sending, and pass its value on", async () => {
    const app = await loadApp();
    let proceed = (value: string): unknown => value;
    const onSuccess = vi.fn();
    const result = write(app.note("a"), { onMutate: () => new Promise((resolve) => (proceed = resolve)), onSuccess });
    await settle();
    expect(app.server.received(kind)).toEqual([]);

    proceed("late value");
    await result;

    expect(onSuccess.mock.calls[0]).toContain("late value");
  });

  test.each([
    ["onMutate", "throws", fail],
    ["onMutate", "rejects", async () => fail()],
    ["onSuccess", "throws", fail],
    ["onSuccess", "rejects", async () => fail()],
    ["onSettled", "throws", fail],
  ])("leave the write confirmed when %s %s, which is reported", async (name, _, callback) => {
    const app = await loadApp();
    const onError = vi.fn();

    await write(app.note("a"), { [name]: callback, onError });
    await settle();

    expect(app.server.received(kind)).toHaveLength(1);
    expect(app.notes.every((note) => note.state === "confirmed")).toBe(true);
    expect(onError).not.toHaveBeenCalled();
    expect(takeReports()).toEqual([expect.stringContaining("Broken callback")]);
  });

  test("keep the server's error and still run onSettled when onError throws", async () => {
    const app = await loadApp();
    app.server.refuseNext(kind);
    const onSettled = vi.fn();

    await expect(write(app.note("a"), { onError: fail, onSettled })).rejects.toThrow("Refused");

    expect(onSettled).toHaveBeenCalledOnce();
    expect(takeReports()).toEqual([expect.stringContaining("Broken callback")]);
  });
});

describe("the edits that onMutate makes join the write", () => {
  test("of an update, and roll back with it", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.refuseNext("update");
    note.edit({ title: "Avocados" });

    defineUpdate(note, { onMutate: () => note.edit({ rank: 50 }) }).mutate();
    expect(note.$sync.hasUnsavedChanges).toBe(false);
    await settle();

    expect(app.server.received("update")).toEqual([{ id: "a", title: "Avocados", rank: 50 }]);
    expect(note).toMatchObject({ title: "Apples", rank: 1, isDirty: false });
  });

  test("of a create, and are confirmed with it", async () => {
    await loadApp();

    const note = defineCreate({ onMutate: (_: unknown, created: Note) => created.edit({ rank: 50 }) }).mutate({});
    await settle();

    expect(note).toMatchObject({ rank: 50, state: "confirmed", isDirty: false });
  });

  test("of a delete, and roll back with it", async () => {
    const app = await loadApp();
    const note = app.note("a");
    app.server.refuseNext("delete");

    defineDelete(note, { onMutate: () => note.edit({ pinned: true }) }).mutate();
    await settle();

    expect(note).toMatchObject({ pinned: false, isDirty: false });
  });
});

test("a callback may save the same entity again", async () => {
  const app = await loadApp();
  const note = app.note("a");
  note.edit({ title: "Avocados" });

  defineUpdate(note, { onSuccess: () => note.save({ pinned: true }) }).mutate();
  await settle();

  expect(app.server.row("a")).toMatchObject({ title: "Avocados", pinned: true });
  expect(note).toMatchObject({ state: "confirmed", isDirty: false });
});
