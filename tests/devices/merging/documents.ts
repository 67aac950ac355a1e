import { CreateMutation, DeleteMutation, Entity, QueryMany, UpdateMutation } from "@mobx-query/core";
import { mergeSet, mergeText, threeWayMerge } from "@mobx-query/core/merge";
import { action, observable } from "mobx";
import { openBrowser, type Browser } from "../../support/browser";
import type { Api } from "../../support/network";
import type { Row } from "../../support/server";
import { Tab, type TabOptions } from "../../support/tab";

export const TEXT = "one two three four five";
export const GET = "GET /notes/";

export interface Options extends TabOptions {
  /** Laid over the options of `save`, and over those of its strategy. */
  save?: Record<string, unknown>;
  strategy?: (api: Api, id: () => string) => Record<string, unknown>;
  /** Whether requests have an `Idempotency-Key`. */
  keys?: boolean;
  /** Whether the class has `$version`. */
  versioned?: boolean;
}

/** Sends each note whole. `title` has no merger, and `likes` has one that shows it if a change is merged twice. */
function program(api: Api, options: Options, sent: any[]) {
  class Note extends Entity<Row> {
    id: string = crypto.randomUUID();
    version = 0;
    @observable accessor title = "";
    @observable accessor body = "";
    @observable accessor tags: string[] = [];
    @observable accessor likes = 0;

    readonly save = new UpdateMutation({
      entity: Note,
      instance: this,
      mutationFn: (_, { write }) => {
        const { title, body, tags, likes, version } = this;
        sent.push({ id: write.id, changes: write.changes, previous: write.previous, version });
        return api.patch(
          `/notes/${this.id}`,
          { title, body, tags, likes },
          options.keys ? write : { signal: write.signal },
        );
      },
      fromResult: (row) => row,
      conflictStrategy: threeWayMerge({
        fetchLatest: ({ write }) => api.get(`/notes/${this.id}`, write),
        merge: { body: mergeText, tags: mergeSet, likes: (base, mine, theirs) => theirs + mine - base },
        ...options.strategy?.(api, () => this.id),
      }),
      ...options.save,
    });

    readonly saveBlindly = new UpdateMutation({
      entity: Note,
      instance: this,
      mutationFn: (_, { write }) => api.patch(`/notes/${this.id}`, write.changes, write),
      fromResult: (row) => row,
    });

    readonly remove = new DeleteMutation({
      entity: Note,
      instance: this,
      mutationFn: (_, { write }) => api.delete(`/notes/${this.id}`, write),
    });

    hydrate({ id, title, body, tags, likes, version }: Row) {
      Object.assign(this, { id, title, body, tags, likes, version });
    }

    /** Edits without saving. */
    @action edit(changes: object) {
      return Object.assign(this, changes);
    }

    change(changes: object) {
      this.edit(changes).save.mutate();
    }
  }

  class Store {
    readonly all = new QueryMany({ entity: Note, queryKey: () => ["all"], queryFn: () => api.get("/notes") });
    readonly create = new CreateMutation({
      entity: Note,
      mutationFn: (input: Partial<Row>, { id }, { write }) => api.post("/notes", { likes: 0, ...input, id }, write),
      fromResult: (row) => row,
    });
  }

  if (options.versioned) Object.assign(Note, { $version: ({ version }: Row) => version });
  return { entities: { Note }, rootStore: () => new Store() };
}

/** A tab with the list of notes on screen. */
export class Documents extends Tab<any, Options> {
  readonly list = this.show(() => this.store.all.useQuery().map((note: any) => note.id));
  /** Each text that note `a` has shown. */
  readonly bodies = this.show(() => this.store.all.useQuery()[0]?.body).frames;

  /** `sent` has what each call of `mutationFn` saw, in any tab. */
  constructor(
    browser: Browser,
    options: Options,
    readonly sent: any[] = [],
  ) {
    super(browser, (api) => program(api, options, sent), options);
  }

  get a() {
    return this.note("a");
  }

  note(id: string) {
    return this.collection("Note").getEntityById(id);
  }

  /** Note `a` as the server has it. */
  get stored() {
    return this.server.row("notes", "a")!;
  }

  /** Changes note `a` as another device would. */
  elsewhere(changes: object) {
    this.server.put("notes", { id: "a", ...changes });
  }

  /** From now on the server trims titles and texts. */
  trim() {
    const put = this.server.put.bind(this.server);
    this.server.put = (table, row) => put(table, { ...row, ...trimmed(row, "title"), ...trimmed(row, "body") });
  }

  async refetch() {
    void this.store.all.invalidate();
    await this.settle();
  }

  async openTab(options?: Options) {
    const tab = new Documents(this.browser, { ...this.options, ...options }, this.sent);
    await tab.settle();
    return tab;
  }

  override async reload(options?: Options) {
    await this.close();
    return this.openTab(options);
  }
}

const trimmed = (row: Row, field: string) => (field in row ? { [field]: row[field].trim() } : {});

export async function openDocuments(options: Options = {}) {
  const notes = ["a", "b"].map((id) => ({ id, title: "Plan", body: TEXT, tags: ["x"], likes: 0, version: 1 }));
  const tab = new Documents(openBrowser({ notes }), options);
  await tab.settle();
  return tab;
}

/** A tab whose title for note `a` is in conflict with the server's. */
export async function openConflict(options: Options = {}, mine: object = {}) {
  const app = await openDocuments(options);
  app.elsewhere({ title: "Theirs" });
  app.a.change({ title: "Mine", ...mine });
  await app.settle();
  return app;
}
