import type { Holder, Slot } from "../../src/entities/identity-map.js";
import { clearEntities } from "../../src/entities/lifecycle.js";
import type { Catalog } from "../../src/queries/catalog.js";
import type { Entry } from "../../src/queries/entry.js";
import { getEach, type Transaction } from "../disk/disk.js";
import type { LogEntry } from "../format/format.js";
import { applyRow } from "../format/rows.js";
import type { CacheWriter } from "./cache-writer.js";
import type { Chunks } from "./chunks.js";
import type { FoundQuery, StoredQueries } from "./stored-queries.js";

/** The chunks and queries that some entries of the log name, as they are on the disk now. */
interface CacheChanges {
  chunks: { id: number; stored: unknown; rewrittenAt: number }[];
  queries: FoundQuery[];
  /** Queries that only lost their place on the disk. */
  dropped: Set<string>;
  /** Queries that were removed for their `maxStored`. */
  surplus: Set<string>;
}

/** Keeps this tab's entities and lists in step with what happens to the disk: other tabs' commits, and its loss. */
export class CacheFollower {
  /** For each tab, entities that it has stored, held until the queries that list them follow. */
  readonly #awaited = new Map<string, Holder & { slots: Slot[] }>();
  /** Local entities that were on the disk before the restore that is under way. */
  readonly #onceStored = new Set<Slot>();

  constructor(
    readonly catalog: Catalog,
    readonly chunks: Chunks,
    readonly cache: CacheWriter,
    readonly queries: StoredQueries,
  ) {}

  async readChanges(transaction: Transaction, entries: readonly LogEntry[]): Promise<CacheChanges> {
    const hashes = new Set(entries.flatMap((entry) => entry.queries ?? []));
    const rewrites = new Map(entries.flatMap(({ chunks = [], rev }) => chunks.map((id) => [id, rev] as const)));
    const [chunks, queries] = await Promise.all([
      getEach(transaction, "chunks", rewrites.keys()),
      Promise.all([...hashes].map((hash) => this.queries.read(transaction, hash))),
    ]);
    return {
      chunks: chunks.map(([id, stored]) => ({ id, stored, rewrittenAt: rewrites.get(id)! })),
      queries,
      dropped: new Set(entries.flatMap((entry) => entry.dropped ?? [])),
      surplus: new Set(entries.flatMap((entry) => entry.surplus ?? [])),
    };
  }

  takeLoggedRows(entry: LogEntry): Slot[] {
    return this.chunks.readLogged(entry);
  }

  takeLastRows({ lastRows }: LogEntry): void {
    const { coder, reporter } = this.chunks;
    if (!lastRows) return;
    reporter.skipIfDamaged("A group of pushed entities", () => {
      for (const row of coder.unpack(lastRows) as unknown[]) applyRow(row, this.catalog);
    });
  }

  takeChunks({ chunks }: CacheChanges): Slot[] {
    return chunks.flatMap(({ id, stored, rewrittenAt }) => this.chunks.read(id, stored, rewrittenAt));
  }

  /** During a restore a query's entities may not have been read yet, so it is handed to `later`. */
  takeQueries({ queries, dropped, surplus }: CacheChanges, later?: (hash: string) => void): void {
    for (const hash of [...queries.map(({ hash }) => hash), ...dropped]) this.cache.onDisk.delete(hash);
    for (const found of queries) {
      if (found.state === "foreign") this.chunks.isPartial = true;
      if (found.state === "missing") {
        if (!dropped.has(found.hash)) this.#removeQuery(found.hash, surplus.has(found.hash));
      } else if (later) later(found.hash);
      else if (found.state === "good" && this.queries.hasAllEntities(found.image!)) this.queries.apply(found);
    }
  }

  holdUntilListed(entries: readonly LogEntry[], arrived: Slot[]): void {
    for (const [tab, more] of new Map(entries.map((entry) => [entry.tab, entry.more]))) {
      const holder = this.#awaited.get(tab) ?? { owner: undefined, slots: [] };
      this.#awaited.delete(tab);
      if (!more) for (const slot of holder.slots) slot.release(holder);
      else {
        this.#awaited.set(tab, Object.assign(holder, { slots: holder.slots.concat(arrived) }));
        for (const slot of arrived) slot.hold(holder);
      }
    }
  }

  /** Forgets what is where on the disk, before it is read again. */
  forgetDisk(): void {
    this.chunks.reset();
    this.cache.onDisk.clear();
  }

  /**
   * For a tab that has missed a part of the log. A deleted entity leaves the disk with no trace, and a list that shows
   * it as one of this device's own would go on doing so. Call what this returns once the disk has been read again.
   * After an eviction, that an entity is gone from the disk tells nothing.
   */
  watchForDeleted(afterEviction: boolean): () => void {
    const stored = [...this.catalog.registry.maps.values()].flatMap((map) => [...map.local].filter(({ home }) => home));
    for (const slot of stored) this.#onceStored.add(slot);
    if (afterEviction) this.#onceStored.clear();
    return () => {
      for (const slot of this.#onceStored) {
        if (slot.home || slot.writes.length || slot.tracker?.unsavedFields.length) continue;
        // Other tabs keep nothing on the disk for a list that isn't stored, but would have kept it for one that is.
        const lists = ([...slot.map.adopters] as Entry[]).filter((list) => list.stamp < slot.changedAt);
        const isMissed = lists.some((list) => this.#isOnDisk(list) && list.takes(slot));
        if (isMissed || lists.every((list) => list.stored)) slot.map.unmarkLocal(slot);
      }
      this.#onceStored.clear();
    };
  }

  /** The database was deleted and made again, so all that memory holds goes to it. */
  storeAgain(): void {
    const { catalog, cache } = this;
    for (const entry of catalog.entries.values()) if (entry.stored && entry.hasData) cache.queryChanged(entry, true);
  }

  /** Removes every query and entity from this tab, for `clear()`. */
  empty(): void {
    const { catalog } = this;
    for (const holder of this.#awaited.values()) for (const slot of holder.slots) slot.release(holder);
    this.#awaited.clear();
    catalog.quietly(() => {
      // Removing a query tells its observers nothing.
      for (const query of catalog.cache.getAll()) if (!catalog.entries.has(query.queryHash)) query.reset();
      catalog.queryClient.clear();
    });
    this.forgetDisk();
    for (const map of catalog.registry.maps.values()) clearEntities(map);
    this.cache.abandon();
  }

  #isOnDisk({ stored, owner, hash }: Entry): boolean {
    return stored && (owner ? owner.home !== undefined : this.cache.onDisk.has(hash));
  }

  #removeQuery(hash: string, isSurplus: boolean): void {
    const entry = this.catalog.entries.get(hash);
    if (!entry?.stored || this.cache.isChanged(entry)) return;
    if (isSurplus && entry.isOnScreen) this.cache.queryChanged(entry, true);
    else this.catalog.quietly(() => entry.remove());
  }
}
