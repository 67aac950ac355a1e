import { runInAction } from "mobx";
import type { AnyEntity } from "../entities/entity.js";
import { trackedFields } from "../entities/hydration.js";
import { type Slot, slotOf } from "../entities/identity-map.js";
import { enter } from "../entities/lifecycle.js";
import { handOverEdits } from "../entities/rename.js";
import { trackerOf } from "../entities/tracker.js";
import { inOrder } from "../outbox/queue.js";
import type { Part, Write } from "../outbox/write.js";
import { fail } from "../values/errors.js";
import type { Definition } from "./definition.js";
import { outboxOf, prepareWrite, save } from "./save.js";

/** The slot to save an instance through. The library's own instances save nothing, and give `undefined`. */
export function slotToSave(entity: AnyEntity): Slot | undefined {
  const tracker = trackerOf(entity) ?? fail("Only entities can be saved, and this value is none.");
  if (tracker.role === "loose") {
    fail(`This ${entity.constructor.name} was made with \`new\`. Get it from a query, or from a CreateMutation.`);
  }
  const slot = slotOf(tracker);
  if (tracker.role !== "live" || slot?.tracker !== tracker || !tracker.started || slot.current.cleared)
    return undefined;
  if (slot.current.left) enter(slot.current);
  if (slot.mergedInto) handOverEdits(tracker);
  return slot.current;
}

/**
 * Saves the entities' edits as one write. Gives `undefined` if there is nothing to save. The edits of a deleted entity
 * stay unsaved: sent after the delete, they could bring the row back.
 */
export function saveEdits(definition: Definition, entities: readonly AnyEntity[]): Write | undefined {
  return runInAction(() => {
    const parts = new Map<Slot, Part>();
    const absorbed: [Write, Slot][] = [];
    for (const slot of new Set(entities.flatMap((entity) => slotToSave(entity) ?? []))) {
      const part = slot.visible && partFor(definition, slot, absorbed);
      if (part) parts.set(slot, part);
    }
    const [first] = parts.keys();
    if (!first) return undefined;

    const write = prepareWrite(definition, first.map, parts);
    const outbox = outboxOf(write);
    save(write);
    if (!outbox.queue.has(write)) return undefined;
    for (const { tracker } of parts.keys()) if (!tracker!.unsavedFields.length) outbox.registry.edited.delete(tracker!);
    for (const [earlier, slot] of absorbed) {
      if (!outbox.queue.has(earlier)) continue;
      if (earlier.parts.size > 1) outbox.release(earlier, slot);
      else outbox.ledger.decide(() => outbox.settlement.merge(earlier, write));
    }
    return write;
  });
}

/** An entity's share of a new write. `absorbed` gets the earlier writes whose changes it takes over. */
function partFor(definition: Definition, slot: Slot, absorbed: [Write, Slot][]): Part | undefined {
  const tracker = slot.tracker!;
  const fields = fieldsOf(definition, slot);
  const outbox = outboxOf(slot);
  const writes = slot.writes as Write[];
  const isOwn = (write: Write): boolean =>
    write.parts.has(slot) && outbox.handlerOf(write)?.mutation === definition.mutation;
  const isAbsorbed = (write: Write): boolean => write.failed && !write.isInConflict && isOwn(write);
  const earlier = outbox.queue.triedFor(slot).filter(isAbsorbed).sort(inOrder);
  const edited = tracker.unsavedFields.filter((field) => fields.includes(field));

  if (!edited.length && !earlier.length) {
    const isCarried = (field: string): boolean =>
      writes.some((write) => field in write.changesTo(slot) && isOwn(write));
    if (tracker.dirtyFields.every((field) => !fields.includes(field) || isCarried(field))) return undefined;
  }
  // Such a write is a change from `previous`, and its strategy decides which earlier writes it can take over.
  if (definition.options.conflictStrategy) {
    return { changes: tracker.currentValues(edited), previous: tracker.baseValues(edited) };
  }
  const last = definition.options.coalesce && writes.findLast(isOwn);
  if (last && canAbsorb(last)) earlier.push(last);

  const names = [...new Set([...earlier.flatMap((write) => Object.keys(write.changesTo(slot))), ...edited])];
  const part = { changes: tracker.savedValues(names), previous: tracker.savedValues(names) };
  Object.assign(part.changes, tracker.currentValues(edited));
  for (const write of earlier.reverse()) {
    Object.assign(part.previous, write.parts.get(slot)!.previous);
    absorbed.push([write, slot]);
  }
  return part;
}

/**
 * The new write takes the last one's place under a key of its own, so if another tab does send the last one at this
 * very moment, the server can't drop the new changes as a repeat.
 */
function canAbsorb(last: Write): boolean {
  return last.progress.attempts === 0 && last.status === "queued" && outboxOf(last).queue.writes.at(-1) === last;
}

function fieldsOf({ options }: Definition, { entity, map }: Slot): readonly string[] {
  const tracked = trackedFields(entity!);
  const unknown = options.fields?.find((field) => !tracked.includes(field));
  if (unknown !== undefined) fail(`\`fields\` names ${map.name}.${unknown}, which is not an observable field.`);
  const { merge = {} } = (options.conflictStrategy?.(outboxOf({ map })) ?? {}) as { merge?: object };
  const stray = Object.keys(merge).find((field) => !tracked.includes(field));
  if (stray !== undefined) fail(`\`merge\` names ${map.name}.${stray}, which is not an observable field.`);
  return options.fields ?? tracked;
}
