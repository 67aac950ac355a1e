import { equal, sameMembers } from "../values/equal.js";
import type { Fields } from "../values/kinds.js";
import { type Slot, slotOf } from "./identity-map.js";
import type { Conflict, EntityId, OutboxWrite, PendingWrite } from "./pending-write.js";
import type { Tracker } from "./tracker.js";

/** How an entity stands with the server. Every member is observable. */
export interface SyncStatus<TEntity = Fields> {
  /** A React key that stays the same when the server assigns the id. */
  readonly key: string;
  /** Whether it has edits that no mutation has taken yet. */
  readonly hasUnsavedChanges: boolean;
  /** The fields whose values the server has not confirmed, saved or not. */
  readonly dirtyFields: readonly string[];
  /** Why its last write failed, or `null`. */
  readonly error: Error | null;
  /** Its writes in the outbox, in order. */
  readonly writes: readonly OutboxWrite[];
  /** What the user has to decide before its writes can go on, or `null`. It takes a `conflictStrategy`. */
  readonly conflict: Conflict<TEntity> | null;
}

export function failureOf(tracker: Tracker): Error | null {
  const slot = slotOf(tracker);
  return slot?.writes.findLast((write) => write.failed)?.error ?? slot?.ending?.error ?? null;
}

/** Deleting the entity ends its conflict, unless the delete fails. */
export function writeInConflict(slot: Slot | undefined): PendingWrite | undefined {
  const write = slot?.writes.find(({ isInConflict }) => isInConflict);
  return write && !slot!.writes.some(({ kind, failed }) => kind === "delete" && !failed) ? write : undefined;
}

/** React turns keys into strings, and the ids `1` and `"1"` differ. */
function keyFor(id: EntityId): string {
  return typeof id === "number" ? `#${id}` : id;
}

export class TrackedSyncStatus implements SyncStatus {
  readonly #tracker: Tracker;

  constructor(tracker: Tracker) {
    this.#tracker = tracker;
  }

  get key(): string {
    return keyFor(slotOf(this.#tracker)?.aliases[0] ?? this.#tracker.entity.id);
  }

  get hasUnsavedChanges(): boolean {
    return this.#tracker.hasUnsavedEdits;
  }

  get dirtyFields(): readonly string[] {
    return this.#tracker.memo("dirtyFields", () => this.#tracker.dirtyFields, sameMembers);
  }

  get error(): Error | null {
    return this.#tracker.memo("error", () => failureOf(this.#tracker));
  }

  get writes(): readonly OutboxWrite[] {
    const list = (): OutboxWrite[] => slotOf(this.#tracker)?.writes.map((write) => write.handle) ?? [];
    return this.#tracker.memo("writes", list, sameMembers);
  }

  get conflict(): Conflict | null {
    const find = (): Conflict | null => writeInConflict(slotOf(this.#tracker))?.conflict ?? null;
    return this.#tracker.memo("conflict", find, (a, b) => equal([a?.fields, a?.deleted], [b?.fields, b?.deleted]));
  }
}
