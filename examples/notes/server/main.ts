import { fileURLToPath } from "node:url";
import { serve } from "@hono/node-server";
import { serveStatic } from "@hono/node-server/serve-static";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { changes } from "./changes";
import { openDatabase } from "./database";
import { demoSwitches } from "./demo-switches";
import { events } from "./events";
import { folders } from "./folders";
import { activity, transactions } from "./idempotency";
import { labels } from "./labels";
import { notes } from "./notes";

// This file runs as dist/server.js.
const appDir = fileURLToPath(new URL("app", import.meta.url));
const dataDir = process.env.DATA_DIR ?? fileURLToPath(new URL("../.data", import.meta.url));
const port = Number(process.env.PORT ?? 3000);

const database = await openDatabase(dataDir, Number(process.env.ARCHIVED_NOTES ?? 40));

const app = new Hono()
  .use("/api/*", demoSwitches(database))
  // A stream stays open, so it comes before the middleware that gives each request a transaction.
  .route("/api/events", await events(database))
  .use("/api/*", transactions(database))
  .route("/api/changes", changes)
  .route("/api/folders", folders)
  .route("/api/notes", notes)
  .route("/api/labels", labels)
  .route("/api/activity", activity)
  .use(serveStatic({ root: appDir }))
  .onError((error, c) => {
    if (error instanceof HTTPException) return c.json({ message: error.message }, error.status);
    console.error(error);
    return c.json({ message: "Something went wrong on the server." }, 500);
  });

const server = serve({ fetch: app.fetch, hostname: "127.0.0.1", port }, (address) => {
  console.log(`Notes is at http://127.0.0.1:${address.port}`);
});

let closing: Promise<never> | undefined;
for (const signal of ["SIGINT", "SIGTERM"]) {
  // Ctrl+C arrives twice under npm: from the terminal, and passed on.
  process.on(signal, () => {
    server.close();
    closing ??= database.close().then(() => process.exit());
  });
}
