// @vitest-environment happy-dom
import { observer } from "mobx-react-lite";
import { expect, test } from "vitest";
import { openApp } from "../support/memory/app";
import type { Note } from "../support/memory/notes";
import { paint, show } from "../support/memory/render";
import { noteRecord } from "../support/memory/server";

/** Shows a long list. `rendered()` names the components that have rendered since it was last called. */
async function showList(length: number) {
  const notes = Array.from({ length }, (_, index) => noteRecord(`n${index}`, `Note ${index}`, { tags: ["x", "y"] }));
  const app = openApp({ notes });
  const renders = new Set<string>();
  const Row = observer(({ note }: { note: Note }) => {
    renders.add(note.id);
    return `${note.title} ${note.tags.join()} ${note.state} ${note.isDirty};`;
  });
  const List = observer(() => {
    renders.add("list");
    return app.store.all.useSuspenseQuery().map((note) => <Row key={note.$sync.key} note={note} />);
  });
  await show(app, <List />);
  async function rendered() {
    await paint();
    const names = [...renders];
    renders.clear();
    return names;
  }
  expect(await rendered()).toHaveLength(length + 1);
  return { app, rendered };
}

test("an unchanged refetch of 10,000 rows renders nothing", { timeout: 120_000 }, async () => {
  const { app, rendered } = await showList(10_000);
  const fetches = app.server.received("list").length;

  await app.store.all.invalidate();

  expect(await rendered()).toEqual([]);
  expect(app.server.received("list")).toHaveLength(fetches + 1);
});

test("a refetch that changes one record renders one row", async () => {
  const { app, rendered } = await showList(200);
  app.server.change("n7", { tags: ["x", "z"] });

  await app.store.all.invalidate();

  expect(await rendered()).toEqual(["n7"]);
});

test("editing, saving, confirming and rolling back one entity each render its row alone", async () => {
  const { app, rendered } = await showList(200);
  const note = app.note("n7");

  for (const outcome of ["answer", "refuse"] as const) {
    const request = app.server.hold("update");
    note.edit({ title: outcome });
    expect(await rendered()).toEqual(["n7"]);
    note.update.mutate();
    expect(await rendered()).toEqual(["n7"]);
    request[outcome]();
    expect(await rendered()).toEqual(["n7"]);
  }
});

test("a create renders the list and the new row, and its confirmation no other row", async () => {
  const { app, rendered } = await showList(200);
  const request = app.server.hold("create");

  app.store.create.mutate({ id: "new", title: "Dates" });
  expect(await rendered()).toEqual(["list", "new"]);

  request.answer();
  expect((await rendered()).filter((name) => name !== "list")).toEqual(["new"]);
});

test("a delete renders no other row", async () => {
  const { app, rendered } = await showList(200);

  app.note("n7").remove.mutate();

  expect((await rendered()).filter((name) => name !== "n7")).toEqual(["list"]);
});
