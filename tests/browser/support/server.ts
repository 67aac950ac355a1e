import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const EXAMPLE = fileURLToPath(new URL("../../../examples/notes/", import.meta.url));
const SERVER = join(EXAMPLE, "dist/server.js");

execFileSync(process.execPath, [join(EXAMPLE, "prepare.js")], { stdio: ["ignore", "ignore", "inherit"] });

/**
 * The example's real server on a database of this test's own, with ways to read what Postgres holds. `seededBy` is the
 * build of the server that makes that database.
 */
export async function startServer({ archivedNotes = 40, seededBy = SERVER } = {}) {
  const dataDir = mkdtempSync(join(tmpdir(), "notes-data-"));
  cpSync(await sampleDatabase(archivedNotes, seededBy), dataDir, { recursive: true });
  let running = await run(dataDir);
  onTestFinished(async () => {
    await running.stop();
    rmSync(dataDir, { recursive: true });
  });

  const get = async (path: string): Promise<any> => (await fetch(`${running.url}/api${path}`)).json();
  const folder = async (name: string) => (await get("/folders")).find((each) => each.name === name);
  const notesIn = async (name: string) => get(`/notes?folderId=${(await folder(name)).id}`);
  return {
    get url() {
      return running.url;
    },
    get,
    folder,
    notesIn,
    note: async (title: string, folderName = "Inbox") =>
      (await notesIn(folderName)).find((note) => note.title === title),
    search: async (text: string) =>
      (await get(`/notes/search?${new URLSearchParams({ text })}`)).map(({ title }) => title),
    /** Every write that Postgres has applied, oldest first. */
    applied: async () =>
      (await get("/activity?limit=1000000"))
        .reverse()
        .map((write) => ({ ...write, body: JSON.parse(write.body || "{}") })),
    /** A write from another device. */
    send: (method: string, path: string, body?: object, key: string = crypto.randomUUID(), headers = {}) =>
      fetch(`${running.url}/api${path}`, {
        method,
        headers: { "Content-Type": "application/json", "Idempotency-Key": key, ...headers },
        body: JSON.stringify(body),
      }),
    async restart() {
      await running.stop();
      running = await run(dataDir);
    },
  };
}

/** Creating a Postgres cluster takes seconds and copying one doesn't, so each build of the server makes one. */
async function sampleDatabase(archivedNotes: number, script: string) {
  const build = createHash("sha256")
    .update(readFileSync(script))
    .update(readFileSync(join(EXAMPLE, "package-lock.json")));
  const path = join(EXAMPLE, ".cache", `${build.digest("hex").slice(0, 12)}-${archivedNotes}`);
  if (!existsSync(path)) {
    const draft = `${path}-${process.pid}`;
    await (await run(draft, { ARCHIVED_NOTES: String(archivedNotes) }, script)).stop();
    renameSync(draft, path);
  }
  return path;
}

async function run(dataDir: string, settings = {}, script = SERVER) {
  const env = { ...process.env, ...settings, DATA_DIR: dataDir, PORT: "0" };
  const server = spawn(process.execPath, [script], { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(server, "exit");
  for await (const line of createInterface(server.stdout)) {
    const url = /http:\S+/.exec(line)?.[0];
    if (url) return { url, stop: () => (server.kill(), exited) };
  }
  throw new Error("The example's server exited before it listened. Its output is above.");
}
