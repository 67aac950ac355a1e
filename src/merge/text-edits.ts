// Finds what one side did to a text. Comparing word by word costs the square of the changes, so that is done only to
// short stretches, which are found by cutting both texts where they are alike.
import { diffArrays } from "diff";
import { wordsOf } from "./words.js";

/** Puts `text` in place of the characters of the base from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** A stretch of the base that begins at `start`, as it was and as it is now. */
interface Stretch {
  start: number;
  before: string;
  after: string;
}

/** The most characters, of both texts together, and the most changed words that one comparison takes on. */
const SHORT = 4000;
const MAX_CHANGED_WORDS = 200;
/** How long a piece must be, for two texts that have it to be cut there. */
const ANCHOR = 64;
/** Where in a stretch to look for such a piece. */
const PROBES = [1 / 2, 1 / 4, 3 / 4, 1 / 8, 7 / 8];
/** How much unchanged text is taken along in search of the end of a word. */
const LONGEST_WORD = 200;
/** The work that one text gets, in characters compared by word. After that, what is left counts as replaced whole. */
const BUDGET = 30_000;
const COST_OF_A_CUT = 20;

/** The edits that turn `base` into `text`, in order. Each begins and ends between words. */
export function editsOf(base: string, text: string): Edit[] {
  const edits: Edit[] = [];
  // Long stretches are cut first, so that when the budget runs out the rest are as short as can be.
  const stretches: Stretch[] = [{ start: 0, before: base, after: text }];
  let budget = BUDGET;
  for (const whole of stretches) {
    if (whole.before === whole.after) continue;
    const stretch = trimmed(whole);
    const { start, before, after } = stretch;
    const size = before.length + after.length;
    const isShort = size <= SHORT;
    const byWord = budget > 0 && isShort ? editsByWord(stretch) : undefined;
    const halves = budget > 0 && !byWord ? halvesOf(stretch) : undefined;
    budget -= isShort ? size : COST_OF_A_CUT;
    if (halves) stretches.push(...halves);
    else edits.push(...(byWord ?? [{ start, end: start + before.length, text: after }]));
  }
  return edits.sort((a, b) => a.start - b.start);
}

export function commonStart(a: string, b: string): number {
  const limit = Math.min(a.length, b.length);
  let length = 0;
  while (length < limit && a.charCodeAt(length) === b.charCodeAt(length)) length++;
  return length;
}

export function commonEnd(a: string, b: string): number {
  const limit = Math.min(a.length, b.length);
  let length = 0;
  while (length < limit && a.charCodeAt(a.length - 1 - length) === b.charCodeAt(b.length - 1 - length)) length++;
  return length;
}

/** Leaves out the words that are the same at both ends. */
function trimmed({ start, before, after }: Stretch): Stretch {
  const sameStart = commonStart(before, after);
  const sameEnd = commonEnd(before.slice(sameStart), after.slice(sameStart));
  const lead = before.slice(Math.max(sameStart - LONGEST_WORD, 0), sameStart);
  const tail = before.slice(before.length - sameEnd, before.length - sameEnd + LONGEST_WORD);
  const from = sameStart - lead.length + Math.max(lead.search(/(?<=\s)\S+\s*$/), 0);
  const cut = sameEnd - (/^\s*\S+(?=\s)/.exec(tail)?.[0] ?? tail).length;
  return {
    start: start + from,
    before: before.slice(from, before.length - cut),
    after: after.slice(from, after.length - cut),
  };
}

/** Cuts a stretch in the middle of a piece that both texts have. */
function halvesOf({ start, before, after }: Stretch): Stretch[] | undefined {
  for (const share of before.length < 2 * ANCHOR ? [] : PROBES) {
    const at = Math.floor((before.length - ANCHOR) * share);
    const anchor = before.slice(at, at + ANCHOR);
    // In a text that repeats itself, the smallest edits come of sharing the change in length between the halves.
    const found = nearest(after, anchor, Math.max(at + Math.round((after.length - before.length) / 2), 0));
    if (found < 0) continue;
    const middle = ANCHOR / 2;
    return [
      { start, before: before.slice(0, at + middle), after: after.slice(0, found + middle) },
      { start: start + at + middle, before: before.slice(at + middle), after: after.slice(found + middle) },
    ];
  }
  return undefined;
}

/** Where a piece is in a text, as near to `index` as can be, or -1. */
function nearest(text: string, piece: string, index: number): number {
  const next = text.indexOf(piece, index);
  const reach = next < 0 ? 0 : Math.max(2 * index - next + 1, 0);
  const earlier = text.slice(reach, index + piece.length - 1).indexOf(piece) < 0 ? -1 : text.lastIndexOf(piece, index);
  return earlier < 0 ? next : earlier;
}

function editsByWord({ start, before, after }: Stretch): Edit[] | undefined {
  const changes = diffArrays(wordsOf(before), wordsOf(after), { maxEditLength: MAX_CHANGED_WORDS });
  if (!changes) return undefined;
  const edits: Edit[] = [];
  let position = start;
  for (const [index, { value, added, removed }] of changes.entries()) {
    const text = value.join("");
    const end = added ? position : position + text.length;
    const last = edits.at(-1)?.end === position ? edits.at(-1) : undefined;
    // The spaces in a rewritten phrase are part of that edit. Nothing of the other side's may land between its words.
    const isInPhrase = last && index < changes.length - 1 && /^ +$/.test(text);
    if (added || removed || isInPhrase) {
      const edit = last ?? { start: position, end, text: "" };
      edit.end = end;
      if (!removed) edit.text += text;
      if (!last) edits.push(edit);
    }
    position = end;
  }
  return edits;
}
