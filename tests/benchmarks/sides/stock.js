import { createAsyncStoragePersister } from "@tanstack/query-async-storage-persister";
import { QueryClient } from "@tanstack/react-query";
import { persistQueryClientRestore, persistQueryClientSave } from "@tanstack/react-query-persist-client";
import { del, get, set } from "idb-keyval";
import { buildBareNotes } from "../page/bare-note.ts";
import { server } from "../page/network.js";

/**
 * TanStack's async persister on idb-keyval, at its best: it saves once, when asked, with no throttle. Subscribed to
 * the cache, it would wait up to a second and save on every event.
 */
export function open() {
  const queryClient = new QueryClient({ defaultOptions: { queries: { gcTime: Infinity } } });
  const storage = { getItem: get, setItem: set, removeItem: del };
  const persister = createAsyncStoragePersister({ storage, throttleTime: 0 });
  const ready = persistQueryClientRestore({ queryClient, persister });
  const read = (list) => ready.then(() => queryClient.getQueryData(["notes", list]));

  return {
    ready,
    read,
    readLive: (list) => read(list).then(buildBareNotes),
    fetch: (list) => queryClient.fetchQuery({ queryKey: ["notes", list], queryFn: () => server.get(list) }),
    rename({ id }, title) {
      const renamed = (notes) => notes.map((note) => (note.id === id ? { ...note, title } : note));
      queryClient.setQueryData(["notes", "screen"], renamed);
    },
    flush: () => persistQueryClientSave({ queryClient, persister }),
  };
}
