import { demand, text } from "../../model/state";
import { lostToOtherTab } from "./changes";
import type { Edit, History } from "./history";
import { doubled, type Field, FIELDS, has, type Row, without } from "./words";

export interface Viewer {
  device: string;
  tab: string;
  /** Whether the story has done something after which a fetched value may rightly be replaced by an older one. */
  mayGoBack: boolean;
}

/** From one render of a note to the next, no word is doubled, no version falls, and no word goes without a cause. */
export function checkFrame(history: History, viewer: Viewer, earlier: Row | undefined, row: Row) {
  const { tab, mayGoBack } = viewer;
  for (const field of FIELDS) {
    const twice = doubled(row[field]);
    demand(!twice, () => `${tab} shows "${twice}" twice in ${row.id}: ${text(row[field])}.`);
  }
  if (!earlier) return;
  demand(
    mayGoBack || row.version >= earlier.version,
    () => `${tab} shows version ${row.version} of ${row.id} after version ${earlier.version}.`,
  );
  for (const field of FIELDS) {
    for (const word of without(earlier[field], row[field])) {
      demand(
        mayGo(history, viewer, row.id, field, word),
        () => `"${word}" left ${tab}'s screen, though nobody removed it: ${row.id} shows ${text(row[field])}.`,
      );
    }
  }
}

function mayGo(history: History, { device, tab, mayGoBack }: Viewer, note: string, field: Field, word: string) {
  const where = { device, note };
  // Another tab's typing shows here once it is saved, and lacks the word until its turn comes to be merged.
  const hidesIt = (edit: Edit) =>
    edit.tab !== tab && edit.field === field && edit.save && !edit.save.isSettled && !has(edit.saw, word);
  // Unsaved typing keeps a word that an answer gave up, until it is saved and merged.
  const isAnsweredAway = history
    .at(where)
    .edits.some(
      ({ added, save }) => added.includes(word) && save && history.givingUp(save, field).some(({ chosen }) => chosen),
    );
  return (
    isAnsweredAway ||
    history.edits.some((edit) => edit.removed.includes(word) && (edit.save || edit.tab === tab)) ||
    history.decisions.some(({ theirs, chosen }) => without(theirs?.[field], chosen?.[field]).includes(word)) ||
    history.at(where).decisions.some(({ round }) => round === history.round) ||
    (history.wasOnServer(note, field, word) && history.at(where).edits.some(hidesIt)) ||
    history.edits.some((edit) => edit.added.includes(word) && lostToOtherTab(history, edit, word)) ||
    history.tabsCrossed(where, field) ||
    (mayGoBack && history.wasOnServer(note, field, word))
  );
}
