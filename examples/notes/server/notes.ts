import type { Transaction } from "@electric-sql/pglite";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { z } from "zod";
import type { InTransaction } from "./idempotency";
import { found, text, uuidParam, validate } from "./validation";

const PAGE_SIZE = 20;
const MOST_FOUND = 50;

export const SELECT_NOTES = `
  select id, folder_id as "folderId", title, body, pinned, position, created_at as "createdAt", version,
    json_build_object('noteId', id, 'number', revision, 'savedAt', revised_at) as revision,
    (
      select coalesce(json_agg(json_build_object('id', id, 'noteId', note_id, 'name', name) order by id), '[]')
      from labels where note_id = notes.id
    ) as labels
  from notes join note_versions using (id)`;

const editable = { folderId: z.uuid(), title: text(200), body: text(1_000_000), pinned: z.boolean() };
const placed = { id: z.uuid(), position: z.number() };
const newNote = z.object({ ...editable, ...placed, createdAt: z.iso.datetime() });

/** The time and id of the last note on the page before, so that a page holds still while notes come and go. */
const cursor = z
  .string()
  .transform((value) => value.split("_"))
  .pipe(z.tuple([z.iso.datetime(), z.uuid()]));

/** Lower case as JavaScript makes it, whatever the database's locale, so that a search finds the same notes offline. */
const lower = (sql: string) => `lower(${sql} collate pg_unicode_fast)`;

/** Unlike `like`, `strpos` gives `%`, `_` and `\` no meaning. */
const hasText = (column: string) => `strpos(${lower(column)}, ${lower("$1::text")}) > 0`;

async function selectNote(tx: Transaction, id: string) {
  return found(await tx.query<{ version: number }>(`${SELECT_NOTES} where id = $1`, [id]), "note");
}

/** A write with `If-Match` is applied only to a version that it names. One without it always is. */
async function requireVersion(tx: Transaction, id: string, ifMatch = "*") {
  if (ifMatch === "*") return;
  const { version } = await selectNote(tx, id);
  if (!ifMatch.split(/\s*,\s*/).includes(`"${version}"`)) {
    throw new HTTPException(412, { message: "That note has changed meanwhile." });
  }
}

async function requireFolder(tx: Transaction, id: string) {
  found(await tx.sql`select id from folders where id = ${id}`, "folder");
}

export const notes = new Hono<InTransaction>()
  .get("/", validate("query", z.object({ folderId: z.uuid() })), async (c) => {
    const { rows } = await c.var.tx.query(`${SELECT_NOTES} where folder_id = $1`, [c.req.valid("query").folderId]);
    return c.json(rows);
  })
  .get("/pages", validate("query", z.object({ after: cursor.optional() })), async (c) => {
    const { rows } = await c.var.tx.query<{ id: string; createdAt: Date }>(
      `${SELECT_NOTES} where (created_at, id) < ($1::text::timestamptz, $2) order by created_at desc, id desc limit $3`,
      [...(c.req.valid("query").after ?? ["infinity", crypto.randomUUID()]), PAGE_SIZE + 1],
    );
    const page = rows.slice(0, PAGE_SIZE);
    const last = rows.length > PAGE_SIZE ? page.at(-1) : undefined;
    return c.json({ notes: page, next: last ? `${last.createdAt.toISOString()}_${last.id}` : null });
  })
  .get("/search", validate("query", z.object({ text: text(200) })), async (c) => {
    const { rows } = await c.var.tx.query(
      `${SELECT_NOTES} where ${hasText("title")} or ${hasText("body")} order by created_at desc, id desc limit $2`,
      [c.req.valid("query").text, MOST_FOUND],
    );
    return c.json(rows);
  })
  .get("/:id", uuidParam, async (c) => {
    const note = await selectNote(c.var.tx, c.req.valid("param").id);
    return c.json(note, 200, { ETag: `"${note.version}"` });
  })
  .post("/", validate("json", newNote), async (c) => {
    const { id, folderId, title, body, pinned, position, createdAt } = c.req.valid("json");
    await requireFolder(c.var.tx, folderId);
    const { affectedRows } = await c.var.tx.sql`
      insert into notes (id, folder_id, title, body, pinned, position, created_at)
      values (${id}, ${folderId}, ${title}, ${body}, ${pinned}, ${position}, ${createdAt}) on conflict do nothing`;
    if (!affectedRows) throw new HTTPException(409, { message: "That note already exists." });
    return c.json(await selectNote(c.var.tx, id), 201);
  })
  .post("/:id/raise", uuidParam, async (c) => {
    const { id } = c.req.valid("param");
    await c.var.tx.sql`
      update notes set position = 1 + (select max(position) from notes as other where other.folder_id = notes.folder_id)
      where id = ${id}`;
    return c.json(await selectNote(c.var.tx, id));
  })
  .patch("/order", validate("json", z.array(z.object(placed)).max(10_000)), async (c) => {
    const order = c.req.valid("json");
    for (const { id, position } of order) await c.var.tx.sql`update notes set position = ${position} where id = ${id}`;
    return c.json(order);
  })
  .patch("/:id", uuidParam, validate("json", z.object(editable).partial()), async (c) => {
    const { id } = c.req.valid("param");
    const { folderId = null, title = null, body = null, pinned = null } = c.req.valid("json");
    await requireVersion(c.var.tx, id, c.req.header("If-Match"));
    if (folderId) await requireFolder(c.var.tx, folderId);
    await c.var.tx.sql`
      update notes set
        folder_id = coalesce(${folderId}, folder_id), title = coalesce(${title}, title),
        body = coalesce(${body}, body), pinned = coalesce(${pinned}, pinned),
        revision = revision + 1, revised_at = now()
      where id = ${id}`;
    return c.json(await selectNote(c.var.tx, id));
  })
  .delete("/:id", uuidParam, async (c) => {
    const { id } = c.req.valid("param");
    await c.var.tx.sql`delete from notes where id = ${id}`;
    return c.json({ id });
  });
