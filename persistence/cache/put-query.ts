import type { Entry } from "../../src/queries/entry.js";
import { imageOf } from "../../src/queries/query-image.js";
import { DELTA } from "../../src/queries/shapes.js";
import { libraryError } from "../../src/values/errors.js";
import type { Transaction } from "../disk/disk.js";
import type { Coder } from "../format/codec.js";
import type { Packed, StoredQuery } from "../format/format.js";
import type { Reporter } from "../format/reporter.js";
import type { DeltaSteps } from "./delta-steps.js";
import { chunksOf } from "./needed-slots.js";

interface Uses {
  coder: Coder;
  reporter: Reporter;
  buster: string;
  steps: DeltaSteps;
  /** The queries whose ids are on the disk. */
  onDisk: Set<string>;
}

/** Stores a query, and its ids if they are new. Returns whether it could. `undo` gets what to do after an abort. */
export function putQuery(
  uses: Uses,
  transaction: Transaction,
  entry: Entry,
  newIds: boolean,
  undo: (() => void)[],
): boolean {
  const { coder, buster, reporter, steps, onDisk } = uses;
  const { hash } = entry;
  if (!entry.stored || entry.data === undefined) return false;
  const { data, members, ...state } = imageOf(entry);
  if (!coder.canEncode(state.info)) {
    // The list is worth storing without it.
    reporter.report(
      libraryError(
        `Can't store what \`getInfo\` gave for the query ${hash}. Have it return plain data, or add a codec to the persister's \`codecs\`.`,
      ),
    );
    delete state.info;
  }
  let query: StoredQuery;
  let list: Packed | undefined;
  let cursor: Packed | undefined;
  try {
    cursor = members && coder.pack(members.cursor, `the cursor of the query ${hash}`);
  } catch (error) {
    // This list too is worth storing: the next page load syncs from the start.
    reporter.report(error);
  }
  try {
    query = { ...coder.pack(state, `the query ${hash}`), buster, chunks: cursor ? [] : chunksOf(entry.slots) };
    if (!cursor && (newIds || members || !onDisk.has(hash))) list = coder.pack(data, `the query ${hash}`);
  } catch (error) {
    reporter.report(error);
    return false;
  }
  if (cursor) query.steps = steps.put(transaction, entry, cursor, undo);
  else if (entry.shape === DELTA && list) steps.delete(transaction, entry);
  if (list) transaction.put("lists", list, hash);
  transaction.put("queries", query, hash);
  onDisk.add(hash);
  return true;
}
