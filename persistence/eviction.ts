import type { Slot } from "../src/entities/slot.js";
import { forEachNeeded } from "./cache-writer.js";
import type { Session } from "./session.js";

/**
 * Makes room by deleting up to `count` of the oldest queries, and what only they need, from the disk. Memory keeps
 * them. The transaction only deletes, since a full disk may refuse any put. Returns whether there was anything to do.
 */
export async function evict(session: Session, count: number): Promise<boolean> {
  const { cache, catalog, chunks, outbox, database, plainQueries } = session;
  const stored = [...cache.onDisk].flatMap((hash) => catalog.entries.get(hash) ?? []);
  stored.sort((a, b) => a.query.state.dataUpdatedAt - b.query.state.dataUpdatedAt);
  const victims = stored.splice(0, count);
  const withPlain = plainQueries.oldest <= (victims.at(-1)?.query.state.dataUpdatedAt ?? Number.MAX_VALUE);

  const needed = new Set<Slot>();
  const roots = [...stored.map(({ slots }) => slots), ...outbox.queue.writes.map(({ needs }) => needs)];
  for (const { map, adoption } of stored) if (adoption !== "none") roots.push([...map.local]);
  for (const slots of roots) forEachNeeded(slots, (slot) => needed.add(slot));
  const affected = [...chunks.all.values()].filter(
    (chunk) => chunk.foreign || chunk.residents.some((slot) => !needed.has(slot)),
  );
  if (!victims.length && !affected.length && !withPlain) return false;

  await database.transact(["queries", "lists", "chunks", "plain"], "relaxed", (stores) => {
    if (withPlain) plainQueries.evict(stores);
    for (const { hash } of victims) {
      cache.deleteQuery(stores, hash);
      cache.announceDropped(hash);
    }
    for (const chunk of affected) {
      chunk.foreign = undefined;
      for (const slot of chunk.residents) if (!needed.has(slot)) chunks.evict(slot);
      if (!chunk.residents.length) stores.chunks.delete(chunk.id);
      chunks.stale.add(chunk);
    }
  });
  return true;
}
