// Writes that end at their turn with no request, because their entities are not on the server and won't be.
import type { Id } from "./events";
import { confirmDeletion, dropPart, end, expectCallbacks, fail, type Moment } from "./outcomes";
import { changesTo, isFailed, type State, type Write } from "./state";

/** Whether its create has ended unconfirmed, and is not being tried again. */
const isUncreated = (state: State, id: Id) =>
  state.about(id).isUncreated && !state.writesOf(id).some(({ input }) => input);

/** A fetch may show that a create got through after all. A tab may not have heard of that yet, or have lost it. */
const mayBeUnseen = ({ state, round }: Moment, id: Id) => round.lossy || state.about(id).fetchedInRound >= round.number;

/** An id that the app chose may yet come to exist, so a write that merely mentions one is left to the server. */
function neededIds({ rules }: Moment, { parts, input, whole }: Write): Id[] {
  if (whole && rules.ids === "client") return [];
  const folders = [input?.folderId, ...parts.map(([, changes]) => changes.folderId)];
  return [
    ...(input ? [] : parts.map(([id]) => id)),
    ...(rules.ids === "server" ? folders.filter((id) => id != null) : []),
  ];
}

export function mustStayUnsent(moment: Moment, write: Write) {
  const { state, rules } = moment;
  if (write.mutation === "remove" && rules.ids === "client") return false;
  return neededIds(moment, write).some((id) => isUncreated(state, id) && state.about(id).fetchedInRound === Infinity);
}

export function knowsOfDelete({ state, round, either }: Moment, id: Id) {
  const { wasDeleted, isDeleted } = state.about(id);
  return (isDeleted && !round.lossy) || (wasDeleted && either());
}

export const isGone = (moment: Moment, id: Id) => {
  const { state, either } = moment;
  if (knowsOfDelete(moment, id) && !state.writesOf(id).some(({ input }) => input)) return true;
  return isUncreated(state, id) && mayBeUnseen(moment, id) && (state.about(id).fetchedInRound === Infinity || either());
};

/** Returns how the write may end now, if it may. Nothing shows when it does, so the model tries each moment. */
export function unsentEnding(moment: Moment, write: Write) {
  const { state } = moment;
  const [[id]] = write.parts;
  const isMissing = neededIds(moment, write).some((id) => isUncreated(state, id) && mayBeUnseen(moment, id));
  if (write.mutation === "remove") {
    const hasFailedCreate = state.writesOf(id).some((other) => other.input && isFailed(other));
    return isMissing || (hasFailedCreate && mayBeUnseen(moment, id)) ? confirmUnsent : undefined;
  }
  if (isMissing) return failUnsent;
  return !write.input && !write.whole && write.parts.some(([id]) => state.about(id).wasDeleted)
    ? dropDeleted
    : undefined;
}

function confirmUnsent(moment: Moment, write: Write) {
  end(moment, write, "needless");
  expectCallbacks(moment, write, false);
  confirmDeletion(moment, write);
  moment.state.learn(write.parts[0][0], { rolledBack: [false] });
}

const failUnsent = (moment: Moment, write: Write) => fail(moment, write, "unsent");

/** Whether a save raced its entity's delete, and the tab that had that confirmed is gone. The next finds a tombstone. */
function mayNotKnowWhy({ state, round }: Moment, save: Write, id: Id) {
  return [...state.ended.values()].some(({ how, write, tab, round: confirmedIn }) => {
    const isItsDelete = how === "confirmed" && write.mutation === "remove" && changesTo(write, id);
    return isItsDelete && save.round === confirmedIn && round.deaths.has(tab);
  });
}

function dropDeleted(moment: Moment, write: Write) {
  if (write.parts.some(([id]) => mayNotKnowWhy(moment, write, id)) && moment.either()) return failUnsent(moment, write);
  for (const [id] of write.parts) if (moment.state.about(id).wasDeleted) dropPart(moment, write, id, "discarded");
}
