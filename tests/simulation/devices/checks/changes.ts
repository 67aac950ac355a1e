import { demand, text } from "../../model/state";
import { type Change, crossed, type Decision, type Edit, type History, isInDoubt, type Send } from "./history";
import { doubled, type Field, FIELDS, has, sameWords, without, wordsOf } from "./words";

/** A request holds only words that the server has had, or that a user saved and has not answered away. */
export function checkSend(history: History, send: Send) {
  for (const field of FIELDS) {
    for (const word of wordsOf(send.body?.[field])) {
      if (history.wasOnServer(send.note, field, word)) continue;
      const saves = history.at(send).saves.filter(({ values }) => has(values[field], word));
      demand(saves.length > 0, () => `${send.tab} sent "${word}", which nobody on its device has saved.`);
      const isWanted = saves.some((save) =>
        history.givingUp(save, field).every(({ chosen, isStored, time }) => !chosen || !isStored || time < save.time),
      );
      demand(isWanted, () => `${send.tab} sent "${word}", which an answer had given up.`);
    }
  }
}

/** An update takes out only words that its user chose to lose, and brings no word a second time. */
export function checkChange(history: History, change: Change) {
  const { note, before, after, send } = change;
  if (!before || !after || !send) return;
  const { edits, decisions } = history.at(send);
  for (const field of FIELDS) {
    const twice = doubled(after[field]);
    demand(!twice, () => `${send.tab} put "${twice}" into ${note} twice: ${text(after[field])}.`);

    for (const word of without(before[field], after[field])) {
      const isMeant =
        edits.some(({ save, removed }) => save && removed.includes(word)) ||
        decisions.some(({ theirs, chosen }) => has(theirs?.[field], word) && !has(chosen?.[field], word)) ||
        lostToOtherTab(history, send, word);
      demand(isMeant, () => `${send.tab} erased "${word}" from ${note}, though no user of its device chose to.`);
    }
    for (const word of without(after[field], before[field])) {
      const first = history.changesOf(note).find(({ after }) => has(after?.[field], word))!;
      demand(
        first === change || mayComeBack(history, send, field, word),
        () => `${send.tab} brought "${word}" back to ${note}, from which a user had removed it.`,
      );
    }
  }
}

/** A device never conflicts with itself, so of two titles that its tabs typed side by side, the later save counts. */
export function lostToOtherTab(history: History, where: { device: string; note: string }, word: string) {
  const titles = history.at(where).edits.filter(({ field, save }) => field === "title" && save);
  const typed = titles.find(({ added }) => added.includes(word));
  const isLater = ({ save }: Edit) => save!.round >= typed!.save!.round;
  return typed !== undefined && titles.some((other) => crossed(typed, other) && isLater(other));
}

/** "Mine" is the latest saved value. If two tabs' texts could not be merged, it lacks the earlier one's words. */
function lostToMine(history: History, edit: Edit, word: string) {
  const { edits, decisions } = history.at(edit);
  const { field, time } = edit;
  const dropsIt = ({ kind, chosen }: Decision) => kind === "mine" && chosen![field] && !has(chosen![field], word);
  return (
    edits.some((other) => other.field === field && other.save && crossed(edit, other)) &&
    decisions.some((decision) => decision.time > time && dropsIt(decision))
  );
}

function mayComeBack(history: History, where: { device: string; note: string }, field: Field, word: string) {
  const { decisions } = history.at(where);
  if (decisions.some(({ chosen }) => has(chosen?.[field], word))) return true;

  const changes = history.changesOf(where.note);
  return changes.some(({ send, before, after }, index) => {
    if (send?.device !== where.device || !isInDoubt(send)) return false;
    if (!without(after?.[field], before?.[field]).includes(word)) return false;
    // The device never learnt that the word had arrived. Then it was undone exactly, or the user gave that write up.
    const wasUndone = changes.slice(index + 1).some((later) => sameWords(later.after?.[field], before?.[field]));
    return wasUndone || decisions.some(({ givesUp, time }) => givesUp.includes(field) && time > send.time);
  });
}

/** At the end, each saved edit has taken effect, unless a user gave it up or wrote over it. */
export function checkArrivals(history: History) {
  for (const edit of history.edits) {
    const { note, field, save, tab, device } = edit;
    if (!save?.isStored || history.givingUp(save, field).length) continue;
    const last = history.changesOf(note).at(-1);
    if (last && !last.after && history.at(edit).decisions.some(({ kind }) => kind === "delete")) continue;

    for (const word of edit.added) {
      const isOverwritten = history.at(edit).edits.some(({ save, removed }) => save && removed.includes(word));
      demand(
        isOverwritten ||
          lostToOtherTab(history, edit, word) ||
          lostToMine(history, edit, word) ||
          history.wasOnServer(note, field, word),
        () => `"${word}", which ${tab} of ${device} saved in ${note}, never reached the server.`,
      );
    }
    for (const word of edit.removed) {
      demand(
        !has(last?.after?.[field], word) ||
          wasBroughtBack(history, edit, word) ||
          wasRetriedBeforeSave(history, edit, word),
        () => `"${word}", which ${tab} of ${device} removed from ${note}, is still on the server.`,
      );
    }
  }
}

/** An unsaved removal ends when the word's write rolls back. The user's retry then shows the word, and the save has it. */
function wasRetriedBeforeSave(history: History, edit: Edit, word: string) {
  const { save, field } = edit;
  const between = history.at(edit).decisions.filter(({ time }) => edit.time < time && time < save!.time);
  const hasHappened = (wanted: Decision["kind"]) => between.some(({ kind }) => kind === wanted);
  return has(save!.values[field], word) && hasHappened("refusal") && hasHappened("retry");
}

function wasBroughtBack(history: History, { note, field, device }: Edit, word: string) {
  const arrivals = history
    .changesOf(note)
    .filter(({ before, after }) => without(after?.[field], before?.[field]).includes(word));
  // `checkChange` has judged each further arrival.
  return arrivals.length > 1 || history.at({ device, note }).decisions.some(({ chosen }) => has(chosen?.[field], word));
}
