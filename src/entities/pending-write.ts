import type { Fields } from "../values/kinds.js";
import type { Reference } from "../values/reference.js";
import type { Layer } from "./layers.js";

export type EntityId = string | number;

export type WriteKind = "create" | "update" | "delete" | "batch";

/** Field values by field name. For a batch: a Map of these by entity id. */
export type WriteValues = Readonly<Fields> | ReadonlyMap<EntityId, Readonly<Fields>>;

/** A write that the server has not confirmed. Every member is observable. */
export interface OutboxWrite {
  /** The idempotency key. */
  readonly id: string;
  readonly kind: WriteKind;
  /** The name of its mutation: the `name` option, else the property or path that holds it. */
  readonly name: string;
  readonly entityName: string;
  readonly entityIds: readonly EntityId[];
  /** A create's input, or an action's. */
  readonly input: unknown;
  readonly changes: WriteValues;
  readonly status: "queued" | "sending" | "failed" | "parked";
  readonly attempts: number;
  /** What the last attempt threw, or `null`. */
  readonly error: Error | null;
  /** When it was saved, in milliseconds since 1970. */
  readonly savedAt: number;
  /** Sends a corrected input for a create that has failed, under a new id. The entity stays the same. */
  retry(correction: { input: unknown }): void;
  /** Saves a rejected write again, sends a failed one again, or sends a waiting one now. */
  retry(): void;
  /** Drops the write, and takes its changes off the screen. */
  discard(): void;
}

/** A write that rolled back after it had waited. Its `status` is `failed`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps may extend either
export interface RejectedWrite extends OutboxWrite {}

/** A write that was not sent, because another device changed the same fields or deleted the entity. */
export interface Conflict<TEntity = Fields> {
  /** The fields in dispute: what the edit began from, the latest saved value, and the server's. */
  readonly fields: {
    readonly [TField in keyof TEntity]?: Readonly<Record<"base" | "mine" | "theirs", TEntity[TField]>>;
  };
  /** The server no longer has the entity. The only answer is `"theirs"`, which takes it off the screen. */
  readonly deleted: boolean;
  /** Answers for those fields in all the entity's waiting writes, which are then checked against the server again. */
  resolve(answer: "mine" | "theirs" | Partial<TEntity>): void;
}

/** What an entity knows of a write that lies over its server values. */
export interface PendingWrite {
  readonly key: string;
  readonly kind: WriteKind;
  /** The server may have applied it, and may yet confirm that: it is on its way, or a retry would keep its id. */
  readonly mayBeAppliedAlready: boolean;
  readonly failed: boolean;
  /** It was rejected, and has been saved again. */
  readonly wasRejected: boolean;
  readonly error: Error | null;
  /** It was saved under a `conflictStrategy`, so it may yet find its entity deleted. */
  readonly mayConflict: boolean;
  /** It has failed, and waits for the user to answer `conflict`. */
  readonly isInConflict: boolean;
  readonly conflict: Conflict | undefined;
  readonly draft: Layer | undefined;
  readonly handle: OutboxWrite;
  changesTo(slot: Reference): Fields;
  /** Takes one entity out of the write. */
  release(slot: Reference): void;
}

/** What these writes change in an entity, taken together. The last write of a field counts. */
export function changesOf(writes: readonly PendingWrite[], slot: Reference): Fields {
  const changes: Fields = {};
  for (const write of writes) {
    const fields = write.changesTo(slot);
    for (const field in fields) changes[field] = fields[field];
  }
  return changes;
}
