import { expect, test } from "vitest";
import { eventually } from "./support/patience";
import { startServer } from "./support/server";

test("the example's server applies a write once, even when it is repeated at once or after a restart", async () => {
  const server = await startServer();
  const label = { noteId: (await server.note("Groceries")).id, name: "urgent" };
  const key = crypto.randomUUID();
  const post = async () => {
    const response = await server.send("POST", "/labels", label, key);
    return { status: response.status, label: await response.json() };
  };

  const [first, second] = await Promise.all([post(), post()]);
  await server.restart();

  expect(first).toMatchObject({ status: 201, label });
  expect([second, await post()]).toEqual([first, first]);
  expect((await server.note("Groceries")).labels.map(({ name }) => name)).toEqual(["home", "urgent"]);
  expect((await server.send("POST", "/folders", {}, key)).status).toBe(422);
});

test("the example's server takes a key in quotes as the same key, and refuses it with another body", async () => {
  const server = await startServer();
  const path = `/notes/${(await server.note("Groceries")).id}`;
  const key = crypto.randomUUID();
  const patch = async (body: string, header: string) => (await server.send("PATCH", path, { body }, header)).status;

  expect(await patch("Milk", `"${key}"`)).toBe(200);
  expect(await patch("Milk", key)).toBe(200);
  expect(await patch("Bread", key)).toBe(422);
  expect(await patch("Milk", `"${key}`)).toBe(400);

  expect(await server.applied()).toMatchObject([{ key, body: { body: "Milk" } }]);
});

test("the example's server refuses bad input, and records nothing of it", async () => {
  const server = await startServer();
  const note = await server.note("Groceries");
  const path = `/notes/${note.id}`;

  const responses = await Promise.all([
    server.send("PATCH", path, { title: "No key" }, ""),
    server.send("PATCH", path, { title: 7 }),
    server.send("PATCH", path, { title: "x".repeat(201) }),
    server.send("PATCH", path, { body: "\0" }),
    server.send("PATCH", "/notes/7", { title: "Not an id" }),
    server.send("PATCH", path, { title: "Moved nowhere", folderId: crypto.randomUUID() }),
    server.send("POST", "/notes", note),
    server.send("DELETE", `/folders/${note.folderId}`),
    fetch(`${server.url}/api/notes/pages?after=yesterday`),
  ]);

  expect(responses.map(({ status }) => status)).toEqual([400, 422, 422, 422, 422, 404, 409, 422, 422]);
  expect(await responses[2].json()).toMatchObject({ fields: { title: [expect.stringContaining("200")] } });
  expect(await server.note("Groceries")).toEqual(note);
  expect(await server.applied()).toEqual([]);
});

test("the example's server applies a write with If-Match only to that version, and still knows its repeat", async () => {
  const server = await startServer();
  const { id, version } = await server.note("Groceries");
  const key = crypto.randomUUID();
  const patch = async (body: string, key?: string) =>
    (await server.send("PATCH", `/notes/${id}`, { body }, key, { "If-Match": `"${version}"` })).status;
  expect((await fetch(`${server.url}/api/notes/${id}`)).headers.get("ETag")).toBe(`"${version}"`);

  expect([await patch("Milk", key), await patch("Bread"), await patch("Milk", key)]).toEqual([200, 412, 200]);

  expect(await server.applied()).toMatchObject([{ body: { body: "Milk" } }]);
  expect((await server.note("Groceries")).version).toBeGreaterThan(version);
});

test("the example's changes feed pages, reports deletes and labels, and resets for a cursor it doesn't know", async () => {
  const server = await startServer({ archivedNotes: 300 });
  const after = (cursor: string) => server.get(`/changes?cursor=${cursor}`);
  const [groceries, repairs] = [await server.note("Groceries"), await server.note("Bike repairs")];

  const first = await server.get("/changes");
  const second = await after(first.cursor);
  expect([first, second]).toMatchObject([
    { hasMore: true, reset: false },
    { hasMore: false, reset: false },
  ]);
  expect(new Set([...first.records, ...second.records].map(({ id }) => id)).size).toBe(307);

  await server.send("POST", "/labels", { noteId: groceries.id, name: "urgent" });
  await server.send("DELETE", `/notes/${repairs.id}`);
  await server.restart();
  const third = await after(second.cursor);
  expect(third).toMatchObject({
    records: [{ id: groceries.id, labels: [{ name: "home" }, { name: "urgent" }] }],
    deletedIds: [repairs.id],
  });
  expect(await after(third.cursor)).toEqual({ ...third, records: [], deletedIds: [] });

  const afresh = { ...(await server.get("/changes")), reset: true };
  for (const unknown of ["yesterday", `${crypto.randomUUID()}_1`, `${third.cursor}${"0".repeat(30)}`]) {
    expect(await after(unknown), unknown).toEqual(afresh);
  }
});

test("the example's server streams what has committed, and stops while a stream is open", async () => {
  const server = await startServer();
  const { id } = await server.note("Groceries");
  let heard = "";
  const stream = (await fetch(`${server.url}/api/events`)).body!.pipeThrough(new TextDecoderStream());
  const ended = stream.pipeTo(new WritableStream({ write: (text) => void (heard += text) })).catch(() => {});
  const events = () =>
    [...heard.matchAll(/event: (.*)\ndata: (.*)\n/g)].map(([, name, data]) => [name, JSON.parse(data)]);

  await server.send("PATCH", `/notes/${id}`, { body: "Refused" }, undefined, { "If-Match": '"0"' });
  const edited = await (await server.send("PATCH", `/notes/${id}`, { body: "Two\nlines" })).json();
  await server.send("DELETE", `/notes/${id}`);
  await server.send("PATCH", `/folders/${edited.folderId}`, { name: "In" });

  await eventually(events).toEqual([
    ["note", edited],
    ["note-deleted", id],
    ["folders", null],
  ]);
  await server.restart();
  await ended;
});
