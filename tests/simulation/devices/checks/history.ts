import { type Field, has, type Row, type Value, type Values } from "./words";

/** Who did something to which note, and when. A round lasts from one rest to the next. */
export interface Deed {
  device: string;
  tab: string;
  note: string;
  time: number;
  round: number;
  /** Its tab has come to rest since, so no crash may undo it. */
  isStored?: boolean;
}

export interface Edit extends Deed {
  field: Field;
  /** What the field showed just before. */
  saw: Value;
  added: string[];
  removed: string[];
  save?: Save;
  /** It was reset, or its tab died, before any save took it. */
  isDropped?: boolean;
}

export interface Save extends Deed {
  /** What the note showed. */
  values: Partial<Values>;
  /** The clock, which no two saves share. The outbox shows it as a write's `savedAt`. */
  savedAt: number;
  /** The list on screen had the note. Typing goes on in one that a refetch has taken out. */
  wasListed: boolean;
  /** The device has since been at rest with no write of this note. */
  isSettled?: boolean;
}

/** Something that may end saved work other than by sending it, or bring it back. */
export interface Decision extends Deed {
  kind: "mine" | "theirs" | "both" | "discard" | "refusal" | "delete" | "retry" | "reset";
  /** The fields in which it gives up earlier saves. */
  givesUp: readonly Field[];
  /** The writes that it leaves alone. */
  spares?: { savedAt: number; fields: string[] }[];
  /** For an answer: the values that the user chose, and the server's that they were shown. */
  chosen?: Partial<Values>;
  theirs?: Partial<Values>;
}

/** A request that writes. */
export interface Send extends Deed {
  body?: Partial<Values>;
  /** The version that the fetch before it found. */
  fetched?: number;
  /** When its tab got a 2xx or a 4xx. Once that `isStored`, the device knows what became of the request. */
  answeredAt?: number;
}

/** One step of the server's data. The notes that it starts with have no `send`. */
export interface Change {
  note: string;
  version: number;
  before?: Row;
  after?: Row;
  send?: Send;
}

type Where = { device: string; note: string };

/** All that the checks know: what the users did, and what crossed the network. */
export class History {
  readonly edits: Edit[] = [];
  readonly saves: Save[] = [];
  readonly decisions: Decision[] = [];
  readonly sends: Send[] = [];
  /** Tabs that died between recording an attempt and sending it. The device can't tell that from a lost request. */
  readonly unsentAttempts: Deed[] = [];
  readonly changes: Change[] = [];
  round = 0;
  time = 0;

  /** The deeds of one device on one note. */
  at({ device, note }: Where) {
    const isHere = (deed: Deed) => deed.device === device && deed.note === note;
    const { edits, saves, decisions, sends, unsentAttempts } = this;
    return {
      edits: edits.filter(isHere),
      saves: saves.filter(isHere),
      decisions: decisions.filter(isHere),
      sends: sends.filter(isHere),
      unsentAttempts: unsentAttempts.filter(isHere),
    };
  }

  changesOf(note: string) {
    return this.changes.filter((change) => change.note === note);
  }

  /** What the server has now. */
  row(note: string) {
    return this.changesOf(note).at(-1)?.after;
  }

  wasOnServer(note: string, field: Field, word: string) {
    return this.changesOf(note).some(({ after }) => has(after?.[field], word));
  }

  /** The decisions that gave up a save's work in one field. Two tabs' deeds of one round may take effect in any order. */
  givingUp(save: Save, field: Field) {
    return this.at(save).decisions.filter(
      ({ givesUp, spares, time, tab, round }) =>
        givesUp.includes(field) &&
        !spares?.some(({ savedAt, fields }) => savedAt === save.savedAt && fields.includes(field)) &&
        (save.time < time || (save.tab !== tab && save.round === round)),
    );
  }

  /** Whether two tabs of the device have edited the field, neither knowing of the other, and one edit is unsettled. */
  tabsCrossed(where: Where, field: Field) {
    const edits = this.at(where).edits.filter((edit) => edit.field === field && !edit.isDropped);
    return edits.some((edit) => !edit.save?.isSettled && edits.some((other) => crossed(edit, other)));
  }
}

/** Whether two edits were made in different tabs, each before the other was saved and had come to rest. */
export function crossed(a: Edit, b: Edit) {
  const missed = (edit: Edit, other: Edit) => edit.round <= (other.save?.round ?? Infinity);
  return a.tab !== b.tab && missed(a, b) && missed(b, a);
}

/** Whether the device can't be sure what became of a request. */
export const isInDoubt = (send: Send) => !send.isStored;
