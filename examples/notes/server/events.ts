import type { PGlite } from "@electric-sql/pglite";
import { Hono } from "hono";
import { streamSSE, type SSEStreamingApi } from "hono/streaming";
import { SELECT_NOTES } from "./notes";

/** Proxies close a connection that stays silent for long. */
const KEEP_ALIVE_MS = 25_000;

/** Server-sent events for each change, once it has committed. A device that missed some asks the changes feed. */
export async function events(database: PGlite) {
  const streams = new Set<SSEStreamingApi>();

  function broadcast(event: string, data: unknown) {
    for (const stream of streams) void stream.writeSSE({ event, data: JSON.stringify(data) });
  }

  async function announceNote(id: string) {
    const [note] = (await database.query(`${SELECT_NOTES} where id = $1`, [id])).rows;
    if (note) broadcast("note", note);
    else broadcast("note-deleted", id);
  }

  await database.listen("notes", (id) => void announceNote(id).catch(console.error));
  await database.listen("folders", () => broadcast("folders", null));

  return new Hono().get("/", (c) =>
    streamSSE(c, async (stream) => {
      streams.add(stream);
      stream.onAbort(() => void streams.delete(stream));
      while (!stream.aborted) {
        await stream.write(": keep-alive\n\n");
        await stream.sleep(KEEP_ALIVE_MS);
      }
    }),
  );
}
