import type { Answered, Fields, Id, Mutation, Round } from "./events";
import { hear, hearConfirmed } from "./server-values";
import { ANY_TAB, changesTo, type Ending, isFailed, needs, type State, tableOf, without, type Write } from "./state";
import { hasWaited, mayHaveWaited, noteOrigin } from "./waiting";

/** An unclear write is tried five more times, over about a minute. */
const UNCLEAR_RETRIES = 5;
const UNCLEAR_MS = 40_000;

/** The options of the app that the model has to know. */
export interface Rules {
  strategies: Record<Mutation, "rollback" | "keep">;
  coalesce: boolean;
  fromResult: boolean;
  wholeEntity: boolean;
  concurrency: number;
  ids: "client" | "server";
}

/** The circumstances of one event. */
export interface Moment {
  state: State;
  rules: Rules;
  round: Round;
  tab: string;
  /** Another tab has done something in this round, which this one may not have heard of. */
  isRace: boolean;
  /** For a choice that the contract leaves to the library. The model is tried with both answers. */
  either(): boolean;
}

export function end({ state, tab, round }: Moment, write: Write, how: Ending["how"], isRejected?: boolean) {
  state.writes = state.writes.filter((other) => other !== write);
  state.ended.set(write.name, { how, write, tab, round: round.number, isRejected });
}

/** Whether a tab may not know how another tab ended this write. */
export const isUnshared = (round: Round, name: string) => round.unshared || round.answeredAway.has(name);

/** Takes one entity out of a write. An action can't do without any. */
export function dropPart(moment: Moment, write: Write, id: Id, how: "replaced" | "discarded") {
  if (write.parts.length === 1 || write.whole) return end(moment, write, how);
  write.parts = write.parts.filter(([other]) => other !== id);
  write.mayChangeId = true;
}

export function answered(moment: Moment, answer: Answered) {
  const { state } = moment;
  const { status, openTabs } = answer;
  const write = state.write(answer.write);
  if (status === 401) state.isHeld = true;
  const isWait = status === "none" || status === 401 || status === 503;
  if (!write) return isWait ? undefined : crossed(moment, answer);
  write.isOut = false;
  noteOrigin(moment, write, openTabs);
  if (status === 200 || (status === 404 && isDeletedAlready(moment, write))) return confirm(moment, write, answer);
  // A tab that dies may take this answer along, and only a later round may show whether it did.
  const waited = write.waited !== "yes" && moment.round.deaths.has(moment.tab) ? "maybe" : "yes";
  const isUnclear = status === "garbled" || (status === 500 && hasWaited(moment, write));
  if (isWait || (isUnclear && !isLastTry(moment, write, answer))) Object.assign(write, { isPaused: true, waited });
  else fail(moment, write, status, openTabs);
}

function isDeletedAlready(moment: Moment, write: Write) {
  if (write.mutation !== "remove") return false;
  return write.wasCutOff || hasWaited(moment, write) || (write.mayBeInterrupted && moment.either());
}

function isLastTry({ either }: Moment, write: Write, { clock }: Answered) {
  const earlier = write.unclear;
  write.unclear = [...earlier, clock];
  if (earlier.length < UNCLEAR_RETRIES) return false;
  const [first] = earlier;
  return (first.jumps !== clock.jumps || clock.now - first.now >= UNCLEAR_MS) && either();
}

/** The answer to a write that another tab has ended meanwhile. The sender may act on it, and tell the others. */
function crossed(moment: Moment, answer: Answered) {
  const { state, rules } = moment;
  const ending = state.ended.get(answer.write);
  if (!ending) return;
  const { write } = ending;
  if (ending.how === "discarded" || ending.how === "replaced") {
    const outcome = { write: write.name, failed: answer.status !== 200, watchers: [...write.origins, moment.tab] };
    state.outcomes = [...state.outcomes, { ...outcome, mayRepeat: false, isOptional: true }];
  }
  const how = answer.status !== 200 ? "rolled back" : ending.how;
  state.ended.set(write.name, { ...ending, how, isRejected: undefined });
  if (write.input && answer.status === 200 && moment.either()) rename(state, write.parts[0][0], answer.body.id);
  for (const [shownId, changes] of write.parts) {
    const id = write.input && answer.body ? answer.body.id : state.real(shownId);
    state.learn(id, { table: tableOf(write, id), rolledBack: [true, false] });
    if (answer.status === 200) hearResult(moment, id, newsOf(rules, write, id, changes, answer), answer);
  }
}

/** Tabs that share no outcomes repeat each other's writes, and no client can tell a replayed result from a new one. */
function hearResult(moment: Moment, id: Id, news: Fields, { write, version }: Answered) {
  const { state, round } = moment;
  const mayBeReplayed = isUnshared(round, write);
  const { floor, isDeleted } = state.about(id);
  const mayRevive = mayBeReplayed && isDeleted && "id" in news;
  const all = mayRevive ? { ...news, listed: true } : news;
  if (mayBeReplayed) state.learn(id, { floor: without(floor, all), isDeleted: isDeleted && !mayRevive });
  hear(moment, id, all, version);
}

function newsOf(rules: Rules, { mutation }: Write, id: Id, changes: Fields, { body }: Answered): Fields {
  if (mutation === "remove") return { listed: false };
  if (mutation === "create") return { ...body, listed: true };
  return rules.fromResult && mutation !== "action" ? [body].flat().find((row) => row.id === id) : changes;
}

function confirm(moment: Moment, write: Write, answer: Answered) {
  const { state, rules, round } = moment;
  if (write.input) rename(state, write.parts[0][0], answer.body.id);
  end(moment, write, "confirmed");
  expectCallbacks(moment, write, false, answer.openTabs);
  for (const [id, changes] of write.parts) {
    const news = newsOf(rules, write, id, changes, answer) ?? changes;
    const saved = write.input || write.mutation === "remove" ? news : changes;
    // A create's replayed record doesn't undo what was saved meanwhile in the row that a fetch had shown.
    const { floor, wasDeleted } = state.about(id);
    const newer = write.input && !wasDeleted ? Object.entries(floor).filter(([, since]) => since > answer.version) : [];
    hearResult(moment, id, news, answer);
    hearConfirmed(moment, id, without(saved, Object.fromEntries(newer)), answer.version);
    const isDeleted = !write.input && (state.about(id).isDeleted || write.mutation === "remove");
    state.learn(id, { table: tableOf(write, id), confirmedInRound: round.number, rolledBack: [false], isDeleted });
    if (isDeleted) state.learn(id, { wasDeleted: true });
    if (write.input) state.learn(id, { wasDeleted: false, isUncreated: false, mayBeForgotten: false });
    outdateEarlier(state, write, id, changes);
  }
  if (write.mutation === "remove") confirmDeletion(moment, write);
}

function dropFields(write: Write, id: Id, fields: Fields) {
  write.parts = write.parts.map(([part, old]) => [part, part === id ? without(old, fields) : old]);
}

/** Neither showing nor retrying an earlier write may undo a confirmed one. What it sends changes, and so may its id. */
function outdateEarlier(state: State, write: Write, id: Id, changes: Fields) {
  const isPassed = (other: Write) => other.rank < write.rank && other.parts.some(([part]) => state.real(part) === id);
  const outdated = (other: Write) =>
    other.input || other.whole || other.mutation === "remove" ? {} : { mayChangeId: true, surroundings: [] };
  for (const other of state.writes.filter(isPassed)) {
    Object.assign(other, outdated(other));
    if (other.whole && !isFailed(other)) other.passedIn = [...(other.passedIn ?? []), [id, changes]];
    else dropFields(other, id, changes);
  }
  for (const [name, ending] of state.ended) {
    if (ending.how !== "rolled back" || !isPassed(ending.write)) continue;
    const savedSince = [...(ending.savedSince ?? []), [id, changes] as [Id, Fields]];
    state.ended.set(name, { ...ending, savedSince, write: { ...ending.write, ...outdated(ending.write) } });
  }
}

/** An entity's other writes end with it, except for an action that is on its way. */
export function confirmDeletion(moment: Moment, deletion: Write) {
  const { state } = moment;
  const [[id]] = deletion.parts;
  const writes = state.writesOf(id);
  const rebirth = writes.findIndex((other) => other.input && other.turnRank > deletion.turnRank);
  for (const other of writes.slice(0, rebirth < 0 ? undefined : rebirth)) {
    if (other.whole && !isFailed(other)) continue;
    dropPart(moment, other, id, "discarded");
    if (other.input) state.learn(id, { isUncreated: true });
  }
  // An action stays behind a delete, but not when the create that it waited for has ended with that.
  const create = writes.find((other) => other.input && !state.write(other.name));
  if (create && rebirth < 0) failDependents(moment, create);
}

function rename(state: State, temporary: Id, id: Id) {
  if (temporary === id) return;
  state.realIds = new Map(state.realIds).set(temporary, id);
  state.known.delete(temporary);
  for (const write of state.writes) {
    write.mayChangeId ||=
      write.origins.length > 1 && needs(write, temporary) && (!changesTo(write, temporary) || Boolean(write.whole));
    write.parts = state.partsWithRealIds(write.parts);
    write.whole &&= state.partsWithRealIds(write.whole);
    write.input &&= state.withRealIds(write.input);
  }
  // A second row that the user has deleted took its unsaved edits along.
  if (state.about(id).isDeleted) state.edits = state.edits.filter((edit) => edit.id !== id);
  const [ofTwin, others] = [state.edits.filter((edit) => edit.id === id), state.edits.filter((edit) => edit.id !== id)];
  state.edits = [...others, ...ofTwin].map((edit) => ({ ...edit, id: state.real(edit.id) }));
}

/** Callbacks run in the tab that saved the write if it is open, else in the sender. A retry may count as a save. */
export function expectCallbacks({ state, tab, round }: Moment, write: Write, failed: boolean, openTabs?: string[]) {
  const watchers = write.origins.flatMap((origin) => {
    if (tab === ANY_TAB) return [tab];
    if (openTabs && !openTabs.includes(origin)) return [tab];
    return openTabs && !round.deaths.has(origin) && !round.away.has(origin) ? [origin] : [origin, tab];
  });
  // A write that fails with its create shares that outcome's fate.
  const mayRepeat = round.answeredAway.has(write.name) || (write.failure === "unsent" && round.answeredAway.size > 0);
  state.outcomes = [...state.outcomes, { write: write.name, failed, watchers, mayRepeat }];
}

export function fail(moment: Moment, write: Write, failure: Write["failure"], openTabs?: string[]) {
  const { state, rules, tab, round } = moment;
  const hadFailed = isFailed(write);
  write.hasTwoFailures =
    isUnshared(round, write.name) && (write.hasTwoFailures || write.failedIn?.round === round.number);
  Object.assign(write, { failure, failedIn: { tab, round: round.number }, hadTurn: false, isPaused: false });
  for (const [id, fields] of write.passedIn ?? []) dropFields(write, id, fields);
  if (!hadFailed) expectCallbacks(moment, write, true, openTabs);
  if (rules.strategies[write.mutation] === "keep") return void (write.waited = "yes");
  // The sender also lists a write of another tab, until that tab has heard how it ended.
  const mayNotHear = (origin: string) => origin !== tab && (round.deaths.has(origin) || round.away.has(origin));
  const isOpen = write.waited === "maybe" || write.origins.some(mayNotHear) || isUnshared(round, write.name);
  end(moment, write, "rolled back", write.waited === "yes" || (isOpen ? undefined : false));
  for (const [id] of write.parts) state.learn(id, { rolledBack: [true] });
  if (write.input) {
    const [[id]] = write.parts;
    const { fetchedInRound } = state.about(id);
    if (fetchedInRound === Infinity) state.learn(id, { mayBeForgotten: true });
    // The fetch that brings it back may cross the news of the refusal.
    else if (fetchedInRound === round.number) state.learn(id, { rolledBack: [true, false] });
  }
  failDependents(moment, write, openTabs);
}

/** A create that ends unconfirmed takes the writes that need it along, unless a fetch has shown that it got through. */
export function failDependents(moment: Moment, create: Write, openTabs?: string[]) {
  const { state } = moment;
  const [[id]] = create.parts;
  if (!create.input) return;
  state.learn(id, { isUncreated: true });
  if (state.about(id).fetchedInRound < Infinity && moment.either()) return;
  for (const write of state.writes.filter((other) => needs(other, id))) {
    if (!state.write(write.name) || isFailed(write)) continue;
    if (create.waited === "yes" && state.ended.get(create.name)?.how === "rolled back") write.waited = "yes";
    else if (create.waited !== "no") mayHaveWaited(write);
    fail(moment, write, "unsent", openTabs);
  }
}
