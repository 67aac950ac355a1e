import { text } from "../../model/state";
import { type Change, type History, isInDoubt, type Send } from "../checks/history";
import { type Field, FIELDS, sameWords, without } from "../checks/words";

/** The hard places that show only in a whole history. */
export function historyFeatures(history: History) {
  /** It holds words of its own, and is nothing that a user of its device saved. */
  const isMerged = (send: Send, field: Field) =>
    send.body?.[field] !== undefined &&
    history
      .changesOf(send.note)
      .every((change) => change.send === send || !sameWords(change.after?.[field], send.body![field])) &&
    history
      .at(send)
      .saves.every(({ values, time }) => time > send.time || !sameWords(values[field], send.body![field]));
  const updates = history.changes.filter((change): change is Required<Change> =>
    Boolean(change.before && change.after),
  );
  const merges = updates.filter(({ send }) => FIELDS.some((field) => isMerged(send, field)));
  const unanswered = updates.filter(({ send }) => isInDoubt(send));
  const isNext = (change: Change, other: Change) => other.before === change.after;

  const features = {
    "a merged body": updates.some(({ send }) => isMerged(send, "body")),
    "merged tags": updates.some(({ send }) => isMerged(send, "tags")),
    "a merged request that got no answer": merges.some(({ send }) => isInDoubt(send)),
    "an unanswered request that the other device wrote over": unanswered.some((change) =>
      updates.some((other) => isNext(change, other) && other.send.device !== change.send.device),
    ),
    "an edit that began before a merge was answered": merges.some(({ send }) =>
      history.at(send).edits.some(({ time }) => time > send.time && time < (send.answeredAt ?? 0)),
    ),
    "a value that the server trimmed": updates.some(
      ({ send, after }) => send.body?.body !== undefined && text(send.body.body) !== text(after.body),
    ),
    "a word that came back": updates.some(({ note, before, after, version }) =>
      without(after.body, before.body).some((word) =>
        history.changesOf(note).some((old) => old.version < version && without([word], old.after?.body).length === 0),
      ),
    ),
    "a refusal that rolls back": history.decisions.some(({ kind }) => kind === "refusal"),
  };
  return Object.entries(features).flatMap(([feature, happened]) => (happened ? feature : []));
}
