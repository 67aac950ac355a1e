import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

/**
 * A proxy between the browser and the server. Unlike the browser's own emulation, it treats pages and the service
 * worker alike, outlives a crash, and can lose an answer after the server has committed.
 */
export async function startNetwork(server: { url: string }) {
  const holds: { arrived(): void; released: Promise<void> }[] = [];
  const network = {
    url: "",
    /** What is unreachable: nothing, the API, or the app's files too. */
    outage: "none" as "none" | "api" | "everything",
    /** The share of answers to writes that get lost on the way back. */
    lossRate: 0,
    /** The `Idempotency-Key` of each write that reached the server, repeats included. */
    keys: [] as string[],
    /** Extra files on the app's origin, by path. */
    files: new Map<string, { type: string; content: string }>(),
    /** Lets the server apply the next write, and keeps its answer back until `release()`. */
    holdNextAnswer() {
      let release = () => {};
      const released = new Promise<void>((resolve) => (release = resolve));
      const applied = new Promise<void>((arrived) => holds.push({ arrived, released }));
      return { applied, release };
    },
  };

  const proxy = createServer((request, response) => {
    const { url = "/", method, headers } = request;
    const drop = () => void response.destroy();
    if (network.outage === "everything" || (network.outage === "api" && url.startsWith("/api/"))) return drop();

    const file = network.files.get(url);
    if (file) return void response.writeHead(200, { "Content-Type": file.type }).end(file.content);

    const key = headers["idempotency-key"];
    if (key) network.keys.push(String(key));
    // Chromium repeats a request by itself when a reused connection breaks, so no connection is reused.
    const options = { method, headers: { ...headers, connection: "close" }, agent: false };
    const upstream = forward(server.url + url, options, async (answer) => {
      answer.on("error", drop);
      const hold = key ? holds.shift() : undefined;
      hold?.arrived();
      await hold?.released;
      if (key && Math.random() < network.lossRate) return drop();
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
