import type { Slot } from "../entities/identity-map.js";
import { isDeletedElsewhere, isOnServer, type Layer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import { recordReader } from "../entities/receive.js";
import { type Registry, registryOf } from "../entities/registry.js";
import { addLayers } from "../entities/server-values.js";
import { guarded, libraryError, report } from "../values/errors.js";
import { isEmpty } from "../values/kinds.js";
import { DependencyError } from "./dependency-error.js";
import type { Handler } from "./handler.js";
import type { Journal, Outcome } from "./journal.js";
import type { Ledger } from "./ledger.js";
import type { Merging } from "./merging.js";
import type { Mirror } from "./mirror.js";
import { isVolatile, type Outcomes } from "./outcomes.js";
import type { Queue } from "./queue.js";
import { isOvertaken, mayBeReplayed } from "./replays.js";
import { standingsOf, wasDeletedMeanwhile } from "./sent-on.js";
import type { TemporaryIds } from "./temporary-ids.js";
import type { Write } from "./write.js";
import type { Lessons } from "./write-state.js";

/** The tabs that are open, if the sender has asked. A write's origin runs its callbacks if it is among them. */
export type OpenTabs = ReadonlySet<string> | undefined;

interface SettlementParts {
  registry: Registry;
  queue: Queue;
  ledger: Ledger;
  mirror: Mirror;
  outcomes: Outcomes;
  temporaryIds: TemporaryIds;
  journal(): Pick<Journal, "tab" | "durable">;
  handlerOf(write: Write): Handler | undefined;
  merging(): Merging | undefined;
}

/** Decides how a write ends, and what ends with it. One tab does this, and records it for the others. */
export class Settlement {
  constructor(readonly parts: SettlementParts) {}

  /** `answer` is missing if the write counts as done without one. */
  confirm(write: Write, answer: { result: unknown } | undefined, openTabs?: OpenTabs): void {
    const { ledger, outcomes, queue, registry } = this.parts;
    const [slot] = write.slots as [Slot];
    const id = slot?.id;
    const invalidates = write.handler!.settings.invalidationStrategy;
    const outcome = this.#outcome(write, "confirmed", { ...answer, invalidates, ...this.#watcher(write, openTabs) });
    if (write.kind === "delete") outcome.isDeletion = true;
    const records = ((answer && guarded(() => this.#readResult(write, outcome))) ?? []) as [Slot, Layer][];
    Object.assign(outcome, this.parts.merging()?.handoverOf(write, "confirmed", records));
    // An action's answer may tell of entities that it didn't name.
    const answered = records.map(([each]) => each).filter((each) => !write.parts.has(each));
    const fresh = records.filter(([each]) => !isOvertaken(write, each, outcome) && !wasDeletedMeanwhile(write, each));
    outcome.standings = standingsOf(write, fresh);
    const passed = write.slots.flatMap((each) =>
      outcomes.passedBy(write, each).filter((earlier) => isOutdatedBy(write, earlier, each)),
    );
    const orphans = write.kind === "delete" ? writesEndingWith(write, slot) : [];
    const dependents = write.kind === "create" ? queue.referringTo([slot], id) : [];

    this.#conclude(write, outcome, answered, () => {
      for (const each of answered) {
        each.changedAt = outcome.stamp;
        each.map.markLocal(each);
      }
      for (const [each, layer] of fresh) addLayers(each, [{ ...layer, stamp: registry.clock.tick() }]);
    });
    for (const earlier of passed) {
      if (!earlier.isUsable || (earlier.kind !== "update" && earlier.kind !== "batch")) continue;
      ledger.storeWhole(earlier);
      if (!earlier.action) ledger.advance(earlier, { type: "payloadChanged" });
    }
    for (const each of write.slots) {
      const others = queue.triedFor(each).filter((other) => other.parts.has(each) && mayBeReplayed(other, each));
      for (const other of others) ledger.advance(other, { type: "overtaken", id: each.id });
    }
    for (const orphan of orphans.reverse()) this.release(orphan, slot);
    for (const other of dependents) {
      if (other.progress.deadIds?.includes(id as string))
        ledger.advance(other, { type: "createConfirmed", id: `${id}` });
    }
  }

  fail(write: Write, error: Error, lessons: Lessons, openTabs?: OpenTabs, mustKeep = false): void {
    const { ledger, queue, temporaryIds } = this.parts;
    const { tab, durable } = this.parts.journal();
    // With its mutation missing we don't know the strategy, and keeping loses nothing.
    const settings = this.parts.handlerOf(write)?.settings;
    const invalidates = settings?.invalidateOnError ? settings.invalidationStrategy : undefined;
    const details = { error, invalidates, ...this.#watcher(write, openTabs) };
    ledger.advance(write, { ...lessons, type: "failed", error, deadIds: temporaryIds.deadIn(write) });
    if (mustKeep || settings?.errorStrategy !== "rollback") {
      return this.#conclude(write, this.#outcome(write, "kept", details));
    }

    const dependents = this.#dependents(write);
    // The tab that saved it may be frozen, and never wake. If it does hear of this in time, it discards the entry.
    const { hasWaited, origin } = write.progress;
    const staysListed = durable && write.persist && (hasWaited || origin !== tab);
    const handover = staysListed ? undefined : this.parts.merging()?.handoverOf(write, "rolledBack");
    this.#conclude(write, this.#outcome(write, "rolledBack", { ...details, ...handover }));
    if (staysListed) {
      write.apply({ type: "rejected", at: Date.now() });
      queue.add(write);
      ledger.storeWhole(write);
    }
    for (const other of dependents) this.#failAsDependent(other, write, error, openTabs);
  }

  discard(write: Write): void {
    const dependents = this.#dependents(write);
    // The server may have applied what we are taking off the screen.
    const mayHaveArrived = write.started || (write.failed && write.kind === "create" && write.progress.mayHaveArrived);
    const invalidates = mayHaveArrived ? this.parts.handlerOf(write)?.settings.invalidationStrategy : undefined;
    const handover = this.parts.merging()?.handoverOf(write, "discarded");
    this.#conclude(write, this.#outcome(write, "discarded", { invalidates, ...handover }));
    for (const other of dependents) this.#failAsDependent(other, write, undefined, undefined);
  }

  /** Takes one entity out of a write. An action can't do without any of its entities. */
  release(write: Write, slot: Slot): void {
    const { ledger, queue } = this.parts;
    if (!queue.has(write)) return;
    if (write.parts.size === 1 || write.action) return this.discard(write);
    ledger.revise(write, () => write.parts.delete(slot));
    ledger.advance(write, { type: "payloadChanged" });
  }

  merge(write: Write, heir: Write): void {
    this.parts.mirror.hide(write);
    heir.waiters.push(...write.waiters.splice(0));
    if (write.progress.hasWaited) heir.apply({ type: "heldUp" });
    this.#conclude(write, this.#outcome(write, "merged", { heir: heir.key }));
  }

  /** Ends a write whose turn has come, if its entities are not on the server and won't be. Tells whether it did. */
  endWithoutSending(write: Write): boolean {
    const { queue, outcomes, temporaryIds } = this.parts;
    const [deadId] = temporaryIds.deadIn(write);
    if (write.kind === "delete") {
      const isNeedless = deadId !== undefined || wasNeverCreated(write.slots[0]!);
      if (isNeedless) this.confirm(write, undefined);
      return isNeedless;
    }
    const gone = write.kind === "create" || write.action ? [] : write.slots.filter(isGone);
    // A tombstone alone doesn't say whether the user deleted the entity or its create came to nothing.
    const missing = gone.find((slot) => !outcomes.deleted.has(slot));
    if (deadId !== undefined) this.fail(write, dependencyError(JSON.stringify(deadId), "was not created"), {});
    else if (missing)
      this.fail(write, dependencyError(JSON.stringify(missing.id), "has been deleted or was not created"), {});
    else for (const slot of gone) this.release(write, slot);
    return write.failed || !queue.has(write);
  }

  #conclude(write: Write, outcome: Outcome, moreSlots: Slot[] = [], alsoApply?: () => void): void {
    const { ledger, registry, mirror, outcomes } = this.parts;
    const slots = [...write.slots, ...moreSlots];
    outcomes.apply(write, outcome);
    alsoApply?.();
    this.parts.merging()?.ended(write, outcome, true);
    outcomes.invalidate(outcome);
    const changed = outcome.type === "merged" ? [] : slots;
    for (const slot of changed) {
      registry.storage?.entityChanged(slot);
      // The entity's row is stored with any one of the writes that still need it.
      const carrier = this.parts.queue.findNeeding(slot, (other) => other.persist && other.isUsable);
      if (carrier) ledger.refresh(carrier);
    }
    ledger.record(write, outcome, changed);
    mirror.end(write, outcome.watcher === this.parts.journal().tab);
    const waiters = write.waiters.splice(0);
    if (outcome.type !== "merged") ledger.afterCommit(() => outcomes.announce(write, outcome, waiters));
  }

  #outcome(write: Write, type: Outcome["type"], details: Partial<Outcome>): Outcome {
    const { clock } = this.parts.registry;
    const stamp = type === "confirmed" || details.invalidates ? clock.leap() : clock.tick();
    const { key, entityName } = write;
    const ids = write.slots.flatMap(({ map, id }) => (map.name === entityName ? id : []));
    const edited = write.slots.filter((slot) => slot.map.name !== entityName && !isEmpty(write.changesTo(slot)));
    const others = edited.length ? edited.map(({ map, id }): [string, EntityId[]] => [map.name, [id]]) : undefined;
    const { attempts, tries } = write.progress;
    const mayHaveShrunk = write.savesEdits && attempts > tries;
    const fields = mayHaveShrunk ? write.slots.map((slot) => Object.keys(write.changesTo(slot))) : undefined;
    return { key, type, stamp, entityName, ids, fields, others, ...details };
  }

  #watcher({ progress }: Write, openTabs: OpenTabs): Pick<Outcome, "watcher"> {
    return { watcher: openTabs?.has(progress.origin) ? progress.origin : this.parts.journal().tab };
  }

  /** Pairs the records that `fromResult` finds with the write's entities, and notes a create's new id. */
  #readResult(write: Write, outcome: Outcome): [Slot, Layer][] {
    const { map, kind, slots } = write;
    const volatile = !write.persist || slots.some((slot) => isVolatile(write, slot));
    const read = recordReader(map, 0, { began: registryOf(map).clock.tick(), volatile });
    return write.handler!.recordsIn(outcome.result).flatMap((record): [Slot, Layer][] => {
      const { id, layer } = read(record);
      if (write.action && id !== undefined) return [[map.slot(id), layer]];
      const slot = kind === "create" || (kind === "update" && id === undefined) ? slots[0] : map.find(id!);
      if (kind === "create" && id !== undefined) outcome.ids = [id];
      if (slot && (kind === "batch" || slot === slots[0])) return [[slot, layer]];
      report(libraryError(`\`fromResult\` gave a ${map.name} with the id ${id}, which this write is not about.`));
      return [];
    });
  }

  /** The writes that need a create, up to the next create of the same id. */
  #dependents(write: Write): Write[] {
    const [created] = write.slots;
    if (write.kind !== "create" || !created || isOnServer(created.layers)) return [];
    const later = this.parts.queue.referringTo([created], created.id).filter((other) => other.comesAfter(write));
    const next = later.findIndex((other) => other.kind === "create" && other.parts.has(created));
    return next < 0 ? later : later.slice(0, next);
  }

  #failAsDependent(write: Write, create: Write, cause: Error | undefined, openTabs: OpenTabs): void {
    const { queue, temporaryIds } = this.parts;
    if (!queue.lists(write) || !write.isUsable) return;
    if (write.failed || write.status === "rejected") return temporaryIds.rememberDeadIn(write);
    const entity = `${create.entityName} ${JSON.stringify(create.slots[0]!.id)}`;
    const error = dependencyError(entity, "was not created", cause);
    this.fail(write, error, { hasWaited: create.status === "rejected" && create.progress.hasWaited }, openTabs);
  }
}

function dependencyError(entity: string, fate: string, cause?: Error): Error {
  return new DependencyError(`[mobx-query] This write needs ${entity}, which ${fate}, so it was not sent.`, { cause });
}

/** Whether a write changes what an earlier one that it has passed would send, and no write before it has done so. */
function isOutdatedBy(write: Write, earlier: Write, slot: Slot): boolean {
  const { changes, superseded = [] } = earlier.parts.get(slot)!;
  const isNewlySuperseded = (field: string): boolean => field in changes && !superseded.includes(field);
  const isPinnedToOldValues = !earlier.action && Array.isArray(earlier.progress.pinned);
  return isPinnedToOldValues || Object.keys(write.changesTo(slot)).some(isNewlySuperseded);
}

/** This device deleted it, or its create came to nothing. A write to one that was deleted elsewhere is still sent. */
export function isGone(slot: Slot): boolean {
  return slot.known && !slot.pendingCreate && !isOnServer(slot.layers) && !isDeletedElsewhere(slot.layers);
}

/** Its create has failed, and left nothing on the server that we have an id for. */
function wasNeverCreated(slot: Slot): boolean {
  const create = slot.pendingCreate as Write | undefined;
  if (!create?.failed || isOnServer(slot.layers)) return false;
  return !create.progress.mayHaveArrived || create.handler?.hasFromResult !== false;
}

/** An entity's other writes, up to where its id is created again. An action on its way stays: it may be an undelete. */
function writesEndingWith(deletion: Write, slot: Slot): Write[] {
  const writes = slot.writes as Write[];
  const rebirth = writes.findIndex((other) => other.kind === "create" && deletion.precedes(other));
  return writes
    .slice(0, rebirth < 0 ? undefined : rebirth)
    .filter((other) => other !== deletion && other.isUsable && (other.failed || !other.action));
}
