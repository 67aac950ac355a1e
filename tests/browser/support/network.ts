import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { sendCutAnswer, type Cut } from "./cut-answer";

export const LOGIN_PAGE = { status: 200, type: "text/html", content: "<!doctype html><h1>Sign in to the Wi-Fi</h1>" };
export const SERVER_ERROR = { status: 500, type: "text/html", content: "<h1>Server Error (500)</h1>" };

/**
 * A proxy between the browser and the server. Unlike the browser's own emulation, it treats pages and the service
 * worker alike, outlives a crash, and can lose an answer after the server has committed. With no server, it has only its files.
 */
export async function startNetwork(server?: { url: string }) {
  const holds: { method?: string; arrived(): void; released: Promise<void> }[] = [];
  const network = {
    url: "",
    /** What is unreachable: nothing, the API, or the app's files too. */
    outage: "none" as "none" | "api" | "everything",
    /** Whether server-sent events get through, where the rest of the API does. */
    allowsEvents: true,
    /** How many streams of events are open. */
    streams: 0,
    /** The address of each read of the API that reached the server. */
    reads: [] as string[],
    /** The share of answers to writes that get lost on the way back. */
    lossRate: 0,
    /** The `Idempotency-Key` of each write that reached the server, repeats included. */
    keys: [] as string[],
    /** Each write that the server has answered, heard or not, such as "POST /api/notes 201". */
    answered: [] as string[],
    /** What answers each call of the API in the server's place. */
    impostor: undefined as typeof LOGIN_PAGE | undefined,
    /** How many writes an impostor has answered. */
    intercepted: 0,
    /** How the answers to the next writes are cut short, after the server has applied them. */
    cuts: [] as Cut[],
    /** Goes into each page, ahead of its own scripts. */
    firstScript: "",
    /** Extra files on the app's origin, by path. */
    files: new Map<string, { type: string; content: string }>(),
    /** Lets the server apply the next write, or the next with that method, and keeps its answer back until `release()`. */
    holdNextAnswer(method?: string) {
      let release = () => {};
      const released = new Promise<void>((resolve) => (release = resolve));
      const applied = new Promise<void>((arrived) => holds.push({ method, arrived, released }));
      return { applied, release };
    },
  };

  const proxy = createServer((request, response) => {
    const { url = "/", method, headers } = request;
    const drop = () => void response.destroy();
    const isUnreachable = () =>
      network.outage === "everything" ||
      (network.outage === "api" && url.startsWith("/api/")) ||
      (!network.allowsEvents && url === "/api/events");
    if (isUnreachable()) return drop();

    const key = headers["idempotency-key"];
    const isWrite = url.startsWith("/api/") && method !== "GET";
    const impostor = url.startsWith("/api/") ? network.impostor : undefined;
    if (impostor) {
      if (isWrite) network.intercepted++;
      return void response.writeHead(impostor.status, { "Content-Type": impostor.type }).end(impostor.content);
    }

    const serve = (type: string, content: string) => {
      const body = type.startsWith("text/html") ? content.replace("<script", `${network.firstScript}<script`) : content;
      response.writeHead(200, { "Content-Type": type }).end(body);
    };
    const file = network.files.get(url);
    if (file) return serve(file.type, file.content);
    if (!server) return void response.writeHead(404).end();

    if (key) network.keys.push(String(key));
    if (url.startsWith("/api/") && !isWrite) network.reads.push(url);
    // Chromium repeats a request by itself when a reused connection breaks, so no connection is reused.
    response.setHeader("Connection", "close");
    const options = { method, headers: { ...headers, connection: "close" }, agent: false };
    const upstream = forward(server.url + url, options, async (answer) => {
      answer.on("error", drop);
      if (isWrite) network.answered.push(`${method} ${url} ${answer.statusCode}`);
      const hold = isWrite && (holds[0]?.method ?? method) === method ? holds.shift() : undefined;
      hold?.arrived();
      await hold?.released;
      if (isWrite && Math.random() < network.lossRate) return drop();
      const cut = isWrite ? network.cuts.shift() : undefined;
      if (cut) return buffer(answer).then((body) => sendCutAnswer(response, body, cut), drop);
      const type = answer.headers["content-type"];
      if (network.firstScript && type?.startsWith("text/html")) {
        return buffer(answer).then((body) => serve(type, String(body)), drop);
      }
      if (type === "text/event-stream" && !response.destroyed) {
        network.streams++;
        response.on("close", () => network.streams--);
        // An outage breaks a stream that was open before it, as soon as that has something to deliver.
        answer.on("data", () => isUnreachable() && drop());
      }
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
    });
    response.on("close", () => upstream.destroy());
    request.pipe(upstream.on("error", drop));
  });

  await once(proxy.listen(0, "127.0.0.1"), "listening");
  network.url = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  onTestFinished(() => proxy.close().closeAllConnections());
  return network;
}
