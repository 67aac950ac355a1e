// Finds what each side did to a text. Comparing word by word costs the square of the changes, so each side starts as
// one rough edit, and only those that get near an edit of the other side are made finer: halves, lines, then words.
import { diffArrays } from "diff";
import { firstWhere } from "../values/search.js";
import { commonEnd, commonStart, wordsOf } from "./words.js";

/** Puts `text` in place of the characters of the base from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  text: string;
  /** What it is to be compared by, if it can be made finer. */
  next?: "lines" | "words";
}

/** The most characters, of both texts together, and the most changed lines or words that one comparison takes on. */
const SHORT = 4000;
const MAX_CHANGES = 200;
/** How long a piece must be, for two texts that have it to be cut there. A short text makes do with less. */
const ANCHOR = 64;
const SHORTEST_ANCHOR = 10;
/** Where in an edit to look for such a piece. */
const PROBES = [1 / 2, 1 / 4, 3 / 4, 0, 1];
/** How much unchanged text is taken along in search of the end of a line or a word. */
const MARGIN = 200;
/** The work that each side gets, in characters compared by word. After that its edits stay rough. */
const BUDGET = 20_000;
const COST_OF_A_CUT = 10;

/** For each text, the edits that turn `base` into it, in order. */
export function editsOf(base: string, texts: readonly [string, string]): Edit[][] {
  const budgets = [BUDGET, BUDGET];
  let sides = texts.map((text) => trimmed(base, { start: 0, end: base.length, text, next: "lines" }));
  for (let isFiner = true; isFiner;) {
    isFiner = false;
    sides = sides.map((edits, side, all) =>
      edits.flatMap((edit) => {
        if (!edit.next || budgets[side]! <= 0 || !isNear(edit, all[1 - side]!)) return edit;
        isFiner = true;
        const size = edit.end - edit.start + edit.text.length;
        budgets[side]! -= COST_OF_A_CUT + (size > SHORT ? 0 : edit.next === "words" ? size : size / 10);
        const compared = size > SHORT ? undefined : (edit.next === "lines" ? byLines : byWords)(base, edit);
        return compared ?? halvesOf(base, edit) ?? { ...edit, next: undefined };
      }),
    );
  }
  return sides;
}

function isNear({ start, end }: Edit, others: Edit[]): boolean {
  const first = others[firstWhere(others.length, (index) => others[index]!.end >= start)];
  return first !== undefined && first.start <= end;
}

/** Leaves out the lines, or the words, that are the same at both ends. Nothing is left of an edit that is none. */
function trimmed(base: string, { start, end, text, next }: Edit): Edit[] {
  const before = base.slice(start, end);
  if (before === text) return [];
  const sameStart = commonStart(before, text);
  const sameEnd = commonEnd(before.slice(sameStart), text.slice(sameStart));
  const lead = before.slice(Math.max(sameStart - MARGIN, 0), sameStart);
  const tail = before.slice(before.length - sameEnd, before.length - sameEnd + MARGIN);
  const from =
    sameStart - lead.length + (lead.lastIndexOf("\n") + 1 || (sameStart > MARGIN ? lead.indexOf(" ") + 1 : 0));
  const cut = sameEnd - (tail.indexOf("\n") + 1 || (sameEnd > MARGIN && tail.lastIndexOf(" ") + 1) || tail.length);
  return [{ start: start + from, end: end - cut, text: text.slice(from, text.length - cut), next }];
}

/** Cuts an edit in two, inside a piece that it leaves as it is. */
function halvesOf(base: string, { start, end, text, next }: Edit): Edit[] | undefined {
  const length = Math.min(ANCHOR, Math.floor((end - start) / 3));
  for (const share of length < SHORTEST_ANCHOR ? [] : PROBES) {
    const at = Math.floor((end - start - length) * share);
    const anchor = base.slice(start + at, start + at + length);
    // In a text that repeats itself, the smallest edits come of sharing the change in length between the halves.
    const found = nearest(text, anchor, Math.max(at + Math.round((text.length - (end - start)) / 2), 0));
    if (found < 0) continue;
    const inner = anchor.slice(0, -1);
    const middle = inner.indexOf("\n") + 1 || inner.indexOf(" ", length / 4) + 1 || Math.floor(length / 2);
    return [
      ...trimmed(base, { start, end: start + at + middle, text: text.slice(0, found + middle), next }),
      ...trimmed(base, { start: start + at + middle, end, text: text.slice(found + middle), next }),
    ];
  }
  return undefined;
}

/** Where a piece is in a text, as near to `index` as can be, or -1. */
function nearest(text: string, piece: string, index: number): number {
  const next = text.indexOf(piece, index);
  const reach = next < 0 ? 0 : Math.max(2 * index - next + 1, 0);
  return text.slice(reach, index + piece.length - 1).includes(piece) ? text.lastIndexOf(piece, index) : next;
}

/** Lines come first, or the words of one item of a list would be taken for those of the next. */
function byLines(base: string, edit: Edit): Edit[] | undefined {
  return compare(base, edit, (text) => text.match(/[^\n]*\n|[^\n]+/g) ?? [])?.flatMap((each) =>
    each.text && each.start < each.end ? trimmed(base, { ...each, next: "words" }) : each,
  );
}

function byWords(base: string, edit: Edit): Edit[] | undefined {
  const edits: Edit[] = [];
  for (const each of compare(base, edit, wordsOf) ?? []) {
    const last = edits.at(-1);
    const gap = last ? base.slice(last.end, each.start) : "";
    // The spaces in a rewritten phrase are part of that edit. Nothing of the other side's may land between its words.
    if (/^ +$/.test(gap)) Object.assign(last!, { end: each.end, text: last!.text + gap + each.text });
    else edits.push(each);
  }
  for (const [index, each] of edits.entries()) {
    if (!each.text || each.start === each.end)
      place(base, each, edits[index - 1]?.end ?? edit.start, edits[index + 1]?.start ?? edit.end);
  }
  return edits.length ? edits : undefined;
}

function compare(base: string, { start, end, text }: Edit, split: (text: string) => string[]): Edit[] | undefined {
  const [before, after] = [split(base.slice(start, end)), split(text)];
  // A long paste into a few words has many changes, and is quick to compare all the same.
  const maxEditLength = Math.max(MAX_CHANGES, MAX_CHANGES ** 2 / Math.min(before.length, after.length));
  const changes = diffArrays(before, after, { maxEditLength });
  const edits: Edit[] = [];
  let position = start;
  for (const { value, added, removed } of changes ?? []) {
    const piece = value.join("");
    if ((added || removed) && edits.at(-1)?.end !== position) edits.push({ start: position, end: position, text: "" });
    if (added) edits.at(-1)!.text += piece;
    else position += piece.length;
    if (removed) edits.at(-1)!.end = position;
  }
  return changes && edits;
}

/**
 * Deleting "I ran. " from "I ran. I sat." is the same as deleting "ran. I ", but not to someone who edits an "I". So an
 * insertion or a deletion is moved to the start of a sentence. If there is none, it takes in the words that it may mean.
 */
function place(base: string, edit: Edit, from: number, to: number): void {
  const { start, end, text } = edit;
  const moved = text || base.slice(start, end);
  const [before, after] = [base.slice(from, start), base.slice(end, to)];
  const back = commonEnd(before + moved, before);
  const ahead = commonStart(moved + after, after);
  const [lead, tail] = [before.slice(before.length - back), after.slice(0, ahead)];
  const whole = lead + text + tail;
  for (let shift = 0; shift <= back + ahead; shift++) {
    const at = start - back + shift;
    if (at > 0 && !/(\n|[.!?] |[。！？])$/.test(base.slice(Math.max(at - 2, 0), at))) continue;
    Object.assign(edit, { start: at, end: at + end - start, text: whole.slice(shift, shift + text.length) });
    return;
  }
  const [wordsBefore, wordsAfter] = [/ \S+ .*$/.exec(lead)?.[0].slice(1) ?? "", /^.*\S(?= )/.exec(tail)?.[0] ?? ""];
  Object.assign(edit, {
    start: start - wordsBefore.length,
    end: end + wordsAfter.length,
    text: wordsBefore + text + wordsAfter,
  });
}
