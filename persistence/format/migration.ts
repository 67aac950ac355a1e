import type { EntityId, WriteKind, WriteValues } from "../../src/entities/pending-write.js";
import type { Part } from "../../src/outbox/write.js";
import { equal } from "../../src/values/equal.js";
import { type Fields, filterFields, isEmpty } from "../../src/values/kinds.js";
import { Reference } from "../../src/values/reference.js";
import { snapshot } from "../../src/values/snapshot.js";
import { isFields } from "./checks.js";
import { type Codec, Coder, MissingCodec } from "./codec.js";
import type { Packed, PackedRows, StoredWrite } from "./format.js";
import { joinRows, splitRows } from "./packed-rows.js";
import { LAYER_KINDS, type Row, type StoredLayer } from "./rows.js";
import { checkProgress, type StoredProgress } from "./stored-progress.js";
import { checkBody, classesOf, hasReadableHeader, type WriteBody } from "./stored-writes.js";

/* eslint-disable @typescript-eslint/no-explicit-any -- old data has whatever shape the app gave it then */
/** What `migrate` gets and returns: a record as `hydrate` got it, or a write. */
export type MigrationItem =
  | { kind: "record"; entityName: string; data: Record<string, any> }
  | {
      kind: Exclude<WriteKind, "batch">;
      entityName: string;
      name: string;
      input: any;
      changes: Record<string, any>;
      previous: Record<string, any>;
    }
  | {
      kind: "batch";
      entityName: string;
      name: string;
      input: any;
      changes: Map<EntityId, Record<string, any>>;
      previous: Map<EntityId, Record<string, any>>;
    };
/* eslint-enable @typescript-eslint/no-explicit-any */

/** A reference to an entity, passing through a migration untouched. */
class StoredReference extends Reference {
  readonly entity = undefined;
  constructor(readonly current: { map: { name: string }; id: EntityId }) {
    super();
  }
}

/** The persister's options that say which version of the app's data is current, and how to get there. */
export interface Versioning {
  version: number;
  migrate?: (item: MigrationItem, fromVersion: number) => MigrationItem;
  codecs: readonly Codec[];
}

/** A closing page may store a write after a newer release has migrated the rest. It is migrated when it is read. */
export function migrateLateWrite(options: Versioning, stored: StoredWrite): StoredWrite {
  const { version = options.version } = stored;
  if (version > options.version) throw new Error("a newer release of the app saved it");
  return version < options.version && options.migrate ? new Migration(options, version).write(stored) : stored;
}

function valuesOf(all: unknown, id: EntityId): Fields | undefined {
  return (all instanceof Map ? all.get(id) : all) as Fields | undefined;
}

/** Runs the app's `migrate` over stored values. */
export class Migration {
  readonly coder: Coder;

  constructor(
    readonly options: Versioning,
    readonly fromVersion: number,
  ) {
    this.coder = new Coder(options.codecs, (name, id) => new StoredReference({ map: { name }, id }));
  }

  change(item: MigrationItem): MigrationItem {
    const { kind } = item;
    const result = this.options.migrate!(item, this.fromVersion);
    if (isFields(result) && result.kind === kind) return result;
    throw new Error("it must return the item, at once, with its `kind` as it was");
  }

  rows<T extends PackedRows>(stored: T): T {
    return { ...stored, attachments: undefined, ...joinRows(splitRows(stored).map((line) => this.row(line))) };
  }

  row(stored: Packed): Packed {
    const row = this.#unpack(stored) as Row | undefined;
    return Array.isArray(row?.[2]) ? this.coder.repack(this.#row(row), row[0]) : stored;
  }

  /** `before` and `after` are its write, as it was and as it is migrated. */
  progress(stored: Packed, before: StoredWrite, after: StoredWrite): Packed {
    const progress = this.#unpack(stored, checkProgress) as StoredProgress | undefined;
    if (!progress) return stored;
    this.#pins(progress, before, classesOf(after));
    return this.coder.repack(progress, before.entityName);
  }

  write(stored: StoredWrite): StoredWrite {
    const body = this.#unpack(stored, (value) => checkBody(stored, value)) as WriteBody | undefined;
    if (!body) return stored;
    const classes = classesOf(stored);
    const { entityName, name } = this.#share(stored, body, stored.entityName);
    const edited = classes.filter((each, index) => each !== stored.entityName && !isEmpty(body.parts[index]!.changes));
    const newNames = new Map([[stored.entityName, entityName]]);
    for (const other of new Set(edited)) newNames.set(other, this.#share(stored, body, other).entityName);
    body.rows &&= body.rows.map((row) => this.#row(row));
    const newClasses = classes.map((each) => newNames.get(each) ?? each);
    this.#pins(body.progress, stored, newClasses);
    const migrated = { ...stored, entityName, name, attachments: undefined, ...this.coder.repack(body, entityName) };
    if (stored.classes) migrated.classes = newClasses;
    if (stored.rows)
      migrated.rows = Object.fromEntries(Object.entries(stored.rows).map(([key, row]) => [key, this.row(row)]));
    checkBody(migrated, body);
    if (!hasReadableHeader(migrated)) throw new Error("it must return a write with an `entityName` and a `name`");
    return migrated;
  }

  /** Migrates what a write has of one class. Only an action has more than one, and its input goes with its own. */
  #share(stored: StoredWrite, body: WriteBody, entityName: string): Pick<StoredWrite, "entityName" | "name"> {
    const { kind, name } = stored;
    const classes = classesOf(stored);
    const share = stored.ids.flatMap((id, index) =>
      classes[index] === entityName ? { id, part: body.parts[index]! } : [],
    );
    const pack = (read: (part: Part) => Fields): WriteValues =>
      kind === "batch" ? new Map(share.map(({ id, part }) => [id, read(part)])) : read(share[0]!.part);
    const holderOfInput = entityName === stored.entityName ? (body.action ?? body.draft?.[3]) : undefined;
    const given = { kind, entityName, name, input: holderOfInput?.input };
    const change = (values: object): Fields => this.change(values as MigrationItem);

    // A second run, on nothing but some of the values, tells what has become of just those.
    const more = body.draft?.[4];
    const own = pack((part) => part.changes);
    const defaultsAlone = more?.defaults && !isEmpty(own as Fields) && { changes: more.defaults, previous: {} };
    const supersededAlone = share.some(({ part }) => part.superseded) && {
      changes: pack(({ changes, superseded = [] }) => filterFields(changes, (field) => superseded.includes(field))),
      previous: pack(() => ({})),
    };
    const maybeSentAlone = share.some(({ part }) => part.maybeSent) && {
      changes: pack((part) => part.maybeSent ?? {}),
      previous: pack(() => ({})),
    };
    const [defaults, superseded, maybeSent] = [defaultsAlone, supersededAlone, maybeSentAlone].map(
      (alone) => alone && snapshot({ ...given, ...alone }),
    );

    const changes = more?.defaults ? { ...more.defaults, ...own } : own;
    const item = change({ ...given, changes, previous: pack((part) => part.previous) });
    const newSuperseded = superseded && change(superseded).changes;
    const newMaybeSent = maybeSent && change(maybeSent).changes;
    for (const { id, part } of share) {
      part.maybeSent &&= valuesOf(newMaybeSent, id);
      part.changes = valuesOf(item.changes, id)!;
      part.previous = valuesOf(item.previous, id) ?? {};
      part.superseded &&= [...new Set([...part.superseded, ...Object.keys(valuesOf(newSuperseded, id) ?? {})])];
    }
    if (holderOfInput) holderOfInput.input = item.input;
    if (more?.defaults) {
      // A create's own changes lie over its input, and its defaults don't, so the two have to be told apart again.
      const all = item.changes as Fields;
      const newDefaults = (more.defaults = defaults ? (change(defaults).changes as Fields) : all);
      share[0]!.part.changes = filterFields(all, (field) => field in own || !equal(all[field], newDefaults[field]));
    }
    return item as Pick<StoredWrite, "entityName" | "name">;
  }

  /** A layer that a pin only refers to is migrated where it is stored. */
  #pins({ pinned }: StoredProgress, write: StoredWrite, newClasses: string[]): void {
    const classes = classesOf(write);
    for (const pin of Array.isArray(pinned) ? pinned : []) {
      const [, layers, , ownName = write.entityName] = pin;
      for (const layer of layers) if (Array.isArray(layer)) this.#layer(layer, ownName);
      pin[3] = newClasses[classes.indexOf(ownName)] ?? ownName;
    }
  }

  #row(row: Row): Row {
    const [entityName] = row;
    for (const layer of row[2]) row[0] = this.#layer(layer, entityName) ?? row[0];
    return row;
  }

  /** What a confirmed write left in an entity goes through `migrate` as that write did. */
  #layer(layer: StoredLayer, entityName: string): string | undefined {
    const [kindIndex, , source, data, more] = layer;
    const kind = LAYER_KINDS[kindIndex];
    const write = { entityName, name: String(source), input: undefined, changes: {}, previous: {} };
    if (!kind || kind === "deleted") return undefined;
    const asWrite =
      kind === "draft"
        ? { kind: "create", input: data.input, changes: more?.defaults ?? {} }
        : { kind: "update", changes: data };
    const given = kind === "record" ? { kind, entityName, data } : { ...write, ...asWrite };
    const item = this.change(given as MigrationItem) as Fields;
    layer[3] = (kind === "draft" ? { input: item.input } : kind === "record" ? item.data : item.changes) as Fields;
    if (more?.defaults) more.defaults = item.changes as Fields;
    if (typeof layer[3] !== "object" || !layer[3]) throw new Error("it must return an item with its data");
    return item.entityName as string;
  }

  /** What is damaged stays as it is, to be reported by the restore. What only lacks its codec must not. */
  #unpack(stored: Packed, check?: (value: unknown) => void): unknown {
    try {
      const value = this.coder.unpack(stored);
      check?.(value);
      return value;
    } catch (error) {
      if (error instanceof MissingCodec) throw error;
      return undefined;
    }
  }
}
