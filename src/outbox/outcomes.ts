import type { IdentityMap, Slot } from "../entities/identity-map.js";
import { deletedAt, isAllVolatile, isDeletedAfter, isOnServer } from "../entities/layers.js";
import type { Registry } from "../entities/registry.js";
import { rename } from "../entities/rename.js";
import { addChanges, addLayers } from "../entities/server-values.js";
import { libraryError, report } from "../values/errors.js";
import { type Fields, filterFields } from "../values/kinds.js";
import type { Handler } from "./handler.js";
import type { Outcome } from "./journal.js";
import type { Queue } from "./queue.js";
import { standingIn } from "./sent-on.js";
import type { TemporaryIds } from "./temporary-ids.js";
import type { Part, Waiter, Write } from "./write.js";

/** What the outbox needs of the queries. */
export interface Invalidations {
  deferred: boolean;
  add(strategy: string, map: IdentityMap, slots: readonly Slot[], stamp: number): void;
  flush(): void;
}

interface OutcomesParts {
  registry: Registry;
  queue: Queue;
  temporaryIds: TemporaryIds;
  invalidator: Invalidations;
  tab(): string;
  handlerOf(write: Write): Handler | undefined;
  /** Takes a write out of the outbox. */
  remove(write: Write, abortsRequest: boolean): void;
}

/** Brings the entities, the queue and the app up to an outcome. It runs alike in every tab, whichever decided it. */
export class Outcomes {
  /** The entities whose delete this tab has seen confirmed. */
  readonly deleted = new WeakSet<Slot>();

  constructor(readonly parts: OutcomesParts) {}

  apply(write: Write, outcome: Outcome): void {
    const { type, stamp, error = null } = outcome;
    if (type === "kept") return forgetDeleteOf(write, stamp);
    const { changes } = outcome;
    if (changes) this.parts.queue.edit(write, () => write.parts.forEach((part) => (part.changes = changes)));
    for (const slot of write.disk.name === "unreadable" ? [] : write.slots) {
      if (type === "confirmed") this.#confirmIn(slot, write, outcome);
      else if (write.draft && type !== "merged" && !isOnServer(slot.layers)) {
        // It never existed. Its last values stay for whoever still shows it.
        addLayers(slot, [{ ...write.draft, stamp, volatile: true }]);
        addLayers(slot, [{ kind: "deleted", stamp, data: {}, source: 0, volatile: !write.persist }]);
        this.parts.temporaryIds.noteUncreated(write);
      }
      if (type === "rolledBack" || (type === "confirmed" && slot.ending)) slot.end(stamp, error, !write.persist);
    }
    this.parts.remove(write, type === "discarded");
  }

  /** For a write that ended before this tab had seen it. The stored entities tell the rest. */
  applyUnseen({ isDeletion, entityName, ids: [id], stamp }: Outcome): void {
    const slot = isDeletion ? this.parts.registry.maps.get(entityName)?.find(id!) : undefined;
    if (slot) this.#bury(slot, stamp);
  }

  invalidate({ invalidates, entityName, ids, others = [], stamp }: Outcome): void {
    for (const [name, idsOfClass] of [[entityName, ids] as const, ...others]) {
      const map = this.parts.registry.maps.get(name);
      if (!invalidates || !map) continue;
      const slots = idsOfClass.flatMap((id) => map.find(id) ?? []);
      this.parts.invalidator.add(invalidates, map, slots, stamp);
    }
  }

  /** Tells the app. This comes after the commit, so that no crash can make a callback run twice. */
  announce(write: Write | undefined, outcome: Outcome, waiters: readonly Waiter[]): void {
    const { type, watcher, result } = outcome;
    const error = type === "confirmed" ? null : (outcome.error ?? libraryError("The write was discarded."));
    if (write && watcher === this.parts.tab()) this.parts.handlerOf(write)?.settled(error);
    for (const waiter of waiters) {
      if (error) waiter.reject(error);
      else waiter.resolve(result);
    }
  }

  /** The updates of an entity that were saved before this write, and that it has passed: most have failed. */
  passedBy(write: Write, slot: Slot): Write[] {
    const ahead = slot.writes.slice(0, slot.writes.indexOf(write)) as Write[];
    return [...ahead, ...this.parts.queue.rejectedAbout(slot)].filter((other) => other.wasSavedBefore(write));
  }

  #bury(slot: Slot, stamp: number): void {
    addLayers(slot, [{ kind: "deleted", stamp, data: {}, source: 0, volatile: false }]);
    this.deleted.add(slot);
  }

  #confirmIn(slot: Slot, write: Write, outcome: Outcome): void {
    const [stamp, id] = [outcome.stamp, outcome.ids[0]!];
    const volatile = isVolatile(write, slot);
    slot.changedAt = Math.max(slot.changedAt, stamp);
    if (write.draft) {
      this.parts.temporaryIds.dead.delete(slot.id as string);
      slot.createdAt = stamp;
      const madeAt = isDeletedAfter(slot.layers, write) ? deletedAt(slot.layers) : stamp;
      addLayers(slot, [{ ...write.draft, stamp: madeAt, volatile }]);
      if (slot.map.find(id) !== slot) {
        if (typeof slot.id === "number") report(numberReplaced(slot));
        rename(slot, id);
      }
      if (slot.aliases.length) this.parts.temporaryIds.follow(write, true);
    }
    const changes = write.changesTo(slot);
    addChanges(slot, changes, stamp, write.name ?? "", volatile, standingIn(outcome, slot));
    if (write.kind === "delete") this.#bury(slot, stamp);

    // Neither showing nor retrying an earlier write may undo this one. An action, or a rejected write, stays whole.
    for (const earlier of this.passedBy(write, slot)) {
      const isSpared = (field: string): boolean =>
        outcome.spared?.some(([key, name]) => key === earlier.key && name === field) === true;
      const fields = Object.keys(changes).filter((field) => !isSpared(field));
      const part = earlier.parts.get(slot)!;
      const superseded = [...new Set([...(part.superseded ?? []), ...fields])];
      const staysWhole = earlier.status === "rejected" || earlier.action;
      this.parts.queue.edit(earlier, () =>
        earlier.parts.set(slot, staysWhole ? { ...part, superseded } : without(part, fields)),
      );
    }
  }
}

/** For a create that has failed: the row that was deleted meanwhile may have been someone else's, so a retry makes it anew. */
function forgetDeleteOf(write: Write, stamp: number): void {
  const [slot] = write.slots;
  if (!slot || !isDeletedAfter(slot.layers, write)) return;
  const tombstone = slot.layers.find(({ kind }) => kind === "deleted")!;
  addLayers(slot, [{ ...tombstone, stamp: Math.max(stamp, tombstone.stamp + 1), data: {} }]);
}

export function without({ changes, previous, maybeSent }: Part, fields: readonly string[]): Part {
  const rest = (values: Fields): Fields => filterFields(values, (field) => !fields.includes(field));
  return { changes: rest(changes), previous: rest(previous), maybeSent: maybeSent && rest(maybeSent) };
}

/** Whether what a write leaves in an entity has to stay off the disk. */
export function isVolatile(write: Write, { layers }: Slot): boolean {
  return !write.persist || (!write.draft && isAllVolatile(layers));
}

function numberReplaced({ map, id }: Slot): Error {
  return libraryError(
    `The server replaced the ${map.name} id ${id}. A number can't be told from other values, so what refers to it ` +
      "can't follow. Make temporary ids strings, with generateEntityId().",
  );
}
