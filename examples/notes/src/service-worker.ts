import { precacheAndRoute, type PrecacheEntry } from "workbox-precaching";
import { openNotes } from "./model/client";

/** What this file uses of a worker's scope. TypeScript's own libraries don't describe Background Sync. */
declare const self: {
  __WB_MANIFEST: PrecacheEntry[];
  addEventListener(
    type: "sync",
    listener: (event: { tag: string; waitUntil(work: Promise<void>): void }) => void,
  ): void;
};

precacheAndRoute(self.__WB_MANIFEST);

self.addEventListener("sync", (event) => {
  if (event.tag === "mobx-query:notes") event.waitUntil(drainOutbox());
});

async function drainOutbox() {
  const { client } = openNotes();
  try {
    await client.outbox.drain();
    const unsent = client.outbox.writes.filter(({ status }) => status === "queued" || status === "sending");
    // A rejection makes the browser fire the event again later.
    if (unsent.length > 0) throw new Error(`${unsent.length} writes are still unsent.`);
  } finally {
    client.dispose();
  }
}
