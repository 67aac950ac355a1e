import { demand, text } from "../../model/state";
import { type Change, type History, isInDoubt } from "./history";
import { type Field, sameWords, type Value } from "./words";

export interface Conflict {
  deleted: boolean;
  fields: Partial<Record<Field, { base: Value; mine: Value; theirs: Value }>>;
}

type Where = { device: string; tab: string; note: string };

/** A conflict tells the truth about the server, and is never with the device's own earlier work. */
export function checkConflict(history: History, where: Where, { deleted, fields }: Conflict) {
  const { tab, note } = where;
  const changes = history.changesOf(note);
  if (deleted) return demand(!history.row(note), () => `${tab} says that ${note} is deleted, and it is not.`);

  demand(Object.keys(fields).length > 0, () => `${tab} has a conflict in ${note} with no field in dispute.`);
  for (const [field, dispute] of Object.entries(fields) as [Field, Conflict["fields"]["body"] & {}][]) {
    const about = `${tab}'s conflict in the ${field} of ${note}, ${text(dispute)},`;
    const isTrue = changes.some(({ after }) => sameWords(after?.[field], dispute.theirs));
    demand(isTrue, () => `${about} shows as theirs what the server never had.`);
    demand(
      history.tabsCrossed(where, field) || unseen(history, where, field).some((change) => isForeign(change, field)),
      () => `${about} is with its own device.`,
    );
    const { sends, unsentAttempts } = history.at(where);
    demand(
      field !== "tags" || sends.some(isInDoubt) || unsentAttempts.length > 0,
      () => `${about} could have been merged.`,
    );
  }

  function isForeign({ send, before, after }: Change, field: Field) {
    if (!send || text(before?.[field]) === text(after?.[field])) return false;
    if (send.device !== where.device) return true;
    // Its own request, with no answer, is a stranger's if the server altered it or the user has given it up.
    const wasAltered = Object.entries(send.body!).some(([name, value]) => text(value) !== text(after?.[name as Field]));
    const wasGivenUp = history.at(where).decisions.some(({ givesUp, time }) => givesUp.length && time > send.time);
    return isInDoubt(send) && (wasAltered || wasGivenUp);
  }
}

/** The server's changes since the oldest value that an unsettled edit of the field began from. */
function unseen(history: History, where: Where, field: Field) {
  const changes = history.changesOf(where.note);
  const edits = history.at(where).edits.filter((edit) => edit.field === field && edit.save && !edit.save.isSettled);
  // The other device may later come to the same words, by removing the same one.
  const starts = edits.map(({ saw, time }) =>
    changes.findIndex(({ after, send }) => after && sameWords(after[field], saw) && !(send && send.time > time)),
  );
  // A later edit may have begun from an earlier one, which the server never had.
  return changes.slice(1 + Math.min(...starts.filter((start, index) => start >= 0 || index === 0)));
}
