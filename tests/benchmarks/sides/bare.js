import { buildBareNotes } from "../page/bare-note.ts";
import { recordsOf } from "../page/dataset.js";

/** The floors for memory: parsed records, and MobX instances whose records are let go. Nothing is stored. */
export function open(params) {
  const read = (list) => recordsOf(list, params);
  return { ready: Promise.resolve(), read, readLive: (list) => buildBareNotes(read(list)) };
}
