import { libraryError } from "../src/values/errors.js";
import type { Session } from "./session.js";

/** What was learnt before the disk answered is later than all on it, but was stamped by a clock that began at 0. */
export function shiftStamps({ registry, catalog }: Session, by: number): void {
  const { clock } = registry;
  if (!clock.now || !by) return;
  const shift = (stamp: number): number => stamp && stamp + by;
  clock.now += by;
  clock.lastOutcome = shift(clock.lastOutcome);
  registry.invalidatedAt = shift(registry.invalidatedAt);
  for (const entry of catalog.entries.values()) entry.stamp = shift(entry.stamp);
  for (const map of registry.maps.values()) {
    map.invalidatedAt = shift(map.invalidatedAt);
    for (const slot of map.slots.values()) {
      for (const layer of slot.layers) layer.stamp = shift(layer.stamp);
      for (const key of ["changedAt", "createdAt", "invalidatedAt", "rank"] as const) slot[key] = shift(slot[key]);
      if (slot.ending) slot.ending.stamp += by;
    }
  }
}

/**
 * This tab's side of `clear()`. Unless writes were to be discarded, one that was saved too late for the check to see
 * it stays, and is stored anew.
 */
export function emptyMemory(session: Session, discardWrites: boolean): void {
  const { outbox, catalog, registry, cache } = session;
  const error = libraryError("The write was discarded by `clear()`.");
  const doomed = outbox.queue.writes.filter((write) => discardWrites || (write.persist && write.stored === "yes"));
  for (const write of [...doomed.reverse(), ...outbox.rejected.values()]) session.writeSync.remove(write, error);
  outbox.ledger.forgetOutcomes();
  outbox.sender.held = false;
  catalog.quietly(() => catalog.queryClient.clear());
  session.chunks.reset();
  for (const map of registry.maps.values()) map.clear();
  cache.abandon();
  cache.onDisk.clear();
  outbox.sender.wake();
}
