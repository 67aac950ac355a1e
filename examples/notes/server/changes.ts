import { Hono } from "hono";
import { z } from "zod";
import type { InTransaction } from "./idempotency";
import { SELECT_NOTES } from "./notes";
import { validate } from "./validation";

const PAGE_SIZE = 200;

/** The notes that changed or were deleted after a cursor, which is `<the feed's id>_<a version>`. */
export const changes = new Hono<InTransaction>().get(
  "/",
  validate("query", z.object({ cursor: z.string().optional() })),
  async (c) => {
    const { tx } = c.var;
    const { cursor } = c.req.valid("query");
    const { rows: feeds } = await tx.sql<{ id: string; latest: number }>`
      select id, (select coalesce(max(version), 0) from note_versions) as latest from feed`;
    const feed = feeds[0]!;
    const [, feedId, version] = /^(.+)_(\d+)$/.exec(cursor ?? "") ?? [];
    const isKnown = feedId === feed.id && Number(version) <= feed.latest;
    const after = isKnown ? Number(version) : 0;

    const { rows: changed } = await tx.sql<{ id: string; version: number }>`
      select id, version from note_versions where version > ${after} order by version limit ${PAGE_SIZE}`;
    const ids = changed.map(({ id }) => id);
    const { rows: records } = await tx.query<{ id: string }>(`${SELECT_NOTES} where id = any($1)`, [ids]);
    const reached = changed.at(-1)?.version ?? after;

    return c.json({
      records,
      deletedIds: ids.filter((id) => !records.some((record) => record.id === id)),
      cursor: `${feed.id}_${reached}`,
      hasMore: reached < feed.latest,
      reset: cursor !== undefined && !isKnown,
    });
  },
);
