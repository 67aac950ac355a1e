import type { Answered, Fields, Id, Mutation, Table } from "./events";

/** The library did what the contract does not allow. */
export class Violation extends Error {}

export function demand(condition: unknown, complaint: () => string): asserts condition {
  if (!condition) throw new Violation(complaint());
}

export const text = (value: unknown) => JSON.stringify(value);
export const same = (a: unknown, b: unknown) => a === b || (typeof a === "object" && text(a) === text(b));

export const sorted = (value: any): string =>
  Array.isArray(value) ? value.map(sorted).join() : text(Object.entries(value ?? {}).sort());

export const without = (fields: Fields, others: Fields) =>
  Object.fromEntries(Object.entries(fields).filter(([field]) => !(field in others)));

/** What the update that sends a whole note reads, besides its changes. */
export const WHOLE_NOTE = ["title", "body", "tags", "order"];
/** Stands for the sender where nothing shows which tab that is. */
export const ANY_TAB = "any tab";

export interface Write {
  name: string;
  /** More than one only when two tabs retried it at once, or one did with no storage to tell the others. */
  keys: string[];
  mutation: Mutation;
  table: Table;
  parts: [Id, Fields][];
  input?: Fields;
  /** For an action: its parts as they were saved. It shows only what is in `parts`, but is sent and retried whole. */
  whole?: [Id, Fields][];
  /** For an action on its way: what later writes have had confirmed. It stops showing those fields if it fails. */
  passedIn?: [Id, Fields][];
  /** The tab that saved it, and those that retried it. */
  origins: string[];
  /** The round and the time at which it joined the outbox. */
  round: number;
  savedAt: number;
  /** Its place among the saves, and in the outbox. They differ once a rejected write is retried. */
  rank: number;
  turnRank: number;
  /** The answer that it failed with, or `unsent` if it lacked a create that it needed. */
  failure?: Answered["status"] | "unsent";
  failedIn?: { tab: string; round: number };
  /** Tabs with no storage each saw it fail, and whichever stores first decides with which status. */
  hasTwoFailures?: boolean;
  /** It has had its turn, so a tab may have begun to send it. */
  hadTurn: boolean;
  wasSent: boolean;
  /** A request has left and has not been answered, and whether that was ever so when the next one left. */
  isOut?: boolean;
  wasCutOff?: boolean;
  /** A tab has died or been away meanwhile, maybe just as it was about to send it. */
  mayBeInterrupted?: boolean;
  /** Its last answer made it wait. */
  isPaused?: boolean;
  waited: "yes" | "maybe" | "no";
  /** When its unclear answers came. */
  unclear: Answered["clock"][];
  /** What it would send may have changed since an attempt, and that takes a new id. */
  mayChangeId?: boolean;
  /** It has taken a new id for that reason. */
  wasOutdated?: boolean;
  /** The values that it may send for fields that it doesn't change. */
  surroundings: { id: Id; field: string; value: unknown }[];
}

export interface Ending {
  how: "confirmed" | "rolled back" | "discarded" | "replaced" | "needless";
  write: Write;
  tab: string;
  round: number;
  /** Whether it belongs in `outbox.rejected`, if that is certain. */
  isRejected?: boolean;
  /** What later writes have had confirmed since it rolled back. */
  savedSince?: [Id, Fields][];
}

export interface Outcome {
  write: string;
  failed: boolean;
  /** The tabs that may run its callbacks. */
  watchers: string[];
  /** A page took it along uncommitted, so another tab may come to an outcome of its own. */
  mayRepeat: boolean;
  /** Another tab has ended the write with no callbacks, and its sender may hear of that first. */
  isOptional?: boolean;
}

/** A value that the server has told this browser, and how many changes the server had made by then. */
export interface Told {
  value: any;
  version: number;
  /** Where and when it arrived. */
  tab?: string;
  round: number;
  /** If a fetch brought it: when that left. */
  askedAt?: number;
  /** The values that this fetch replaced. Other tabs go by them until they hear of it. */
  replaced?: unknown[];
}

/** What this browser knows of one entity. It is replaced, never changed. */
export interface Knowledge {
  table: Table;
  /**
   * For each field, and for `listed`, what a tab may take for the server's value. There is one entry, except where
   * answers crossed or may not have been stored: there the contract allows either.
   */
  told: Record<string, Told[]>;
  /** For each field, the version of its last confirmed write. Nothing older may show again. */
  floor: Record<string, number>;
  confirmedInRound: number;
  /** The round in which a fetch first brought it. */
  fetchedInRound: number;
  /** Its create was refused before any fetch had brought it, so a tab may have let go of it. */
  mayBeForgotten: boolean;
  /** Its delete was confirmed, and whether every tab must know that. */
  wasDeleted: boolean;
  isDeleted: boolean;
  /** Its create ended unconfirmed. */
  isUncreated: boolean;
  /** Whether its last write rolled back: both answers where the contract allows either. */
  rolledBack: boolean[];
  /** It left the disk while a tab that holds it slept, so the tabs that hold it may not agree on it. */
  isKnownApart?: boolean;
}

export const NOTHING_KNOWN: Knowledge = {
  table: "notes",
  told: { listed: [{ value: false, version: 0, round: -1 }] },
  floor: {},
  confirmedInRound: -1,
  fetchedInRound: Infinity,
  mayBeForgotten: false,
  wasDeleted: false,
  isDeleted: false,
  isUncreated: false,
  rolledBack: [false],
};

/** The whole model: server values, then writes, then each tab's unsaved edits. */
export class State {
  known = new Map<Id, Knowledge>();
  writes: Write[] = [];
  edits: { tab: string; id: Id; field: string; value: any }[] = [];
  ended = new Map<string, Ending>();
  /** Temporary ids, and the server's. */
  realIds = new Map<Id, Id>();
  storedLists: Table[] = [];
  wholeFetches: { table: Table; tab: string; version: number; round: number }[] = [];
  /** A 401 was the last that any tab heard. */
  isHeld = false;
  saves = 0;
  /** What was known when each frozen tab last ran. */
  knownTo: Record<string, Map<Id, Knowledge>> = {};
  /** The outcomes whose callbacks have yet to be checked. */
  outcomes: Outcome[] = [];

  copy() {
    const copy = Object.assign(new State(), this);
    copy.known = new Map(this.known);
    copy.writes = this.writes.map((write) => ({ ...write }));
    copy.ended = new Map(this.ended);
    return copy;
  }

  real(id: Id) {
    return this.realIds.get(id) ?? id;
  }

  partsWithRealIds(parts: [Id, Fields][]) {
    return [...new Map(parts.map(([id, changes]) => [this.real(id), this.withRealIds(changes)]))];
  }

  withRealIds(fields: Fields): Fields {
    return fields.folderId == null ? fields : { ...fields, folderId: this.real(fields.folderId) };
  }

  about(id: Id) {
    return this.known.get(id) ?? NOTHING_KNOWN;
  }

  learn(id: Id, news: Partial<Knowledge>) {
    this.known.set(id, { ...this.about(id), ...news });
  }

  write(name: string) {
    return this.writes.find((write) => write.name === name);
  }

  /** For writes that had no storage, and have taken other places than the model gave them. */
  reorder(writes: Write[]) {
    const turnRanks = this.writes.map(({ turnRank }) => turnRank);
    for (const [index, write] of writes.entries()) {
      if (write.rank === write.turnRank) write.rank = turnRanks[index];
      write.turnRank = turnRanks[index];
    }
    this.writes = writes;
  }

  writesOf(id: Id) {
    return this.writes.filter((write) => changesTo(write, id));
  }

  editsOf(tab: string, id: Id): Fields {
    const edits = this.edits.filter((edit) => edit.tab === tab && edit.id === id);
    return Object.fromEntries(edits.map(({ field, value }) => [field, value]));
  }

  /** What `tab` may show in a field. */
  values(tab: string, id: Id, field: string): unknown[] {
    const edit = this.edits.findLast((edit) => edit.tab === tab && edit.id === id && edit.field === field);
    return edit ? [edit.value] : this.savedValues(id, field);
  }

  /** What a field may be with the writes up to `upTo` applied, or with all of them. */
  savedValues(id: Id, field: string, upTo?: Write, mayBeUnheard?: (told: Told) => boolean): unknown[] {
    const all = this.writesOf(id);
    const writes = upTo ? all.slice(0, all.indexOf(upTo) + 1) : all;
    const last = writes.findLast((write) => field in changesTo(write, id)!);
    if (last) return [changesTo(last, id)![field]];
    const values = writes.filter(({ input }) => input).map(({ input }) => input![field]);
    for (const told of this.about(id).told[field] ?? []) {
      if (mayBeUnheard?.(told)) values.push(...(told.replaced ?? []));
      values.push(told.value);
    }
    return values;
  }

  /** Whether the list of its whole table shows an entity. */
  listed(id: Id): boolean[] {
    const last = this.writesOf(id).findLast(({ mutation }) => mutation === "create" || mutation === "remove");
    return last ? [last.mutation === "create"] : this.about(id).told.listed.map(({ value }) => value);
  }

  /** The writes that are not failed, and wait neither for a create nor behind a write of their entity that does. */
  get sendable() {
    const creates = this.writes.filter(({ input }) => input);
    const heldUp: Id[] = [];
    return this.writes.filter((write) => {
      if (isFailed(write)) return false;
      const create = creates.find((other) => other.rank < write.rank && needs(write, other.parts[0][0]));
      // A delete doesn't wait for its entity's failed create, and a retried create not for what waits for it.
      if (create && isFailed(create) && write.mutation === "remove") return true;
      const isWaiting = create !== undefined || (!write.input && heldUp.some((id) => changesTo(write, id)));
      if (isWaiting) heldUp.push(...write.parts.map(([id]) => id));
      return !isWaiting;
    });
  }

  /** The writes whose turn it is: the first so many that wait for no other write of their entities. */
  turns(concurrency: number) {
    const { sendable } = this;
    const turns: Write[] = [];
    for (const [index, write] of sendable.entries()) {
      if (turns.length === concurrency) break;
      const shares = (other: Write) => write.parts.some(([id]) => changesTo(other, id));
      if (!sendable.slice(0, index).some(shares)) turns.push(write);
    }
    return turns;
  }
}

export const isFailed = (write: Write) => write.failure !== undefined;

export function changesTo(write: Write, id: Id) {
  return write.parts.find(([other]) => other === id)?.[1];
}

/** An action is about a note, and then a folder. */
export const tableOf = ({ table, whole }: Write, id: Id): Table => (whole?.[1][0] === id ? "folders" : table);

export function needs({ parts, input }: Write, id: Id) {
  return input?.folderId === id || parts.some(([other, changes]) => other === id || changes.folderId === id);
}
