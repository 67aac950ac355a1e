// A conflict as the app sees it, and its answer.
import { runInAction } from "mobx";
import { changesOf, type Conflict } from "../entities/pending-write.js";
import { same } from "./same.js";
import { serverValuesUnder } from "../mutations/write-handler.js";
import type { Outbox } from "../outbox/outbox.js";
import { without } from "../outbox/outcomes.js";
import type { Write } from "../outbox/write.js";
import { fail } from "../values/errors.js";
import { type Fields, filterFields, isEmpty, isObject, kindOf } from "../values/kinds.js";
import { revive, snapshot } from "../values/snapshot.js";
import { isOfSameMutation } from "./absorb.js";
import { changesField } from "./chain.js";
import { startOf } from "./compare.js";
import { partOf, revise, withValues } from "./revise.js";
import { requireStorable, type Versions } from "./strategy.js";

type Disputed = Record<string, Versions>;

export function conflictOf(outbox: Outbox, failed: Write): Conflict {
  const slot = failed.slots[0]!;
  const { deleted } = failed.progress.merge!.conflict!;
  const fields = deleted ? {} : disputedIn(outbox, failed);
  const resolve = (answer: unknown): void => {
    // A second click may have come first, or another tab. That may have left the same dispute to another write.
    const write = slot.writes.find(({ isInConflict }) => isInConflict) as Write | undefined;
    if (!write || outbox.registry.disposed) return;
    if (!write.isUsable) fail("A newer release of the app has taken over this write. Reload, and answer there.");
    const isAboutIt = deleted || Object.keys(fields).every((field) => changesField(write, slot, field));
    if (deleted !== write.progress.merge!.conflict!.deleted || !isAboutIt) return;
    runInAction(() =>
      outbox.ledger.decide(() =>
        deleted ? acceptDelete(outbox, write, answer) : settle(outbox, write, fields, answer),
      ),
    );
  };
  return { fields: revive(fields), deleted, resolve };
}

function disputedIn(outbox: Outbox, write: Write): Disputed {
  const slot = write.slots[0]!;
  const theirs = serverValuesUnder(write);
  const versionsOf = (field: string): Versions => ({
    base: startOf(outbox, write, slot, field, theirs[field]).base,
    mine: slot.tracker!.savedValues([field])[field],
    theirs: theirs[field],
  });
  const noted = write.progress.merge!.conflict!.fields;
  // The app's `migrate` may have renamed them since.
  const names = noted.every((field) => field in theirs)
    ? noted
    : Object.keys(theirs).filter((field) => !same(versionsOf(field).base, theirs[field]));
  return Object.fromEntries(names.map((field) => [field, versionsOf(field)]));
}

function acceptDelete(outbox: Outbox, write: Write, answer: unknown): void {
  const slot = write.slots[0]!;
  if (answer !== "theirs") {
    fail(
      `The server has deleted this ${write.entityName}, so the only answer is "theirs". Copy the work to a new one first.`,
    );
  }
  for (const each of [...slot.writes].reverse()) each.release(slot);
  slot.tracker!.dropEdits();
}

/** The write in conflict takes the answer, with what the user saw of the server as its base. */
function settle(outbox: Outbox, write: Write, disputed: Disputed, answer: unknown): void {
  const slot = write.slots[0]!;
  const values = valuesFor(answer, disputed, write);
  const fields = Object.keys(values);
  requireStorable(outbox, write, values);

  for (const field of fields) supersedeRejected(outbox, write, field, disputed[field]!.theirs);
  const previous = Object.fromEntries(fields.map((field) => [field, disputed[field]!.theirs]));
  const rest = without(partOf(write, slot), fields);
  revise(outbox, write, slot, answer === "theirs" ? rest : withValues(rest, { changes: values, previous }));
  const valuesIn = (other: Write): Fields =>
    answer === "mine" ? filterFields(values, (field) => writesBeforeAction(write, field).includes(other)) : values;
  for (const other of slot.writes as Write[]) if (other !== write) giveWay(outbox, other, write, valuesIn(other));

  if (isEmpty(write.changesTo(slot)) && outbox.handlerOf(write)) outbox.settlement.confirm(write, undefined);
  else outbox.retry(write);
}

/** The user has seen the changes of the rejected writes that this one was made on, so the answer goes for those too. */
function supersedeRejected(outbox: Outbox, write: Write, field: string, theirs: unknown): void {
  const slot = write.slots[0]!;
  for (const earlier of startOf(outbox, write, slot, field, theirs).builtOn) {
    if (earlier.status !== "rejected" || earlier.action || !earlier.isUsable) continue;
    const part = partOf(earlier, slot);
    revise(outbox, earlier, slot, { ...part, superseded: [...(part.superseded ?? []), field] });
  }
}

/** Takes the answered fields out of another write of the entity. One that is sent as it is gets the answer instead. */
function giveWay(outbox: Outbox, other: Write, answered: Write, values: Fields): void {
  const slot = answered.slots[0]!;
  const fields = Object.keys(values).filter((field) => changesField(other, slot, field));
  if (!fields.length || !other.isUsable) return;
  const part = partOf(other, slot);
  if (other.failed || outbox.handlerOf(other)?.hasConflictStrategy) revise(outbox, other, slot, without(part, fields));
  else {
    const changes = Object.fromEntries(fields.map((field) => [field, values[field]]));
    revise(outbox, other, slot, withValues(part, { changes }));
  }
  if (isEmpty(other.changesTo(slot)) && isOfSameMutation(outbox, other, answered))
    outbox.settlement.merge(other, answered);
}

/**
 * The writes that "mine" stands for in a field. An action that waits behind the conflict will be sent whole, so the
 * server adds its effect: that action and the writes on top of it stay as they are.
 */
function writesBeforeAction(inConflict: Write, field: string): Write[] {
  const slot = inConflict.slots[0]!;
  const writes = slot.writes as Write[];
  const action = writes.find((other) => other.action && inConflict.precedes(other) && changesField(other, slot, field));
  return action ? writes.slice(0, writes.indexOf(action)) : writes;
}

function valuesFor(answer: unknown, disputed: Disputed, write: Write): Fields {
  const slot = write.slots[0]!;
  const names = Object.keys(disputed);
  const mine = (field: string): unknown => changesOf(writesBeforeAction(write, field), slot)[field];
  if (answer === "mine") return Object.fromEntries(names.map((field) => [field, mine(field)]));
  if (answer === "theirs") return Object.fromEntries(names.map((field) => [field, disputed[field]!.theirs]));
  const choices = `"mine", "theirs", or an object with values for the fields in dispute: ${names.join(", ")}`;
  if (!isObject(answer) || kindOf(answer) !== "object" || isEmpty(answer as Fields))
    fail(`\`resolve\` takes ${choices}.`);
  const stray = Object.keys(answer).find((field) => !names.includes(field));
  if (stray !== undefined) fail(`${slot.map.name}.${stray} is not in dispute. \`resolve\` takes ${choices}.`);
  return snapshot(answer as Fields);
}
