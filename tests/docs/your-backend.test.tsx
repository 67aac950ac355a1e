// @vitest-environment happy-dom
import { BatchUpdateMutation, CreateMutation, QueryMany, QueryOne } from "@mobx-query/core";
import { act, cleanup, fireEvent, render, screen, waitFor } from "@testing-library/react";
import { GraphQLClient } from "graphql-request";
import { runInAction } from "mobx";
import { afterEach, describe, expect, test } from "vitest";
import { install, serve } from "./app";
import { importerFor } from "./pages";
import { show } from "./show";

const manual = importerFor("docs/your-backend.md", "your-backend");
const { send } = await manual("src/api.ts");
const queries = importerFor("docs/queries.md", "your-backend-queries");
const { Note, NotesStore } = await queries("src/notes.ts");
const { PagesStore } = await queries("src/pages.tsx");
const { FindStore } = await queries("src/find.ts");
const { parseId } = await queries("src/parse-id.ts");
const { FixTitle } = await manual("src/FixTitle.tsx");
const { Playlist, Song } = await manual("src/playlist.ts");
const django = await manual("src/django.ts");
const graphql = await manual("src/graphql-errors.ts");
const { Ticket, TicketStore } = await importerFor("docs/recipes.md", "your-backend-recipes")("src/tickets.ts");

afterEach(cleanup);

const titlesOf = (notes) => notes.map(({ title }) => title);

/** A store whose create keeps a refused note. */
const storeSending = (mutationFn) =>
  class {
    create = new CreateMutation({ entity: Note, mutationFn, errorStrategy: "keep" });
  };

describe("envelopes, pages and search", () => {
  /** Fetches two pages of two notes, makes a note offline, and reloads. */
  async function openOffline() {
    const notes = ["Milk", "Bread", "Oat milk", "Tea"].map((title) => ({ id: title, title }));
    const network = serve(({ url }) => {
      const end = Number(new URL(url).searchParams.get("page")) * 2;
      return Response.json({ count: notes.length, results: notes.slice(end - 2, end) });
    });
    class Store extends NotesStore {
      page = new PagesStore().byPage;
      search = new FindStore().byText;
    }
    const open = install({ Note }, Store);
    const first = await open();
    await Promise.all([first.store.page.prefetch(1), first.store.page.prefetch(2)]);
    network.online = false;
    first.store.create.mutate({ title: "Soy milk" });
    await first.close();
    return open();
  }

  test("offline, each page keeps its rows and its total, and a new note is on the first only", async () => {
    const app = await openOffline();
    const { page } = app.store;
    const shown = show(app, () => ({ pages: [page.useQuery(1), page.useQuery(2)], info: page.useInfo(2) }));
    await waitFor(() => expect(shown.current.info).toEqual({ count: 4 }));

    act(() => shown.current.pages[1][1].setTitle("Green tea"));

    expect(shown.current.pages.map(titlesOf)).toEqual([
      ["Milk", "Bread", "Soy milk"],
      ["Oat milk", "Green tea"],
    ]);
  });

  test("offline, a search that was never made finds the notes on this device", async () => {
    const app = await openOffline();

    const found = show(app, () => titlesOf(app.store.search.useQuery("MILK")).sort());

    await waitFor(() => expect(found.current).toEqual(["Milk", "Oat milk", "Soy milk"]));
  });
});

test("ids from a URL: offline, parseId finds a fetched entity and one with a temporary id", async () => {
  serve(() => Response.error()).online = false;
  class Store extends TicketStore {
    all = new QueryMany({ entity: Ticket, queryKey: () => ["all"], queryFn: () => [{ id: 7, parentId: null }] });
    byId = new QueryOne({ entity: Ticket, queryKey: () => ["one"], queryFn: () => fetch("/"), entityId: (id) => id });
  }
  const app = await install({ Ticket }, Store)();
  await app.store.all.prefetch();
  const { id } = app.store.create.mutate({ parentId: 7 });

  const found = show(app, () => ["7", `${id}`].map((text) => app.store.byId.useQuery(parseId(text))?.id));

  await waitFor(() => expect(found.current).toEqual([7, id]));
});

describe("sessions", () => {
  const Store = storeSending((input, _, context) => django.send(context, "POST", "/api/notes/", input));

  test.each(["Authentication credentials were not provided.", "CSRF Failed: CSRF token missing."])(
    "%s holds a write, which then goes with the new login's token",
    async (detail) => {
      serve(({ headers }) => Response.json({ detail }, { status: headers.get("X-CSRFToken") === "new" ? 201 : 403 }));
      document.cookie = "csrftoken=old";
      const { store, outbox } = await install({ Note }, Store, { outbox: django.outbox })();
      const note = store.create.mutate({ title: "Milk" });
      await outbox.drain();
      expect([outbox.status, note.state]).toEqual(["held", "pending"]);

      document.cookie = "csrftoken=new";
      outbox.resume();
      await outbox.drain();

      expect(note.state).toBe("confirmed");
    },
  );

  test("any other 403 is a refusal", async () => {
    serve(() => Response.json({ detail: "You do not have permission to perform this action." }, { status: 403 }));
    const { store, outbox } = await install({ Note }, Store, { outbox: django.outbox })();

    const note = store.create.mutate({ title: "Milk" });
    await outbox.drain();

    expect([outbox.status, note.state]).toEqual(["idle", "failed"]);
  });
});

test("field errors: after a reload, a refused create shows its error and takes another title", async () => {
  const accepted: object[] = [];
  serve(async (request) => {
    const body = await request.json();
    if (body.title === "Milk") return Response.json({ title: ["That title is taken."] }, { status: 400 });
    return Response.json(accepted.push(body));
  });
  const open = install(
    { Note },
    storeSending((input, _, context) => send(context, "POST", "/api/notes", input)),
  );
  const first = await open();
  first.store.create.mutate({ title: "Milk", pinned: true });
  await first.outbox.drain();
  await first.close();
  const { client, outbox } = await open();
  const [note] = client.getEntityCollection(Note).entities;
  render(<FixTitle note={note} />);

  fireEvent.keyDown(screen.getByLabelText("That title is taken."), { key: "Enter", target: { value: "Oat milk" } });
  await act(() => outbox.drain());

  expect(accepted).toEqual([{ title: "Oat milk", pinned: true }]);
  expect(screen.queryByRole("textbox")).toBeNull();
});

test("reordering: a batch sends the songs that moved, and the action sends the whole order, after a reload too", async () => {
  const sent: string[] = [];
  const network = serve(async (request) => Response.json(sent.push((await request.json()).ids.join(""))));
  const records = [..."abcde"].map((id, position) => ({ id, position }));
  class Store extends Playlist {
    all = new QueryMany({ entity: Song, queryKey: () => ["all"], queryFn: () => records });
    batch = new BatchUpdateMutation({
      entity: Song,
      mutationFn: (songs, context) => send(context, "PUT", "/api/order", { ids: songs.map((song) => song.id) }),
    });
  }
  const open = install({ Song }, Store);
  const { client, store, close } = await open();
  await store.all.prefetch();
  const inOrder = (ids: string) => [...ids].map((id): any => client.getEntityCollection(Song).getEntityById(id));
  network.online = false;

  runInAction(() => inOrder("abced").forEach((song, index) => (song.position = index)));
  store.batch.mutate(inOrder("abced"));
  store.reorder.mutate(inOrder("baced"));
  expect(inOrder("baced").map((song) => song.position)).toEqual([0, 1, 2, 3, 4]);
  await close();
  network.online = true;
  await (await open()).outbox.drain();

  expect(sent).toEqual(["ed", "baced"]);
});

test.each([
  ["UNAUTHENTICATED", "held", "pending"],
  ["BAD_USER_INPUT", "idle", "failed"],
  ["FORBIDDEN", "idle", "failed"],
  ["INTERNAL_SERVER_ERROR", "waiting", "pending"],
])("GraphQL: %s in a 200 leaves the outbox %s, and a write that has waited %s", async (code, status, state) => {
  const network = serve(() => Response.json({ data: null, errors: [{ message: "No.", extensions: { code } }] }));
  const Store = storeSending((_, __, { write }) =>
    new GraphQLClient("https://app.test/graphql").request("mutation ($key: ID!) { add(key: $key) }", { key: write.id }),
  );
  const { store, outbox } = await install({ Note }, Store, graphql)();
  network.online = false;
  const note = store.create.mutate({ title: "Milk" });
  await outbox.drain();

  network.online = true;
  await outbox.drain();

  expect([outbox.status, note.state]).toEqual([status, state]);
});
