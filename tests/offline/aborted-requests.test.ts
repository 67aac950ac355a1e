import { expect, test } from "vitest";
import { openApp } from "../support/app";
import { SECOND } from "../support/clock";

test("a request that the app's own timer aborts is a timeout, and the write waits", async () => {
  const mutationFn = () => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 10 * SECOND);
    return new Promise((_, reject) => (controller.signal.onabort = () => reject(controller.signal.reason)));
  };
  const app = await openApp({ notes: [{ id: "a", title: "Draft" }], updateNote: { mutationFn } });

  app.note("a").rename("Final");
  await app.clock.advance(15 * SECOND);

  expect([app.note("a").title, app.note("a").state]).toEqual(["Final", "pending"]);
});
