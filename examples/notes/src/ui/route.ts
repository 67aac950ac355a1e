import { action, observable } from "mobx";

export const ALL_NOTES = "all";

/** The address, `#/<folder id or "all">/<note id>`, so that reloads, tabs and the back button work. */
class Route {
  @observable accessor listId: string | undefined;
  @observable accessor noteId: string | undefined;

  constructor() {
    this.read();
    addEventListener("hashchange", () => this.read());
  }

  get showsAllNotes() {
    return this.listId === ALL_NOTES;
  }

  href(listId: string, noteId?: string) {
    return noteId ? `#/${listId}/${noteId}` : `#/${listId}`;
  }

  go(listId: string, noteId?: string) {
    location.hash = this.href(listId, noteId);
    this.read();
  }

  @action private read() {
    const [, listId, noteId] = location.hash.split("/");
    this.listId = listId || undefined;
    this.noteId = noteId || undefined;
  }
}

export const route = new Route();
