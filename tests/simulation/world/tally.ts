import type { Commit, Put } from "../../support/disk";
import type { Round } from "../model/events";
import { type State, text } from "../model/state";

/** Whether the disk has dropped any of its record of what the tabs did. */
export const trimmedLog = (commits: Commit[]) =>
  commits.some(({ deletes }) => deletes.some(({ store }) => store === "log"));

const texts = new WeakMap<Put, string>();
const textOf = (put: Put) => texts.get(put) ?? texts.set(put, text(put.value)).get(put)!;

export const putsAbout = ({ puts }: Commit, key: string) =>
  puts.filter((put) => put.store !== "chunks" && (put.key === key || textOf(put).includes(key)));

/** How the writes fared in a round, by the model's account. */
export function outcomeFeatures({ writes, ended }: State, round: Round) {
  const endings = [...ended.values()].filter((ending) => ending.round === round.number);
  const all = [...writes, ...endings.map(({ write }) => write)];
  const hasStatus = (name: string, status: unknown) =>
    round.events.some((event) => event.type === "answered" && event.write === name && event.status === status);
  const features = {
    "an unclear error": all.some(({ unclear }) => unclear.length),
    "an unclear write that fails in the end": all.some(
      ({ unclear, failure }) => unclear.length && (failure === 500 || failure === "garbled"),
    ),
    "a 500 that fails a write that had not waited": all.some(
      ({ unclear, failure }) => !unclear.length && failure === 500,
    ),
    "a 404 that confirms a delete": endings.some(({ how, write }) => how === "confirmed" && hasStatus(write.name, 404)),
    "a delete that needs no request": endings.some(({ how }) => how === "needless"),
    "a rollback": endings.some(({ how, isRejected }) => how === "rolled back" && isRejected === false),
    "a write rejected": endings.some(({ isRejected }) => isRejected),
    "a write rejected with its create": endings.some(
      ({ isRejected, write }) => isRejected && write.failure === "unsent",
    ),
    "a rejected write confirmed in the end": endings.some(
      ({ how, write }) => how === "confirmed" && write.rank !== write.turnRank,
    ),
  };
  return Object.entries(features).flatMap(([feature, happened]) => (happened ? feature : []));
}

/** What a run did to the disk. Only this file knows the stored format. */
export function storageFeatures(commits: Commit[]) {
  const chunks = new Set(
    commits.flatMap(({ puts }) => puts.flatMap(({ store, key }) => (store === "chunks" ? key : []))),
  );
  const features = { "a compaction": trimmedLog(commits), "several chunks": chunks.size > 1 };
  return Object.entries(features).flatMap(([feature, happened]) => (happened ? feature : []));
}
