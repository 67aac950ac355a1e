import { Dexie } from "dexie";
import { buildBareNotes } from "../page/bare-note.ts";
import { server } from "../page/network.js";

/** Dexie at its best: the list is the whole table, with no index but the key, and moves in bulk. */
export function open() {
  const database = new Dexie("notes");
  database.version(1).stores({ notes: "id" });
  const read = () => database.notes.toArray();
  let stored;

  return {
    ready: database.open(),
    read,
    readLive: () => read().then(buildBareNotes),
    async fetch(list) {
      stored = database.notes.bulkPut(await server.get(list));
    },
    flush: () => stored,
  };
}
