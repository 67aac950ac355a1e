import type { PGlite } from "@electric-sql/pglite";
import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { deleteCookie, getCookie } from "hono/cookie";
import { createMiddleware } from "hono/factory";

const ADDED_ELSEWHERE = "\n\nThis line was written on another device.";

/**
 * Plays the faults that a visitor switches on. They travel as cookies, so they reach every tab and the service
 * worker alike, and the app's own code meets a real dropped connection, 401, 412 or 422.
 */
export const demoSwitches = (database: PGlite) =>
  createMiddleware<{ Bindings: HttpBindings }>(async (c, next) => {
    if (getCookie(c, "offline")) {
      c.env.incoming.socket.destroy();
      return RESPONSE_ALREADY_SENT;
    }
    if (getCookie(c, "loginExpired")) return c.json({ message: "Your login has expired." }, 401);
    if (getCookie(c, "refuseNext") && c.req.method !== "GET") {
      deleteCookie(c, "refuseNext");
      return c.json({ message: "Refused, as you asked." }, 422);
    }
    // Another device's edit slips in just ahead of this one's text, which is the only write that names a version.
    const noteId = getCookie(c, "editElsewhere");
    if (noteId && c.req.path === `/api/notes/${noteId}` && c.req.header("If-Match")) {
      deleteCookie(c, "editElsewhere");
      await database.sql`
      update notes set body = body || ${ADDED_ELSEWHERE}, revision = revision + 1, revised_at = now()
      where id::text = ${noteId}`;
    }
    return next();
  });
