import { QueryDelta } from "@mobx-query/core";
import { openBrowser } from "../support/browser";
import { Gate } from "../support/gate";
import { notesProgram, type Overrides } from "../support/notes-program";
import { Tab, type TabOptions } from "../support/tab";

type Row = { id: string | number; [field: string]: unknown };

/** A changes feed over the server's notes. Its cursor counts the changes, and it finds them by looking. */
export class Feed {
  /** The cursor of each request. */
  readonly asked: any[] = [];
  pageSize = Infinity;
  /** Cursors below this are no longer known. */
  oldest = 0;
  /** Replaces the answer to a request, by the request's number from 1. It may wait, or throw. */
  readonly faults = new Map<number, (answer: any) => unknown>();
  readonly #latest = new Map<Row["id"], { at: number; row: Row | undefined }>();
  #count = 0;

  constructor(private readonly rows: () => Row[]) {}

  /** Holds back the answer to the nth request from now. */
  hold(nth = 1) {
    const gate = new Gate();
    this.faults.set(this.asked.length + nth, (answer) => gate.wait().then(() => answer));
    return gate;
  }

  fail(nth = 1) {
    this.faults.set(this.asked.length + nth, () => Promise.reject(new Error("The connection broke.")));
  }

  answer(nth: number, answer: unknown) {
    this.faults.set(this.asked.length + nth, () => answer);
  }

  /** Forgets all cursors that it has given so far. */
  forget() {
    this.#look();
    for (const [id, change] of this.#latest) {
      if (change.row) change.at = ++this.#count;
      else this.#latest.delete(id);
    }
    this.oldest = this.#count - this.#latest.size + 1;
  }

  async changes(cursor: any) {
    this.#look();
    const fault = this.faults.get(this.asked.push(cursor));
    const reset = cursor < this.oldest;
    const all = [...this.#latest].filter(([, { at }]) => reset || at > (cursor ?? 0));
    const page = all.sort(([, a], [, b]) => a.at - b.at).slice(0, this.pageSize);
    const answer = {
      records: page.flatMap(([, { row }]) => structuredClone(row) ?? []),
      deletedIds: page.flatMap(([id, { row }]) => (row ? [] : id)),
      cursor: page.at(-1)?.[1].at ?? this.#count,
      hasMore: page.length < all.length,
      reset,
    };
    return fault ? fault(answer) : answer;
  }

  #look() {
    const rows = new Map(this.rows().map((row) => [row.id, row]));
    for (const id of new Set([...this.#latest.keys(), ...rows.keys()])) {
      if (JSON.stringify(rows.get(id)) === JSON.stringify(this.#latest.get(id)?.row)) continue;
      this.#latest.set(id, { at: ++this.#count, row: structuredClone(rows.get(id)) });
    }
  }
}

export interface DeltaOptions extends TabOptions, Overrides {
  /** Options laid over those of the `QueryDelta`. */
  delta?: Record<string, any>;
  /** `false` starts the app with nothing on screen. */
  home?: boolean;
}

/** The notes app, with a `QueryDelta` as its home screen. */
export class DeltaApp extends Tab<any, DeltaOptions> {
  readonly home;

  constructor(
    browser: Tab["browser"],
    readonly feed: Feed,
    options: DeltaOptions,
  ) {
    const program = (api: Tab["api"]) => {
      const { entities, rootStore } = notesProgram(api, options);
      const synced = () =>
        new QueryDelta({
          entity: entities.Note,
          queryKey: () => ["synced"],
          queryFn: (_: any, { cursor }): any => (browser.clock.touch(), feed.changes(cursor)),
          ...options.delta,
        });
      return { entities, rootStore: () => ({ ...rootStore(), synced: synced() }) };
    };
    super(browser, program, options);
    if (options.home !== false) this.home = this.show(() => this.list.useQuery().map((note: any) => note.title));
  }

  get list() {
    return this.store.synced;
  }

  get titles(): string[] {
    return this.home!.current;
  }

  get state() {
    return this.queryClient.getQueryState(this.list.getQueryKey())!;
  }

  note(id: Row["id"]) {
    return this.collection("Note").getEntityById(id);
  }

  /** Asks what has changed, and returns the cursors that it asked with. */
  async sync() {
    const before = this.feed.asked.length;
    void this.list.invalidate();
    if (!this.home) void this.list.prefetch();
    await this.settle();
    return this.feed.asked.slice(before);
  }

  async openTab(options?: DeltaOptions) {
    const app = new DeltaApp(this.browser, this.feed, { ...this.options, ...options });
    await app.settle();
    return app;
  }

  override async reload(options?: DeltaOptions) {
    await this.close();
    return this.openTab(options);
  }
}

/** Starts the app, and doesn't wait for it. Each letter of `letters` is a note with that id and, in capitals, title. */
export function startDeltaApp(letters: string, options: DeltaOptions & { ids?: "server" } = {}) {
  const { ids, ...rest } = options;
  const browser = openBrowser({ notes: [...letters].map((id) => ({ id, title: id.toUpperCase() })), ids });
  return new DeltaApp(browser, new Feed(() => browser.server.rows("notes")), rest);
}

export async function openDeltaApp(...given: Parameters<typeof startDeltaApp>) {
  const app = startDeltaApp(...given);
  await app.settle();
  return app;
}
