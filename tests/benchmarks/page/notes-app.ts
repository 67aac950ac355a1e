import { MQClient } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient } from "@tanstack/react-query";
import { Note } from "./note.ts";

/** Starts our library on a root store that has a `list`, and gives what every task may ask of it. */
export function openNotes(rootStore) {
  const queryClient = new QueryClient({ defaultOptions: { queries: { staleTime: Infinity } } });
  queryClient.mount();
  const persister = createIndexedDbPersister({ name: "notes" });
  const client = new MQClient({ context: { queryClient }, entities: { Note }, rootStore, persister });
  const { list } = client.rootStore;

  async function read(name, filter) {
    const ids = await list.ensureData(name);
    const notes = client.getEntityCollection(Note);
    return (filter ? ids.filter(filter) : ids).map((id) => notes.getEntityById(id));
  }

  return {
    client,
    queryClient,
    ready: client.ready,
    read,
    readLive: read,
    async fetch(name) {
      await list.invalidate(name);
      await list.prefetch(name);
    },
    rename: (note, title) => note.rename(title),
    flush: () => persister.flush(),
    drain: () => client.outbox.drain().then(() => persister.flush()),
    unsent: () => client.outbox.writes.length,
  };
}
