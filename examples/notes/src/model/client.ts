import { MQClient } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient } from "@tanstack/react-query";
import { HttpError } from "./api";
import { Folder } from "./folder";
import { Label } from "./label";
import { Note } from "./note";
import { Revision } from "./revision";
import { Store } from "./store";

const entities = { Folder, Note, Label, Revision };

/** Each page and the service worker call this, and so share one database and one outbox. */
export function openNotes(persister = createIndexedDbPersister({ name: "notes", backgroundSync: true })) {
  const queryClient = new QueryClient({
    defaultOptions: {
      queries: {
        networkMode: "offlineFirst",
        staleTime: 30_000,
        retry: (failures, error) => failures < 3 && !(error instanceof HttpError),
      },
      mutations: { networkMode: "offlineFirst" },
    },
  });
  const client = new MQClient({
    context: { queryClient },
    entities,
    rootStore: () => new Store(),
    persister,
  });
  return { client, queryClient, persister, entities };
}

export type NotesApp = ReturnType<typeof openNotes>;
export type NotesClient = NotesApp["client"];
