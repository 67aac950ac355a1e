import { UNPLACED, UNSAVED, type Write } from "../src/outbox/write.js";
import { fail } from "../src/values/errors.js";
import type { StoredWrite } from "./format.js";
import { putEntry, putTurn } from "./log-writer.js";
import type { Session } from "./session.js";
import { encodeWrite } from "./stored-writes.js";

/**
 * A page that is closing won't live to see a read answered, so its last saves and discards go in blind. The saves
 * have no place in the order yet: the next transaction, of any tab, gives them one.
 */
export async function putLastWords(session: Session): Promise<void> {
  const { outbox, database, coder, log, tabs, options, clearing } = session;
  const outcomes = outbox.ledger.withdrawals();
  const kept = new Set(outcomes.map(({ key }) => key));
  const isNews = (write: Write): boolean => write.order >= UNSAVED || kept.has(write.key);
  const writes = outbox.queue.writes.filter((write) => write.persist && !write.ended && isNews(write));
  if (!(writes.length || outcomes.length) || [...clearing].some(({ discardWrites }) => discardWrites)) return;
  if (!database.connection || !log.meta) fail("The page was left before its last saves could be stored.");

  const encode = (write: Write): StoredWrite => {
    const order = write.order >= UNSAVED ? write.order - UNSAVED + UNPLACED : write.order;
    return { ...encodeWrite(write, coder), order, version: options.version };
  };
  const storing = database.transact(["writes", "log"], "strict", (stores, transaction) => {
    for (const write of writes) if (write.order >= UNSAVED) write.stored = "maybe";
    putEntry(session, stores, putTurn(session, stores, { writes, outcomes }, encode));
    transaction.commit?.();
  });
  tabs.postLastWords();
  session.backgroundSync.request();
  await storing;
  for (const write of writes) write.stored = "yes";
}
