import type { Page } from "./page";

interface Port {
  name: string;
  page: Page;
  receive(data: unknown): void;
}

/** One origin's `BroadcastChannel`s. A message is cloned when posted and arrives in a later turn, in order. */
export class Channels {
  /** While true, messages are lost. */
  dropping = false;
  /** Sees each message that a page posts. */
  onPost?: (name: string, data: any) => void;
  #ports = new Set<Port>();

  /** The name of each open channel, once for each time that it is open. */
  get open() {
    return [...this.#ports].map(({ name }) => name);
  }

  /** Posts from outside the app, as another script on the origin could. */
  post(name: string, data: unknown) {
    this.#deliver(name, data);
  }

  /** The page's `BroadcastChannel` class. */
  viewFor(page: Page) {
    const ports = this.#ports;
    const send = (port: Port, data: unknown) =>
      page.run(() => {
        this.onPost?.(port.name, data);
        if (!this.dropping) this.#deliver(port.name, data, port);
      });
    page.onDeath(() => {
      for (const port of ports) if (port.page === page) ports.delete(port);
    });

    return class BroadcastChannel extends EventTarget {
      onmessage: ((event: Event) => void) | null = null;
      #closed = false;
      #port: Port;

      constructor(readonly name: string) {
        super();
        const receive = (data: unknown) => {
          if (this.#closed) return;
          const event = Object.assign(new Event("message"), { data });
          this.dispatchEvent(event);
        };
        this.addEventListener("message", (event) => this.onmessage?.(event));
        this.#port = { name, page, receive };
        if (page.alive) ports.add(this.#port);
      }

      postMessage(data: unknown) {
        if (this.#closed) throw new DOMException("The channel is closed.", "InvalidStateError");
        send(this.#port, structuredClone(data));
      }

      close() {
        this.#closed = true;
        ports.delete(this.#port);
      }
    };
  }

  #deliver(name: string, data: unknown, sender?: Port) {
    for (const port of this.#ports) {
      if (port.name === name && port !== sender) port.page.post(() => port.receive(structuredClone(data)));
    }
  }
}
