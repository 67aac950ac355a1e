// @vitest-environment happy-dom
import { QueryMany, QueryOne } from "@mobx-query/core";
import { act, cleanup, fireEvent, render, screen } from "@testing-library/react";
import { runInAction } from "mobx";
import { observer } from "mobx-react-lite";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { install, serve } from "./app";
import { importerFor } from "./pages";
import { providerFor } from "./show";

const load = importerFor("docs/devices.md", "devices");
const { Memo } = await load("src/memo.ts");
const { MemoConflict } = await load("src/MemoConflict.tsx");
const { WikiPage } = await load("src/wiki-page.ts");
const { Note } = await load("src/notes.ts");
const { listen } = await load("src/pushes.ts");
const { DetailStore } = await load("src/detail.ts");
const { VersionedNote } = await load("src/versioned-note.ts");
const { SyncStore } = await load("src/sync.ts");

afterEach(cleanup);

/** Renders the titles in the store's list, one after the other. */
function renderTitles(app: any) {
  const Titles = observer(() => <p role="status">{app.store.all.useQuery().map(({ title }: any) => title)}</p>);
  render(<Titles />, { wrapper: providerFor(app) });
}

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
  return { client, instance, outbox, save };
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

test("pushes change and delete a note, and the stream's return fetches what was missed", async () => {
  let rows = [{ id: "a", title: "Draft" }];
  class Store {
    all = new QueryMany({ entity: Note, queryKey: () => ["all"], queryFn: () => rows });
  }
  const app = await install({ Note }, Store)();
  const stream = Object.assign(new EventTarget(), { close: vi.fn() });
  vi.stubGlobal("EventSource", function () {
    return stream;
  });
  onTestFinished(() => void vi.unstubAllGlobals());
  const push = (type: string, data = {}) =>
    act(() => void stream.dispatchEvent(new MessageEvent(type, { data: JSON.stringify(data) })));
  const shown = () => screen.getByRole("status").textContent;
  const stop = listen(app.client, app.queryClient);
  renderTitles(app);
  await screen.findByText("Draft");

  push("saved", { id: "a", title: "Final" });
  expect(shown()).toBe("Final");
  push("deleted", { id: "a" });
  expect(shown()).toBe("");
  rows = [{ id: "b", title: "Missed" }];
  push("open");
  await screen.findByText("Missed");

  stop();
  expect(stream.close).toHaveBeenCalledOnce();
});

test("a detail that answers 404 deletes its note", async () => {
  let isThere = true;
  serve(() => (isThere ? Response.json({ id: "a", title: "Draft" }) : new Response(null, { status: 404 })));
  class Store extends DetailStore {
    constructor() {
      super(() => notes);
    }
  }
  const { client, store } = await install({ Note }, Store)();
  const notes: any = client.getEntityCollection(Note);
  await store.byId.prefetch("a");
  expect(notes.entities).toHaveLength(1);

  isThere = false;
  await store.byId.prefetch("a");

  expect(notes.entities).toHaveLength(0);
});

test("with versions, a late push undoes nothing, and the note still saves", async () => {
  const sent: unknown[] = [];
  serve(async (request) => (sent.push(await request.json()), Response.json({})));
  const { client, instance, save } = await openWith(VersionedNote, { id: "a", title: "Second", version: 2 });

  client.getEntityCollection(VersionedNote).receive([{ id: "a", title: "First", version: 1 }]);
  expect(instance.title).toBe("Second");
  await save({ title: "Third" });

  expect(sent).toEqual([{ title: "Third" }]);
});

test("a delta asks from its stored cursor after a reload", async () => {
  const pages: Record<string, object> = {
    "": { records: [{ id: "a", title: "Zebra" }], cursor: "1 & more", hasMore: true },
    "1 & more": { records: [{ id: "b", title: "Old" }], cursor: "2" },
    "2": { records: [{ id: "c", title: "Apple" }], deletedIds: ["b"], cursor: "3" },
  };
  const asked: string[] = [];
  serve(({ url }) => (asked.push(new URL(url).searchParams.get("since")!), Response.json(pages[asked.at(-1)!])));
  const open = install({ Note }, SyncStore);
  const first = await open();
  await first.store.all.prefetch();
  await first.close();

  renderTitles(await open());

  await screen.findByText("AppleZebra");
  expect(asked).toEqual(["", "1 & more", "2"]);
});
