import { Hono } from "hono";
import { z } from "zod";
import type { InTransaction } from "./idempotency";
import { found, text, validate } from "./validation";

/** Unlike folders and notes, labels get their ids from the database. */
export const labels = new Hono<InTransaction>()
  .post("/", validate("json", z.object({ noteId: z.uuid(), name: text(30).trim().min(1) })), async (c) => {
    const { noteId, name } = c.req.valid("json");
    const inserted = await c.var.tx.sql<object>`
      insert into labels (note_id, name) select id, ${name} from notes where id = ${noteId}
      returning id, note_id as "noteId", name`;
    return c.json(found(inserted, "note"), 201);
  })
  .delete("/:id", validate("param", z.object({ id: z.coerce.number().pipe(z.int32()) })), async (c) => {
    const { id } = c.req.valid("param");
    await c.var.tx.sql`delete from labels where id = ${id}`;
    return c.json({ id });
  });
