import { focusManager, onlineManager } from "@tanstack/react-query";
import type { NotesApp } from "./client";
import { Note, type NoteRecord } from "./note";

const RECONNECT_MS = 2000;

/**
 * Hands the server's events to the library. Over HTTP/1.1 a browser's tabs share six connections to a server, and a
 * stream keeps one. So a tab listens only while it is visible, and catches up when it is shown again.
 */
export function listenForChanges({ client, queryClient }: NotesApp) {
  const store = client.rootStore;
  const notes = client.getEntityCollection(Note);
  let events: EventSource | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function reconnect() {
    clearTimeout(timer);
    events?.close();
    if (!focusManager.isFocused() || !onlineManager.isOnline()) return;

    events = new EventSource("/api/events");
    events.addEventListener("open", () => void catchUp());
    events.addEventListener("note", ({ data }) => receive(JSON.parse(data)));
    events.addEventListener("note-deleted", ({ data }) => notes.receiveDeletes([JSON.parse(data)]));
    events.addEventListener("folders", () => void store.folders.invalidate());
    // By itself, an EventSource gives up for good after a 401 or a 502.
    events.addEventListener("error", () => {
      events?.close();
      timer = setTimeout(reconnect, RECONNECT_MS);
    });
  }

  function receive(record: NoteRecord) {
    // Only the server knows which page a new note is on.
    if (!notes.getEntityById(record.id)) void store.allNotes.invalidate();
    notes.receive([record]);
  }

  /** Fetches what changed before the stream opened. A first fetch may be older than that, and can't be restarted. */
  async function catchUp() {
    await Promise.allSettled([store.folders.ensureData(), store.notes.ensureData()]);
    await queryClient.invalidateQueries();
  }

  focusManager.subscribe(reconnect);
  onlineManager.subscribe(reconnect);
  reconnect();
}
