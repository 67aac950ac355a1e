import { MQClient } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient, type DefaultOptions } from "@tanstack/react-query";
import type { Browser } from "./browser";
import type { Api } from "./network";
import type { Page } from "./page";
import { mountScreen } from "./screen";

type PersisterOptions = Parameters<typeof createIndexedDbPersister>[0];

/** An app's code. It runs once for each page load, so each tab has classes of its own, as in a browser. */
export type Program<Store> = (api: Api) => { entities: Record<string, any>; rootStore: () => Store };

export interface TabOptions {
  /** Options for `createIndexedDbPersister`, or `false` for a client with no persister. */
  persister?: Partial<PersisterOptions> | false;
  /** More options for `MQClient`: strategies and `outbox`. */
  client?: Record<string, unknown>;
  /** Defaults for the `QueryClient`, over `offlineFirst`, no retries, and data that never goes stale by itself. */
  defaults?: DefaultOptions;
  strictMode?: boolean;
}

/** One page load of a program: its client, its persister and the browser around them. */
export class Tab<Store = any, Options extends TabOptions = TabOptions> {
  readonly page: Page;
  readonly api: Api;
  readonly queryClient: QueryClient;
  readonly persister: ReturnType<typeof createIndexedDbPersister>;
  readonly client: MQClient<Store>;
  readonly entities: Record<string, any>;
  /** What the persister passed to `onError`. */
  readonly errors: any[] = [];

  constructor(
    readonly browser: Browser,
    readonly program: Program<Store>,
    readonly options: Options = {} as Options,
  ) {
    const page = (this.page = browser.newPage());
    const { persister, defaults, client } = options;
    this.api = browser.network.viewFor(page);
    this.queryClient = new QueryClient({
      defaultOptions: {
        queries: { networkMode: "offlineFirst", staleTime: Infinity, retry: false, ...defaults?.queries },
        mutations: { networkMode: "offlineFirst", ...defaults?.mutations },
      },
    });
    const onError = (error: unknown) => void (page.alive && this.errors.push(error));
    const create = () => createIndexedDbPersister({ name: "notes", onError, ...persister });
    this.persister = persister === false ? undefined! : browser.withGlobalsOf(page, create);

    const { entities, rootStore } = program(this.api);
    const context = { queryClient: this.queryClient };
    this.entities = entities;
    this.client = new MQClient({ context, entities, rootStore, persister: this.persister, ...client });
    // By now the page is cut off, so this only stops its leftover code from running on in the test's process.
    page.onDeath(() => queueMicrotask(() => this.client.dispose()));
  }

  get store() {
    return this.client.rootStore;
  }

  get outbox() {
    return this.client.outbox;
  }

  get server() {
    return this.browser.server;
  }

  get network() {
    return this.browser.network;
  }

  get disk() {
    return this.browser.disk;
  }

  get clock() {
    return this.browser.clock;
  }

  /** The collection of the class registered under `name`. */
  collection(name: string): any {
    return this.client.getEntityCollection(this.entities[name]);
  }

  /** Mounts a hook until the tab closes. Needs the happy-dom environment. */
  show<T>(useValue: () => T) {
    return mountScreen(this.page, this.queryClient, useValue, this.options.strictMode);
  }

  settle() {
    return this.clock.settle();
  }

  async reconnect() {
    this.network.goOnline();
    await this.settle();
  }

  /** Kills the tab now, with whatever it had not committed. */
  crash() {
    this.page.crash();
  }

  /** Lets the tab finish what it is doing, then kills it. It gets no warning: browsers often give none. */
  async close() {
    await this.settle();
    this.crash();
    await this.settle();
  }

  /** Closes the tab and loads it again: with other options or another program, after a deploy. */
  async reload(options?: Partial<Options>, program = this.program): Promise<Tab<Store>> {
    await this.close();
    return openTab(this.browser, program, { ...this.options, ...options });
  }
}

/** Loads a program and lets it restore. `new Tab` does so without waiting. */
export async function openTab<Store>(browser: Browser, program: Program<Store>, options?: TabOptions) {
  const tab = new Tab(browser, program, options);
  await tab.settle();
  return tab;
}
