import { promisifyRequest } from "idb-keyval";
import { server } from "../page/network.js";

/** The floor for a durable write: one strict put, to a store that holds a single list. */
export function open() {
  const request = indexedDB.open("notes");
  request.onupgradeneeded = () => request.result.createObjectStore("notes", { keyPath: "id" });
  const ready = promisifyRequest(request);
  let committed;

  function put(records) {
    const transaction = request.result.transaction("notes", "readwrite", { durability: "strict" });
    for (const record of records) transaction.objectStore("notes").put(record);
    transaction.commit();
    committed = promisifyRequest(transaction);
  }

  return {
    ready,
    read: async () => promisifyRequest((await ready).transaction("notes").objectStore("notes").getAll()),
    fetch: async (list) => put(await server.get(list)),
    rename: (note, title) => put([{ ...note, title }]),
    flush: () => committed,
  };
}
