import { runInAction } from "mobx";
import { type IdentityMap, type Slot, slotOf } from "../entities/identity-map.js";
import { registryOf } from "../entities/registry.js";
import type { Outbox } from "../outbox/outbox.js";
import { type Action, type Part, Write } from "../outbox/write.js";
import { equal } from "../values/equal.js";
import { fail } from "../values/errors.js";
import { type Fields, filterFields, isEmpty } from "../values/kinds.js";
import { hasNodeEnv, type Process } from "../values/warnings.js";
import type { Definition } from "./definition.js";
import { directoryOf } from "./directory.js";
import { warnIfAwaitedByMutationFn } from "./mistakes.js";
import { WriteHandler } from "./write-handler.js";

declare const process: Process;

export function outboxOf({ map }: Pick<Write, "map">): Outbox {
  return directoryOf(registryOf(map)).outbox;
}

/** Makes a write, with all that it needs to be found and sent after a reload. It is not saved yet. */
export function prepareWrite(definition: Definition, map: IdentityMap, parts: Map<Slot, Part>, action?: Action): Write {
  const { kind, options, holder } = definition;
  const directory = directoryOf(registryOf(map));
  const write = new Write(directory.outbox, kind === "action" ? "batch" : kind, map.name);
  write.action = action;
  write.parts = parts;
  write.persist = options.persist !== false;
  write.handler = new WriteHandler(directory, definition, write);
  write.scope = write.handler.settings.scope?.id;
  const { durable } = directory.outbox.journal;
  // These are looked up by their names in their entity's copy, with no persister too.
  if (!durable && !action && !options.conflictStrategy) return write;

  if (kind !== "update" && kind !== "delete") write.holder = slotOf(holder)?.current;
  write.name = directory.nameOf(definition);
  if (write.name === undefined && write.persist && durable) {
    fail(
      `This ${kind} of ${map.name} could not be found again after a reload: neither its entity nor the root store ` +
        "holds it in a property. Give the mutation a `name`.",
    );
  }
  return write;
}

/** Saves a write: shows it, runs `onMutate`, and hands it to the outbox. If it throws, the edits stay, unsaved. */
export function save(write: Write): void {
  const outbox = outboxOf(write);
  runInAction(() => {
    outbox.admit(write);
    outbox.queue.add(write);
    const handler = write.handler as WriteHandler;
    if (handler.definition.options.onMutate) runOnMutate(write, handler);
    if (outbox.queue.has(write)) outbox.commit(write);
  });
}

function runOnMutate(write: Write, handler: WriteHandler): void {
  const { slots } = write;
  const before = slots.map(unsavedEdits);
  outboxOf(write).preparations.run(write, () => handler.saved());
  const edits = slots.map((slot, index) => {
    const after = unsavedEdits(slot);
    return filterFields(after, (field) => !(field in before[index]!) || !equal(after[field], before[index]![field]));
  });
  if (!edits.every(isEmpty)) joinEdits(write, edits);
}

function unsavedEdits(slot: Slot): Fields {
  const tracker = slot.entity && slot.tracker;
  return tracker?.currentValues(tracker.unsavedFields) ?? {};
}

function joinEdits(write: Write, edits: Fields[]): void {
  const { slots } = write;
  const outbox = outboxOf(write);
  outbox.queue.edit(write, () => {
    slots.forEach((slot, index) => {
      const part = write.parts.get(slot)!;
      part.previous = { ...slot.tracker!.savedValues(Object.keys(edits[index]!)), ...part.previous };
      part.changes = { ...part.changes, ...edits[index] };
    });
  });
  try {
    if (write.persist) outbox.journal.check(write);
  } catch (error) {
    outbox.remove(write, false);
    if (write.kind !== "create") for (const slot of slots) slot.tracker!.show(write.changesTo(slot));
    throw error;
  }
}

/** What `mutateAsync` returns. A save that throws rejects it. */
export async function outcomeOf(saving: () => Write | undefined): Promise<unknown> {
  const write = saving();
  if (!write) return undefined;
  const { preparations, traffic } = outboxOf(write);
  preparations.awaited(write);
  if (hasNodeEnv && process.env.NODE_ENV !== "production") warnIfAwaitedByMutationFn(write, traffic.inFlight);
  return await write.outcome();
}
