import { QueryOne } from "@mobx-query/core";
import { runInAction } from "mobx";
import { expect, test } from "vitest";
import { install, serve } from "./app";
import { importerFor } from "./pages";

const { Article } = await importerFor("docs/recipes.md", "etags")("src/article.ts");

/** One article on a server that honours `Idempotency-Key`, and then `If-Match`. */
function serveArticle() {
  const server = { history: ["First"], losesAnswers: false };
  const record = () => ({ id: "a", text: server.history.at(-1), etag: `"${server.history.length}"` });
  const answers = new Map<string | null, object>();
  const network = serve(async (request) => {
    const key = request.headers.get("Idempotency-Key");
    if (!answers.has(key)) {
      if (request.headers.get("If-Match") !== record().etag) return new Response(null, { status: 412 });
      server.history.push((await request.json()).text);
      answers.set(key, record());
    }
    if (server.losesAnswers) throw new TypeError("Failed to fetch");
    return Response.json(answers.get(key));
  });
  return { server, network, record };
}

async function editOffline(...texts: string[]) {
  const { server, network, record } = serveArticle();
  class Store {
    article = new QueryOne({ entity: Article, queryKey: () => ["a"], queryFn: record });
  }
  const open = install({ Article }, Store);
  const first = await open();
  await first.store.article.prefetch();
  network.online = false;
  for (const text of texts) {
    const [draft] = first.client.getEntityCollection(Article).entities as any[];
    runInAction(() => (draft.text = text));
    draft.save.mutate();
  }
  await first.close();

  const { client, store, outbox } = await open();
  await outbox.drain();
  const [article] = client.getEntityCollection(Article).entities as any[];
  const reconnect = () => ((network.online = true), outbox.drain());
  return { server, article, reconnect, refetch: () => store.article.prefetch() };
}

test("each write of a backlog sends the tag that the one before it earned", async () => {
  const { server, article, reconnect } = await editOffline("Second", "Third");

  await reconnect();

  expect(server.history).toEqual(["First", "Second", "Third"]);
  expect(article.state).toBe("confirmed");
});

test.each([false, true])("another device's text is not overwritten (refetched first: %s)", async (refetched) => {
  const { server, article, reconnect, refetch } = await editOffline("Mine", "Mine again");
  server.history.push("Theirs");
  if (refetched) await refetch();

  await reconnect();

  expect(server.history).toEqual(["First", "Theirs"]);
  expect([article.text, article.state, article.$sync.error.status]).toEqual(["Mine again", "failed", 412]);
});

test.each([
  ["reset", "Theirs"],
  ["keepMine", "Mine"],
])("%s() ends a conflict with the text %s", async (choice, text) => {
  const { server, article, reconnect, refetch } = await editOffline("Mine");
  server.history.push("Theirs");
  await reconnect();
  await refetch();

  article[choice]();
  await reconnect();

  expect([article.text, article.state, server.history.at(-1)]).toEqual([text, "confirmed", text]);
});

test("a write whose answer was lost is no conflict with itself", async () => {
  const { server, article, reconnect, refetch } = await editOffline("Mine");
  server.losesAnswers = true;
  await reconnect();
  await refetch();

  server.losesAnswers = false;
  await reconnect();

  expect(server.history).toEqual(["First", "Mine"]);
  expect(article.state).toBe("confirmed");
});
