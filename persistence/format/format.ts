import type { EntityId, WriteKind } from "../../src/entities/pending-write.js";

/** The version of everything in this file, and the IndexedDB version. Raise it for any change that an earlier release would misread. */
export const FORMAT_VERSION = 2;

export const STORES = ["meta", "log", "writes", "chunks", "queries", "lists", "plain"] as const;
export type StoreName = (typeof STORES)[number];

/** A value as JSON, with what JSON can't hold cheaply (blobs and bytes) beside it. */
export interface Packed {
  json: string;
  attachments?: unknown[];
}

/** Rows as one JSON array with a row on each line, so that a damaged row costs only itself. */
export interface PackedRows {
  json: string;
  attachments?: Record<number, unknown[]>;
}

export const META_KEY = "meta";
/** In `meta`, a random string. An eviction has no room for a log entry, so it tells other tabs by deleting this. */
export const SEAL_KEY = "meta.seal";
/** In `meta`: a blob of zeros that keeps room for writes. */
export const RESERVE_KEY = "reserve";

export interface Meta {
  /** Differs after the database was deleted and made again. */
  id: string;
  /** The app's data version. */
  version: number;
  /** How often `clear()` ran, and whether the last one discarded writes. */
  clears: number;
  discardedWrites?: boolean;
  /** The last one that did: when it ran, and what `clears` became. */
  lastDiscard?: { at: number; clears: number };
  /** The chunks with entities that a list may show although its ids lack them. */
  hot: number[];
}

/** What one transaction did. Other tabs catch up by reading these; its rows are also news that no chunk has yet. */
export interface LogEntry {
  rev: number;
  tab: string;
  clock: number;
  lastOutcome: number;
  cleared?: boolean;
  /** A push has moved `clock`, which may be all that the entry has to tell. */
  leapt?: boolean;
  /** The stamps of the last invalidations: of all queries under "", else by entity name. */
  invalidated?: [string, number][];
  /** The keys of the writes that it stored and that it deleted, and of their rows that it stored or deleted. */
  writes?: string[];
  ended?: string[];
  writeRows?: string[];
  outcomes?: Packed;
  rows?: PackedRows & { homes: number[] };
  /** The rows of entities that a push has deleted, or has taken out of the last list that had them. */
  lastRows?: Packed;
  /** Chunks that were rewritten or deleted, and queries that were stored or removed by the app. */
  chunks?: number[];
  queries?: string[];
  /** Those of `chunks` that have become `hot`, which `meta` says only after the next compaction. */
  hot?: number[];
  /** Queries that only lost their place on the disk. */
  dropped?: string[];
  /** Those of `queries` that were removed for their `maxStored`. A tab that shows one stores it again. */
  surplus?: string[];
  /** The queries that list these rows come in a later entry. */
  more?: boolean;
}

export interface StoredChunk extends PackedRows {
  rev: number;
}

/** In `queries`, under its hash. Its ids are in `lists`, so that an unchanged refetch doesn't write them again. */
export interface StoredQuery extends Packed {
  buster: string;
  /** Where its entities were when it was stored. */
  chunks: number[];
  /** On the list of a `QueryDelta` that has a cursor. Its ids and its chunks are then in these steps. */
  steps?: StoredSteps;
}

/** Tells of the records in `lists` that are under a query's hash and a number from 0. */
export interface StoredSteps {
  /** Random, and new each time that the steps begin again from 0. */
  series: string;
  count: number;
  cursor: Packed;
}

/** A change to the members of a `QueryDelta`'s list. */
export interface Step {
  /** Those that came or were updated, and for each the least stamp that its latest record must have. */
  ids: EntityId[];
  stamps: number[];
  chunks: number[];
  /** Those that went. One that is also in `ids` came back, and is now last. */
  removed: EntityId[];
  /** It was fetched before its tab had heard of the step before. */
  crossed?: boolean;
}

/** A write's `order` starts here if a closing page stored it, until the next transaction gives it a final one. */
export const FIRST_PROVISIONAL = 2 ** 51;

/** Its fields are readable even when its payload is not. */
export interface StoredWrite extends Packed {
  order: number;
  kind: WriteKind;
  entityName: string;
  ids: EntityId[];
  /** Only on an action, whose entities may be of any class: the class of each of `ids`. */
  classes?: string[];
  name: string;
  savedAt: number;
  /** Where its entities were when it was stored. */
  homes: number[];
  /** Its idempotency key, unless that is its key, and the keys of the rows that it needs. A closing page stores neither. */
  id?: string;
  needs?: string[];
  /** By their keys, the rows that it has inside. A record of its own under such a key is more recent. */
  rows?: Record<string, Packed>;
  rejected?: true;
  /** The app's data version, on a write that a closing page stored. Any other is of the version in `meta`. */
  version?: number;
}
