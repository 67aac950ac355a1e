import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { deleteCookie, getCookie } from "hono/cookie";
import { createMiddleware } from "hono/factory";

/**
 * Plays the faults that a visitor switches on. They travel as cookies, so they reach every tab and the service
 * worker alike, and the app's own code meets a real dropped connection, 401 or 422.
 */
export const demoSwitches = createMiddleware<{ Bindings: HttpBindings }>(async (c, next) => {
  if (getCookie(c, "offline")) {
    c.env.incoming.socket.destroy();
    return RESPONSE_ALREADY_SENT;
  }
  if (getCookie(c, "loginExpired")) return c.json({ message: "Your login has expired." }, 401);
  if (getCookie(c, "refuseNext") && c.req.method !== "GET") {
    deleteCookie(c, "refuseNext");
    return c.json({ message: "Refused, as you asked." }, 422);
  }
  return next();
});
