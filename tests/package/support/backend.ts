import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join } from "node:path";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

const TYPES: Record<string, string> = { ".html": "text/html", ".js": "text/javascript" };

/** The backend that the README's quickstart asks for, on loopback. It also serves the built app in `folder`. */
export async function startBackend(folder: string) {
  const backend = {
    url: "",
    /** While false, each request to the API fails as it does with no network. The app's files still load. */
    reachable: true,
    notes: [{ id: "first", title: "Groceries" }],
    /** Every write that arrived, repeats included. */
    writes: [] as { method?: string; title: string; key: unknown }[],
  };

  async function answerApi(request: IncomingMessage, response: ServerResponse) {
    const { method, url, headers } = request;
    if (method === "GET") return response.end(JSON.stringify(backend.notes));
    const { id, title } = (await json(request)) as { id: string; title: string };
    backend.writes.push({ method, title, key: headers["idempotency-key"] });
    if (method === "POST") backend.notes.push({ id, title });
    const note = backend.notes.find((note) => (method === "POST" ? note.id === id : url === `/api/notes/${note.id}`));
    if (note) note.title = title;
    response.writeHead(note ? 204 : 404).end();
  }

  async function answerFile({ url }: IncomingMessage, response: ServerResponse) {
    const path = join(folder, url === "/" ? "index.html" : new URL(url!, backend.url).pathname);
    const content = await readFile(path).catch(() => undefined);
    response.writeHead(content ? 200 : 404, { "Content-Type": TYPES[extname(path)] ?? "text/plain" }).end(content);
  }

  const server = createServer((request, response) => {
    if (!request.url!.startsWith("/api/notes")) void answerFile(request, response);
    else if (backend.reachable) void answerApi(request, response);
    else response.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  backend.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => server.close().closeAllConnections());
  return backend;
}
