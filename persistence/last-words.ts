import { UNPLACED, UNSAVED } from "../src/outbox/write.js";
import { fail } from "../src/values/errors.js";
import { putEntry } from "./log-writer.js";
import type { Session } from "./session.js";
import { encodeWrite, packOutcomes } from "./stored-writes.js";

/**
 * A page that is closing won't live to see a read answered, so its last saves and discards go in blind. The saves
 * have no place in the order yet: the next transaction, of any tab, gives them one.
 */
export async function putLastWords(session: Session): Promise<void> {
  const { outbox, database, coder, log, tabs, options, clearing } = session;
  const writes = outbox.queue.writes.filter((write) => write.persist && !write.ended && write.order >= UNSAVED);
  const outcomes = outbox.ledger.withdrawals();
  if (!(writes.length || outcomes.length) || [...clearing].some(({ discardWrites }) => discardWrites)) return;
  if (!database.connection || !log.meta) fail("The page was left before its last saves could be stored.");

  const storing = database.transact(["writes", "log"], "strict", (stores, transaction) => {
    for (const { key } of outcomes) stores.writes.delete(key);
    for (const write of writes) {
      write.stored = "maybe";
      const order = write.order - UNSAVED + UNPLACED;
      stores.writes.put({ ...encodeWrite(write, coder), order, version: options.version }, write.key);
    }
    putEntry(session, stores, {
      writes: writes.map(({ key }) => key),
      outcomes: outcomes.length ? packOutcomes(outcomes, tabs.id, coder) : undefined,
    });
    transaction.commit?.();
  });
  tabs.postLastWords();
  session.backgroundSync.request();
  await storing;
  for (const write of writes) write.stored = "yes";
}
