// @vitest-environment happy-dom
import { QueryOne } from "@mobx-query/core";
import { act, cleanup, fireEvent, render, screen } from "@testing-library/react";
import { runInAction } from "mobx";
import { afterEach, expect, test } from "vitest";
import { install, serve } from "./app";
import { importerFor } from "./pages";

const load = importerFor("docs/devices.md", "devices");
const { Memo } = await load("src/memo.ts");
const { MemoConflict } = await load("src/MemoConflict.tsx");
const { WikiPage } = await load("src/wiki-page.ts");

afterEach(cleanup);

/** Opens an app that has fetched one record. */
async function openWith(entity: any, record: object) {
  class Store {
    one = new QueryOne({ entity, queryKey: () => ["one"], queryFn: () => record });
  }
  const { client, store, outbox } = await install({ entity }, Store)();
  await store.one.prefetch();
  const [instance] = client.getEntityCollection(entity).entities as any[];
  const save = (changes: object) => {
    runInAction(() => Object.assign(instance, changes));
    instance.save.mutate();
    return outbox.drain();
  };
  return { instance, outbox, save };
}

async function openMemo() {
  const row = { id: "a", title: "Plan", body: "one two three" };
  serve(async (request) => Response.json(request.method === "PUT" ? Object.assign(row, await request.json()) : row));
  return { row, ...(await openWith(Memo, row)) };
}

test("the five lines merge a PUT on a server that checks nothing", async () => {
  const { row, save } = await openMemo();
  Object.assign(row, { title: "Theirs", body: "one two THREE" });

  await save({ body: "ONE two three" });

  expect(row).toEqual({ id: "a", title: "Theirs", body: "ONE two THREE" });
});

test.each([
  ["Keep mine", "Mine"],
  ["Take theirs", "Theirs"],
])("the conflict's %s button leaves the title %s", async (button, title) => {
  const { row, instance, outbox, save } = await openMemo();
  row.title = "Theirs";
  await save({ title: "Mine" });
  render(<MemoConflict memo={instance} />);
  expect(screen.getByRole("alert").textContent).toContain("Changed elsewhere to: Theirs");

  fireEvent.click(screen.getByText(button));
  await act(() => outbox.drain());

  expect([row.title, instance.title, screen.queryByRole("alert")]).toEqual([title, title, null]);
});

test("an ETag closes the gap between the fetch and the send", async () => {
  const history = ["one two three"];
  const record = () => ({ id: "a", text: history.at(-1), etag: `"${history.length}"` });
  serve(async (request) => {
    if (request.method === "GET") return Response.json(record());
    if (history.length === 1) history.push("one two THREE");
    if (request.headers.get("If-Match") !== record().etag) return new Response(null, { status: 412 });
    history.push((await request.json()).text);
    return Response.json(record());
  });
  const { save } = await openWith(WikiPage, record());

  await save({ text: "ONE two three" });

  expect(history).toEqual(["one two three", "one two THREE", "ONE two THREE"]);
});
