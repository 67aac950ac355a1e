import type { Event, Fields, Id, Mutation, Save } from "./events";
import { dropPart, end, failDependents, type Moment } from "./outcomes";
import { changesTo, demand, type Ending, isFailed, needs, text, without, type Write } from "./state";
import { isGone, knowsOfDelete } from "./unsent";
import { mayHaveWaited } from "./waiting";

type EventOf<Type> = Extract<Event, { type: Type }>;

const FIELDS: Record<Mutation, string[]> = {
  update: ["title", "tags", "folderId", "name"],
  autosave: ["body"],
  batch: ["order"],
  create: [],
  remove: [],
  action: [],
};

export function edit({ state, tab }: Moment, event: EventOf<"edit">) {
  const { field } = event;
  const id = state.real(event.id);
  const others = state.edits.filter((old) => old.tab !== tab || old.id !== id || old.field !== field);
  state.edits = [...others, { tab, id, field, value: state.withRealIds({ [field]: event.value })[field] }];
}

export function save(moment: Moment, event: EventOf<"save">) {
  const { state, tab, round } = moment;
  const { mutation, table, input } = event;
  const takesEdits = FIELDS[mutation].length > 0;
  const parts = event.ids.flatMap((shownId, index): [Id, Fields][] => {
    const id = state.real(shownId);
    const changes = takesEdits ? takeChanges(moment, event, id) : state.withRealIds(event.optimistic?.[index] ?? {});
    return changes ? [[id, changes]] : [];
  });
  demand(parts.length > 0 === (event.write !== undefined), () =>
    event.write ? `${event.write} has nothing to save.` : `A save of ${text(parts)} was skipped.`,
  );
  for (const name of event.replaced) demand(!state.write(name), () => `${event.write} may not replace ${name}.`);
  if (!event.write) return;
  const whole = event.optimistic && parts;
  for (const [id, changes] of whole ?? []) {
    state.edits = state.edits.filter((edit) => edit.tab !== tab || edit.id !== id || !(edit.field in changes));
  }
  const inherits = event.replaced.some((name) => state.ended.get(name)?.write.waited !== "no");
  const rank = ++state.saves;
  state.writes.push({
    ...{ rank, turnRank: rank, savedAt: event.time, whole, unclear: [], surroundings: [] },
    waited: event.isOffline ? "yes" : inherits ? "maybe" : "no",
    ...{ name: event.write, keys: [event.key!], mutation, table, parts, input: input && state.withRealIds(input) },
    ...{ origins: [tab], round: round.number, hadTurn: false, wasSent: false },
  });
  if (input) state.learn(parts[0][0], { table });
}

/** A save takes the edits to its fields, and the changes of its own failed writes and of a write that it coalesces. */
function takeChanges(moment: Moment, event: Save, id: Id) {
  const { state, tab } = moment;
  // Sent after the delete, a save could bring the row back. Its edits stay unsaved.
  if (isHidden(moment, id)) return undefined;
  const isLeftAlone = ({ name }: Write) => event.isOutdated && !event.replaced.includes(name);
  const own = state.writesOf(id).filter((write) => write.mutation === event.mutation && !isLeftAlone(write));
  const edited = Object.keys(state.editsOf(tab, id)).filter((field) => FIELDS[event.mutation].includes(field));
  const takenTwice = event.replaced.flatMap((name) => takenByAnotherTab(moment, name, id) ?? []);
  const failed = own.filter((write) => isKnownToHaveFailed(moment, write));
  // A field that only another mutation's write has changed is enough for a save, though that takes no change from it.
  const changedBy = (writes: Write[]) => writes.flatMap((write) => Object.keys(changesTo(write, id)!));
  const isDirty = changedBy(state.writesOf(id)).some(
    (field) => FIELDS[event.mutation].includes(field) && !changedBy(own).includes(field),
  );
  if (!edited.length && !failed.length && !takenTwice.length && !isDirty) return undefined;

  const replaced = own.filter((write) => failed.includes(write) || coalesces(moment, event, write));
  const fields = [...replaced.flatMap((write) => Object.keys(changesTo(write, id)!)), ...edited];
  const changes = Object.fromEntries(fields.map((field) => [field, state.values(tab, id, field)[0]]));
  state.edits = state.edits.filter((edit) => edit.tab !== tab || edit.id !== id || !edited.includes(edit.field));
  for (const write of replaced) dropPart(moment, write, id, "replaced");
  return Object.assign({}, ...takenTwice, changes);
}

/** A save may race the news of another tab's delete. */
function isHidden(moment: Moment, id: Id) {
  const { state, round, tab, either } = moment;
  const deletes = state.listed(id)[0] ? [] : state.writesOf(id).filter(({ mutation }) => mutation === "remove");
  const isNews = (write: Write) => write.round === round.number && write.origins.at(-1) !== tab;
  if (deletes.length) return !deletes.every(isNews) || either();
  const wasRacing = [...state.ended.values()].some(
    ({ write }) => write.mutation === "remove" && changesTo(write, id) && isNews(write),
  );
  return knowsOfDelete(moment, id) && (!wasRacing || either());
}

function isKnownToHaveFailed({ tab, round, either }: Moment, write: Write) {
  const isNews = write.failedIn?.round === round.number && write.failedIn.tab !== tab;
  return isFailed(write) && (!isNews || either());
}

/** Two tabs that save at one moment each take the write that they still show. */
function takenByAnotherTab({ state, tab, round }: Moment, name: string, id: Id) {
  const ending = state.ended.get(name);
  const isRace = ending?.how === "replaced" && ending.round === round.number && ending.tab !== tab;
  return isRace ? changesTo(ending.write, id) : undefined;
}

function coalesces({ state, rules, isRace }: Moment, event: Save, write: Write) {
  if (!rules.coalesce || write.mutation !== "autosave") return false;
  const didCoalesce = event.replaced.includes(write.name);
  if (isRace && !write.wasSent) return didCoalesce;
  if (write.wasSent || write !== state.writes.at(-1)) return false;
  return didCoalesce || !write.hadTurn;
}

export function reset(moment: Moment, event: EventOf<"reset">) {
  const { state, tab, round } = moment;
  const id = state.real(event.id);
  state.edits = state.edits.filter((edit) => edit.tab !== tab || edit.id !== id);
  for (const write of state.writesOf(id)) {
    if (isFailed(write) && (write.whole || FIELDS[write.mutation].length)) dropPart(moment, write, id, "discarded");
  }
  const mayBeUnstored = round.deaths.has(tab) || round.lossy;
  state.learn(id, { rolledBack: mayBeUnstored ? [...state.about(id).rolledBack, false] : [false] });
}

/** A confirmation changes what the entity's failed writes would send, and overrules a retry that had not heard of it. */
function isRetryOverruled({ state, round, tab, either }: Moment, write: Write) {
  const passes = ({ how, write: other, ...ending }: Ending) =>
    how === "confirmed" &&
    ending.round === round.number &&
    ending.tab !== tab &&
    other.rank > write.rank &&
    write.parts.some(([id]) => changesTo(other, state.real(id)));
  return [...state.ended.values()].some(passes) && either();
}

export function retry(moment: Moment, { write: name, key, showedFailed }: EventOf<"retry">) {
  const { state, isRace } = moment;
  const write = state.write(name);
  if (!write) return;
  if (isFailed(write)) return isRetryOverruled(moment, write) ? undefined : saveAgain(moment, write, key);
  demand(!showedFailed || (isRace && write.failedIn), () => `${name} showed as failed, which it had not.`);
  demand(
    isRace || write.mayChangeId || write.keys.includes(key),
    () => `Retrying ${name}, which had not failed, changed its id.`,
  );
  write.keys = [...write.keys, key];
  // It gives up on a request that has been out for long.
  if (write.hadTurn) mayHaveWaited(write);
  // That counts as unanswered, which holds up the writes behind it too.
  if (write.isOut) state.writes.filter(({ wasSent }) => !wasSent).forEach(mayHaveWaited);
}

function saveAgain({ tab, round, isRace }: Moment, write: Write, key: string) {
  const { name, failure, keys, wasSent, hasTwoFailures, mayChangeId } = write;
  const wasRefused = typeof failure === "number" && failure >= 400 && failure < 500;
  const isFree =
    !wasSent || hasTwoFailures || (mayChangeId && !wasRefused) || (failure === "unsent" && !write.wasCutOff);
  demand(isFree || wasRefused !== keys.includes(key), () =>
    wasRefused ? `${name} kept its id after a ${failure}.` : `${name} got a new id, and may be applied twice.`,
  );
  write.parts = write.whole ?? write.parts;
  if (!keys.includes(key))
    Object.assign(write, { mayChangeId: false, surroundings: [], wasOutdated: write.wasOutdated || mayChangeId });
  Object.assign(write, {
    // Another tab with no storage may still be trying it under the old id, and store that first.
    keys: round.unshared && isRace ? [...keys, key] : [key],
    failure: undefined,
    passedIn: undefined,
    origins: [...write.origins, tab],
    waited: "yes",
    unclear: [],
  });
}

/** A rejected write is saved again, at the end of the outbox. */
export function revive(moment: Moment, { write: name, key, time }: EventOf<"revive">) {
  const { state, round, tab } = moment;
  const ending = state.ended.get(name);
  const twin = state.write(name);
  // Two tabs have retried it at once.
  if (twin && key) Object.assign(twin, { keys: [...twin.keys, key], origins: [...twin.origins, tab] });
  if (!ending || ending.how !== "rolled back" || isRetryOverruled(moment, ending.write)) return;

  const { input, parts } = ending.write;
  const write: Write = {
    ...ending.write,
    input: input && state.withRealIds(input),
    round: round.number,
    savedAt: time,
  };
  write.parts = state.partsWithRealIds(parts);
  write.whole &&= state.partsWithRealIds(write.whole);
  if (FIELDS[write.mutation].length) {
    const existing = write.parts.filter(([id]) => !isGone(moment, id));
    // The share of an entity that may yet be created stays, and the rest of the batch with it.
    const isAwaited = ([id]: [Id, Fields]) =>
      !changesTo({ ...write, parts: existing }, id) && mayYetBeCreated(moment, id);
    if (!existing.length || write.parts.some(isAwaited))
      return demand(!key, () => `${name} was saved again, though its entity is gone.`);
    const later = state.writes.flatMap((other) => (other.rank > write.rank ? other.parts : []));
    write.parts = withoutFieldsOf(existing, [...(ending.savedSince ?? []), ...later]);
    // It now goes behind those writes, and must not send what the entity was before them.
    const isPassed = later.some(([id]) => changesTo(write, id));
    write.mayChangeId ||= isPassed || text(write.parts) !== text(parts);
  }
  demand(write.parts.length > 0 === (key !== undefined), () =>
    key ? `${name} was saved again, though all its fields were saved since.` : `Retrying ${name} did nothing.`,
  );
  if (!key) return void state.ended.set(name, { ...ending, isRejected: false });
  saveAgain(moment, write, key);
  write.turnRank = ++state.saves;
  state.ended.delete(name);
  state.writes.push(write);
}

function mayYetBeCreated({ state, rules, round, either }: Moment, id: Id) {
  if (!state.about(id).isUncreated) return false;
  if (rules.ids === "server") return true;
  const create = [...state.ended.values()].find(({ how, write }) => how === "rolled back" && write.input?.id === id);
  if (!create || create.isRejected === false) return false;
  return (create.isRejected && !round.lossy) || either();
}

function withoutFieldsOf(parts: [Id, Fields][], later: [Id, Fields][]) {
  return parts.flatMap(([id, changes]): [Id, Fields][] => {
    const rest = later.reduce((rest, [other, saved]) => (other === id ? without(rest, saved) : rest), changes);
    return Object.keys(rest).length || !Object.keys(changes).length ? [[id, rest]] : [];
  });
}

export function discard(moment: Moment, { write: name }: EventOf<"discard">) {
  const { state } = moment;
  const write = state.write(name);
  const ending = state.ended.get(name);
  if (ending) state.ended.set(name, { ...ending, isRejected: false });
  if (!write) return;
  end(moment, write, "discarded");
  for (const [id] of write.parts) state.learn(id, { rolledBack: [...state.about(id).rolledBack, false] });
  // The tab that discards runs the callbacks, so another tab's write is listed for its user to find.
  for (const other of write.input ? state.writes : []) {
    if (needs(other, write.parts[0][0]) && !other.origins.includes(moment.tab)) mayHaveWaited(other);
  }
  failDependents(moment, write);
}

/** Nothing is left, in any tab. A frozen tab no longer owes any callback. */
export function clear(moment: Moment) {
  const { state } = moment;
  for (const write of state.writes) end(moment, write, "discarded");
  for (const [name, ending] of state.ended) state.ended.set(name, { ...ending, isRejected: false });
  state.known = new Map();
  state.edits = [];
  state.storedLists = [];
  state.outcomes = state.outcomes.map((outcome) => ({ ...outcome, isOptional: true }));
  state.knownTo = {};
  state.isHeld = false;
}
