import type { Platform } from "./platform.js";

const SCRATCH = "mobx-query:scratch";

/**
 * A crash can leave half a record at the end of the LevelDB log in which Chromium keeps an origin's databases. The next
 * start appends to that log, and the one after finds it corrupt and deletes them all (google/leveldb#1287). Deleting a
 * database makes Chromium compact, which replaces the log while it can still be read.
 */
export function retireTornLog({ indexedDB }: Platform): void {
  const isChromium = typeof IDBVersionChangeEvent !== "undefined" && "dataLoss" in IDBVersionChangeEvent.prototype;
  if (!indexedDB || !isChromium) return;
  try {
    const opening = indexedDB.open(SCRATCH);
    opening.onsuccess = () => opening.result.close();
    opening.onerror = indexedDB.deleteDatabase(SCRATCH).onerror = (event) => event.preventDefault();
  } catch {
    // Storage is forbidden, which opening the real database reports.
  }
}
