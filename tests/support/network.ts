import { onlineManager } from "@tanstack/react-query";
import type { Page } from "./page";
import type { Answer, Request, Server } from "./server";

/** What an app's fetch wrapper throws on a bad status. */
export class HttpError extends Error {
  readonly status: number;
  readonly response: { status: number; headers: Headers };

  constructor({ status, headers }: Answer) {
    super(`HTTP ${status}`);
    this.status = status;
    this.response = { status, headers: new Headers(headers) };
  }
}

/** `context.write` for a write, or the context of a `queryFn`. */
interface Sender {
  id?: string;
  attempt?: number;
  resumed?: boolean;
  signal?: AbortSignal;
}

export type Api = ReturnType<Network["viewFor"]>;

/** The way from the browser to the server. All tabs share it, as they share TanStack's `onlineManager` here. */
export class Network {
  /** What `navigator.onLine` says. */
  onLine = true;
  /** Whether requests get through. Set it to false for a network that fails while the browser says online. */
  reachable = true;
  /** Every request that a page tried, whether or not it arrived. */
  readonly attempts: Request[] = [];
  /** The login that requests carry, like a cookie. */
  token: string;

  constructor(readonly server: Server) {
    this.token = server.token;
  }

  goOffline() {
    this.#connect(false);
  }

  goOnline() {
    this.#connect(true);
  }

  logIn() {
    this.token = this.server.token;
  }

  /** The page's JSON fetch wrapper. */
  viewFor(page: Page) {
    return {
      get: (path: string, context?: Sender) => this.#send(page, "GET", path, undefined, { signal: context?.signal }),
      post: (path: string, body: unknown, write?: Sender) => this.#send(page, "POST", path, body, write),
      put: (path: string, body: unknown, write?: Sender) => this.#send(page, "PUT", path, body, write),
      patch: (path: string, body: unknown, write?: Sender) => this.#send(page, "PATCH", path, body, write),
      delete: (path: string, write?: Sender) => this.#send(page, "DELETE", path, undefined, write),
    };
  }

  #connect(online: boolean) {
    this.onLine = this.reachable = online;
    onlineManager.setOnline(online);
    globalThis.dispatchEvent?.(new Event(online ? "online" : "offline"));
  }

  #send(page: Page, method: Request["method"], path: string, data: unknown, sender: Sender = {}) {
    const { id: key, attempt, resumed, signal } = sender;
    const body = data === undefined ? undefined : JSON.parse(JSON.stringify(data));
    const line = `${method} ${path}`;
    const request = { method, path, line, body, key, attempt, resumed, token: this.token, page: page.id };

    return new Promise<any>((resolve, reject) => {
      const abort = () => page.run(() => reject(signal!.reason));
      const finish = (answer?: Answer) => {
        signal?.removeEventListener("abort", abort);
        if (!answer || !this.reachable) reject(new TypeError("Failed to fetch"));
        else if (answer.status >= 400) reject(new HttpError(answer));
        else resolve(answer.body);
      };
      if (signal?.aborted) return abort();
      signal?.addEventListener("abort", abort);

      page.post(() => {
        if (signal?.aborted || !page.reach("request")) return;
        this.attempts.push(request);
        if (!this.reachable) return finish();
        this.server.receive(request, (answer) => page.post(() => page.reach("response") && finish(answer)));
      });
    });
  }
}
