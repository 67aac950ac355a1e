export type Id = string | number;
export type Fields = Record<string, any>;
export type Table = "notes" | "folders";
export type Mutation = "create" | "update" | "autosave" | "batch" | "remove" | "action";

/** What a tab did or was told. The model learns of the world through these alone. */
export type Happening =
  | { type: "edit"; id: Id; field: string; value: unknown }
  | { type: "reset"; id: Id }
  | Save
  | { type: "retry"; write: string; key: string; showedFailed: boolean }
  /** A retry of a rejected write. It has no `key` if it didn't join the outbox. */
  | { type: "revive"; write: string; key?: string }
  | { type: "discard"; write: string }
  | { type: "clear" }
  | { type: "froze" }
  | { type: "woke" }
  | Sent
  | Answered
  | Fetched;

export interface Save {
  type: "save";
  mutation: Mutation;
  table: Table;
  ids: Id[];
  input?: Fields;
  /** For an action: what its `optimistic` sets in the note and in the folder. */
  optimistic?: Fields[];
  /** The story's name for the write that appeared in the outbox, if one did, and its idempotency key. */
  write?: string;
  key?: string;
  /** The writes that left the outbox at that moment. */
  replaced: string[];
  isOffline: boolean;
  /** The tab has met a newer release's data, and leaves the stored writes to that release. */
  isOutdated: boolean;
}

export interface Sent {
  type: "sent";
  write: string;
  key: string;
  line: string;
  body: unknown;
  /** The tab ran `memory-only`, so it may have gone by decisions that it never stored. */
  unstored: boolean;
}

export interface Answered {
  type: "answered";
  write: string;
  /** `none` is a network error, and `garbled` an answer that won't parse, to a write that was applied. */
  status: number | "none" | "garbled";
  /** The time of day, and how often that has been changed. */
  clock: { now: number; jumps: number };
  body?: any;
  /** How many changes the server had made once it had applied the write. */
  version: number;
  openTabs: string[];
}

export interface Fetched {
  type: "fetched";
  table: Table;
  /** Whether it is the whole table, and not a part of it. */
  whole: boolean;
  rows: Fields[];
  version: number;
  /** The round and the time at which the request left. */
  round: number;
  askedAt: number;
}

export type Event = Happening & {
  tab: string;
  time: number;
  /** When a `flush()` that began after it resolved. */
  storedAt?: number;
  /** It was stored only in its page's backup, which these open tabs had yet to take in. */
  unseenBy?: string[];
  /** The tab may have given up on the request before it took this answer in. */
  mayBeMissed?: boolean;
};

/** All that happened between two moments at which every tab had come to rest, with working storage. */
export interface Round {
  number: number;
  events: Event[];
  callbacks: { tab: string; write: string; failed: boolean }[];
  /** When each dead tab died. */
  deaths: Map<string, number>;
  /** The tabs that were left or frozen for some of it, and those that woke from an earlier round. */
  away: Set<string>;
  woken: Set<string>;
  /** The woken tabs that slept for so long that the disk no longer says how each write ended. */
  overslept: Set<string>;
  /** The writes whose answer a page took with it, maybe uncommitted, until it came back. */
  answeredAway: Set<string>;
  /** A tab ran `memory-only`, so the tabs could not know what the others did. */
  unshared: boolean;
  /** The disk was full for some of it. */
  lackedRoom: boolean;
  /** Cached data may have expired, been evicted or found no room, in this round or an earlier one. */
  lossy: boolean;
}

export interface ShownEntity {
  id: Id;
  values: Fields;
  state: string;
  isDirty: boolean;
  hasUnsavedChanges: boolean;
}

export interface ShownList {
  table: Table;
  /** The whole table, the notes of the folder `folderId`, or the pages so far. */
  holds: "all" | "folder" | "pages";
  folderId?: Id;
  hasData: boolean;
  entities: ShownEntity[];
}

/** What one tab shows. */
export interface Sight {
  tab: string;
  lists: ShownList[];
  /** The lists that it has rendered in this round before these. */
  earlier: ShownList[];
  outbox: { write: string; key: string; failed: boolean; changes: [Id, Fields][] }[];
  rejected: string[];
}
