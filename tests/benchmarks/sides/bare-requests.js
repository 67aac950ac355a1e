import { promisifyRequest } from "idb-keyval";
import { recordsOf } from "../page/dataset.js";
import { server } from "../page/network.js";

const STORES = ["meta", "log", "writes", "chunks", "queries", "lists", "plain"];

/** The IndexedDB requests that our persister makes to save and to send, with no library: what tuning can't take away. */
export function open(params) {
  const opening = indexedDB.open("notes");
  opening.onupgradeneeded = () => STORES.forEach((name) => opening.result.createObjectStore(name));
  const channel = new BroadcastChannel("notes");
  const queue = [];
  let stored = 0;
  let rev = 0;

  async function commit(durability, change) {
    const transaction = opening.result.transaction(STORES, "readwrite", { durability });
    const [meta, log, writes] = ["meta", "log", "writes"].map((name) => transaction.objectStore(name));
    const reads = [meta.getAll(IDBKeyRange.bound("meta", "meta.seal")), log.getAll(IDBKeyRange.lowerBound(rev, true))];
    await Promise.all(reads.map(promisifyRequest));
    log.put(change(writes, meta), ++rev);
    channel.postMessage("log");
    transaction.commit();
    await promisifyRequest(transaction);
  }

  function storeNew(writes, meta) {
    const added = queue.slice(stored);
    stored = queue.length;
    meta.put({ version: stored }, "receipt");
    for (const { key, note } of added) writes.put({ json: JSON.stringify(note) }, key);
    return { writes: added.map(({ key }) => key) };
  }

  async function drain() {
    for (const [index, { key, note }] of queue.entries()) {
      await server.send({ id: note.id, title: note.title });
      await commit("relaxed", (writes) => {
        const next = queue[index + 1];
        writes.delete(IDBKeyRange.bound(key, `${key} progress`));
        if (next) writes.put({ json: '{"status":"sending"}' }, `${next.key} progress`);
        return { ended: [key], json: JSON.stringify(note) };
      });
    }
  }

  return {
    ready: promisifyRequest(opening),
    fetch() {},
    read: (list) => recordsOf(list, params),
    rename: (note, title) => queue.push({ key: crypto.randomUUID(), note: { ...note, title } }),
    flush: () => commit("strict", storeNew),
    drain,
    unsent: async () => promisifyRequest(opening.result.transaction("writes").objectStore("writes").count()),
  };
}
