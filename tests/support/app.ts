import { openBrowser, type Browser, type BrowserOptions } from "./browser";
import { notesProgram, type Folder, type Note, type NotesStore, type Overrides } from "./notes-program";
import type { Screen } from "./screen";
import type { Id } from "./server";
import { Tab, type TabOptions } from "./tab";

export interface AppOptions extends TabOptions, Overrides {
  /** `false` starts the app with nothing on screen and nothing fetched. */
  home?: boolean;
}

/** The notes app in one tab. Its home screen lists all folders and notes; with no DOM, it only fetches them. */
export class App extends Tab<NotesStore, AppOptions> {
  readonly home?: Screen<{ folders: Folder[]; notes: Note[]; titles: string[] }>;

  constructor(browser: Browser, options: AppOptions = {}) {
    super(browser, (api) => notesProgram(api, options), options);
    if (options.home === false) return;
    const { folders, notes } = this.store;
    if (typeof document === "undefined") {
      void folders.all.prefetch();
      void notes.all.prefetch();
      return;
    }
    this.home = this.show(() => {
      const list = notes.all.useQuery();
      return { folders: folders.all.useQuery(), notes: list, titles: list.map((note) => note.title) };
    });
  }

  /** The note with this id, or `undefined` if the tab has none or hides it. */
  note(id: Id): Note {
    return this.collection("Note").getEntityById(id);
  }

  folder(id: Id): Folder {
    return this.collection("Folder").getEntityById(id);
  }

  /** The titles on the home screen, as last rendered. */
  get titles() {
    return this.home!.current.titles;
  }

  createNote(input: object): Note {
    return this.store.notes.create.mutate(input);
  }

  createFolder(input: object): Folder {
    return this.store.folders.create.mutate(input);
  }

  /** Numbers the notes from 1 in the given order, and saves them as one batch. */
  reorder(...ids: Id[]) {
    this.store.notes.reorder.mutate(ids.map((id, index) => this.note(id).edit({ order: index + 1 })));
  }

  /** Fetches the list of notes again, on screen or not. */
  async refetch() {
    void this.store.notes.all.invalidate();
    if (!this.home) void this.store.notes.all.prefetch();
    await this.settle();
  }

  /** Opens the app in one more tab of the same browser. */
  async openTab(options?: AppOptions) {
    const app = new App(this.browser, { ...this.options, ...options });
    await app.settle();
    return app;
  }

  override async reload(options?: AppOptions) {
    await this.close();
    return this.openTab(options);
  }
}

/** Opens the notes app in a new browser. `folders` and `notes` are the server's rows. */
export async function openApp(options: BrowserOptions & AppOptions = {}) {
  const { folders, notes, ids, without, ...rest } = options;
  const app = new App(openBrowser({ folders, notes, ids, without }), rest);
  await app.settle();
  return app;
}
