import { sameMembers } from "../values/equal.js";
import { fail } from "../values/errors.js";
import { type Edit, editsOf } from "./text-edits.js";
import { commonEnd, commonStart, runTogether, wordsOf } from "./words.js";

/** How many characters of two edits are searched for the same words. */
const NEAR = 2000;

type Text = string | null | undefined;

/** A stretch of the base, with the edits that each side made there. */
interface Passage {
  start: number;
  end: number;
  edits: [mine: Edit[], theirs: Edit[]];
}

/**
 * Joins changes to different words of a text. Gives `undefined` where both sides changed the same words, or inserted at
 * one place, differently. `null` counts as an empty text.
 */
export function mergeText(base: Text, mine: Text, theirs: Text): string | undefined {
  const [before, myText, theirText] = [textOf(base), textOf(mine), textOf(theirs)];
  if (theirText === before || theirText === myText) return myText;
  if (myText === before) return theirText;

  let merged = "";
  let position = 0;
  let last = "";
  for (const passage of passagesOf(before, editsOf(before, [myText, theirText]))) {
    const [text, other = text] = passage.edits
      .filter(({ length }) => length)
      .map((edits) => apply(edits, before, passage));
    if (text !== other) return undefined;
    if (
      position > 0 &&
      position === passage.start &&
      runTogether(last, text! + before.slice(passage.end, passage.end + 2))
    ) {
      return undefined;
    }
    const piece = before.slice(position, passage.start) + text!;
    merged += piece;
    last = piece || last;
    position = passage.end;
  }
  return merged + before.slice(position);
}

function textOf(value: Text): string {
  if (value == null || typeof value === "string") return value ?? "";
  return fail(`\`mergeText\` takes strings, and got a value of type ${typeof value}. Give this field another merger.`);
}

/** Puts the edits of both sides in order. Those that get in each other's way share a passage. */
function passagesOf(base: string, sides: Edit[][]): Passage[] {
  const all = sides.flatMap((edits, side) => edits.map((edit) => ({ edit, side })));
  all.sort((a, b) => a.edit.start - b.edit.start || a.edit.end - b.edit.end);
  const passages: Passage[] = [];
  for (const { edit, side } of all) {
    let passage = passages.at(-1);
    const other = passage?.edits[1 - side]!.at(-1);
    if (!passage || (edit.start >= passage.end && !(other && meet(other, edit, base)))) {
      passages.push((passage = { start: edit.start, end: edit.end, edits: [[], []] }));
    }
    passage.end = Math.max(passage.end, edit.end);
    passage.edits[side]!.push(edit);
  }
  return passages;
}

/** Whether two edits that don't overlap are still about one place. */
function meet(first: Edit, second: Edit, base: string): boolean {
  const gap = base.slice(first.end, second.start);
  const insertions = [first, second].filter(({ start, end }) => start === end);
  // "a b" becomes "a X b" by " X" before the space, or by "X " after it. An insertion can slide over what it repeats.
  if (insertions.length === 2)
    return commonStart(first.text + gap, gap) + commonEnd(gap + second.text, gap) >= gap.length;
  // An insertion right beside an edit that has the same words would come out twice.
  if (!insertions.length || gap.trim() !== "") return false;
  const [left, right] = [wordsOf(first.text.trim().slice(-NEAR)), wordsOf(second.text.trim().slice(0, NEAR))];
  const length = (insertions[0] === first ? left : right).length;
  return length > 0 && sameMembers(left.slice(-length), right.slice(0, length));
}

/** What one side's edits make of a passage. */
function apply(edits: Edit[], base: string, { start, end }: Passage): string {
  let text = "";
  let position = start;
  for (const edit of edits) {
    text += base.slice(position, edit.start) + edit.text;
    position = edit.end;
  }
  return text + base.slice(position, end);
}
