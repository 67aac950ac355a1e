import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { renderToPipeableStream, renderToString } from "react-dom/server";
import { expect, test } from "vitest";
import { openApp, settle } from "../support/memory/app";
import { Page } from "../support/memory/page";
import { noteRecord } from "../support/memory/server";

const notesOf = (user: string) => [noteRecord("a", `Note of ${user}`, { labels: [{ id: "l", name: user }] })];

function stream(app: ReturnType<typeof openApp>) {
  const response = new PassThrough();
  const { pipe } = renderToPipeableStream(<Page {...app} />, { onAllReady: () => pipe(response) });
  return text(response);
}

test("a page renders what setQueryData seeded, with no request", () => {
  const app = openApp();
  app.store.all.setQueryData(notesOf("first"));
  app.store.byId.setQueryData(notesOf("first")[0], "a");

  const html = renderToString(<Page {...app} />);

  expect(html).toContain("<h1>Note of first</h1><ul><li>Note of first #first</li></ul>");
  expect(app.server.requests).toEqual([]);
});

test("two requests that suspend at the same time share nothing", async () => {
  const [first, second] = [openApp({ notes: notesOf("first") }), openApp({ notes: notesOf("second") })];
  const [slow, quick] = [first.server.hold("list"), second.server.hold("list")];
  const pages = [stream(first), stream(second)];
  await settle();

  quick.answer();
  await pages[1];
  second.client.dispose();
  slow.answer();

  const [firstPage, secondPage] = await Promise.all(pages);
  expect(firstPage).toContain("<li>Note of first #first</li>");
  expect(secondPage).toContain("<li>Note of second #second</li>");
  expect(firstPage).not.toContain("second");
  expect(secondPage).not.toContain("first");
});
