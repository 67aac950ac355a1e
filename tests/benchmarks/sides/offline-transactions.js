import { createCollection } from "@tanstack/db";
import { startOfflineExecutor } from "@tanstack/offline-transactions";
import { recordsOf } from "../page/dataset.js";
import { countCommits } from "../page/meters.js";
import { server } from "../page/network.js";

/**
 * The set-up of the package's README. It stores writes but not rows, so its collection is filled at each start. It
 * is spared the sync or refetch that would bring a confirmed change back into the collection.
 */
export function open(params) {
  const notes = createCollection({
    id: "notes",
    getKey: (note) => note.id,
    startSync: true,
    sync: {
      sync({ begin, write, commit, markReady }) {
        begin();
        for (const value of recordsOf("all", params)) write({ type: "insert", value });
        commit();
        markReady();
      },
    },
  });
  const executor = startOfflineExecutor({
    collections: { notes },
    mutationFns: {
      update({ transaction }) {
        const { id, title } = transaction.mutations[0].modified;
        return server.send({ id, title });
      },
    },
  });
  // A write takes one transaction to enter this outbox and one to leave it.
  const commits = countCommits();
  const outcomes = [];

  return {
    ready: executor.waitForInit(),
    fetch: () => notes.preload(),
    read: () => notes.toArray,
    rename({ id }, title) {
      const transaction = executor.createOfflineTransaction({ mutationFnName: "update", autoCommit: false });
      transaction.mutate(() => notes.update(id, (draft) => void (draft.title = title)));
      outcomes.push(transaction.commit());
    },
    flush: () => commits.reach(outcomes.length),
    drain: () => Promise.all([...outcomes, commits.reach(2 * outcomes.length)]),
    unsent: async () => (await executor.peekOutbox()).length,
  };
}
