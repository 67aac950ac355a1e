import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { z } from "zod";
import type { InTransaction } from "./idempotency";
import { found, text, uuidParam, validate } from "./validation";

const name = text(60).trim().min(1);

export const folders = new Hono<InTransaction>()
  .get("/", async (c) => {
    const { rows } = await c.var.tx.sql`select id, name, created_at as "createdAt" from folders order by created_at`;
    return c.json(rows);
  })
  .post("/", validate("json", z.object({ id: z.uuid(), name, createdAt: z.iso.datetime() })), async (c) => {
    const folder = c.req.valid("json");
    const { affectedRows } = await c.var.tx.sql`
      insert into folders values (${folder.id}, ${folder.name}, ${folder.createdAt}) on conflict do nothing`;
    if (!affectedRows) throw new HTTPException(409, { message: "That folder already exists." });
    return c.json(folder, 201);
  })
  .patch("/:id", uuidParam, validate("json", z.object({ name })), async (c) => {
    const renamed = await c.var.tx.sql<object>`
      update folders set name = ${c.req.valid("json").name} where id = ${c.req.valid("param").id}
      returning id, name, created_at as "createdAt"`;
    return c.json(found(renamed, "folder"));
  })
  .delete("/:id", uuidParam, async (c) => {
    const { id } = c.req.valid("param");
    const { rows } = await c.var.tx.sql`select from notes where folder_id = ${id} limit 1`;
    if (rows.length > 0) throw new HTTPException(422, { message: "That folder still has notes in it." });
    await c.var.tx.sql`delete from folders where id = ${id}`;
    return c.json({ id });
  });
