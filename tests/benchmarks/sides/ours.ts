import { QueryMany } from "@mobx-query/core";
import { server } from "../page/network.js";
import { Note } from "../page/note.ts";
import { openNotes } from "../page/notes-app.ts";

export function open() {
  return openNotes(() => ({
    list: new QueryMany({ entity: Note, queryKey: () => ["list"], queryFn: (name) => server.get(name) }),
  }));
}
