// @vitest-environment happy-dom
import { useIsMutating } from "@tanstack/react-query";
import { fireEvent } from "@testing-library/react";
import { observer } from "mobx-react-lite";
import { expect, test, vi } from "vitest";
import { loadApp } from "../support/memory/app";
import { defineDelete, defineUpdate } from "../support/memory/mutations";
import { mount, paint, show } from "../support/memory/render";

async function mountTriggers() {
  const app = await loadApp();
  const [a, b] = [app.note("a"), app.note("b")];
  const useTriggers = () => ({
    create: app.store.create.useMutation(),
    save: a.update.useMutation(),
    remove: b.remove.useMutation(),
    reorder: app.store.reorder.useMutation(),
  });
  const view = await mount(app, useTriggers, 1);
  function fireAll() {
    a.edit({ title: "Avocados" });
    app.note("c").edit({ rank: 9 });
    view.current.save();
    view.current.remove();
    view.current.reorder([app.note("c")]);
    return view.current.create({ id: "n", title: "Dates" });
  }
  return { app, view, fireAll };
}

test("each trigger makes one write, and a create's returns the new entity", async () => {
  const { app, fireAll } = await mountTriggers();

  expect(fireAll()).toBe(app.note("n"));
  await paint();

  const routes = app.server.requests.map(({ route }) => route);
  expect(routes.toSorted()).toEqual(["batch", "create", "delete", "list", "update"]);
});

test("triggers keep their identity across renders and writes", async () => {
  const { view, fireAll } = await mountTriggers();

  fireAll();
  await view.rerender(2);

  expect(view.commits.length).toBeGreaterThan(1);
  expect(view.current).toEqual(view.commits[0]);
});

test("a trigger follows the entity that its component shows now", async () => {
  const app = await loadApp();
  const view = await mount(app, (note) => note.remove.useMutation(), app.note("a"));

  await view.rerender(app.note("b"));
  view.current();
  await paint();

  expect(app.server.received("delete")).toEqual(["b"]);
});

test.each([defineUpdate, defineDelete])(
  "a trigger works as onClick, and the event goes nowhere (%#)",
  async (define) => {
    const app = await loadApp();
    const mutationFn = vi.fn();
    const mutation = define(app.note("a"), { mutationFn });
    const Button = () => <button onClick={mutation.useMutation()}>Go</button>;
    const view = await show(app, <Button />);
    app.note("a").edit({ title: "Avocados" });

    fireEvent.click(view.getByText("Go"));
    await paint();

    expect(mutationFn).toHaveBeenCalledExactlyOnceWith(undefined, expect.objectContaining({ api: app.server }));
  },
);

test("a write outlives its component, rollback and callbacks included", async () => {
  const app = await loadApp();
  const onError = vi.fn();
  const mutation = defineUpdate(app.note("a"), { onError });
  const view = await mount(app, () => mutation.useMutation());
  const request = app.server.hold("update");
  app.note("a").edit({ title: "Avocados" });

  view.current();
  view.unmount();
  request.refuse();
  await paint();

  expect(app.note("a")).toMatchObject({ title: "Apples", state: "failed" });
  expect(onError).toHaveBeenCalledOnce();
});

test("useIsMutating sees a write made outside React", async () => {
  const app = await loadApp();
  const count = await mount(app, () => useIsMutating({ mutationKey: ["Note", "__mutation__update__", "a"] }));
  const request = app.server.hold("update");

  app.note("a").save({ title: "Avocados" });
  await paint();
  expect(count.current).toBe(1);

  request.answer();
  await paint();
  expect(count.current).toBe(0);
});

test("an editor follows isDirty and state through typing, undoing, a refusal and a save", async () => {
  const app = await loadApp();
  const note = app.note("a");
  const Editor = observer(() => (
    <>
      <input value={note.title} onChange={(event) => note.edit({ title: event.target.value })} />
      <button onClick={note.update.useMutation()}>Save</button>
      <button onClick={() => note.reset()}>Undo</button>
      <output>{`${note.title}, ${note.state}${note.isDirty ? ", dirty" : ""}`}</output>
    </>
  ));
  const view = await show(app, <Editor />);
  const status = () => view.getByRole("status").textContent;
  const type = (value: string) => fireEvent.change(view.getByRole("textbox"), { target: { value } });

  type("Oops");
  expect(status()).toBe("Oops, confirmed, dirty");
  fireEvent.click(view.getByText("Undo"));
  expect(status()).toBe("Apples, confirmed");

  app.server.refuseNext("update");
  for (const outcome of ["Apples, failed", "Avocados, confirmed"]) {
    type("Avocados");
    fireEvent.click(view.getByText("Save"));
    expect(status()).toBe("Avocados, pending, dirty");
    await paint();
    expect(status()).toBe(outcome);
  }
});
