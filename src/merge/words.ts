/** A time, a date or a range is one word: half of one and half of another would be a value that nobody wrote. */
const INSIDE_A_NUMBER = /\d[-:/]\d/;
/** A letter or digit of a script that puts spaces between its words. */
const SPACED_LETTER =
  /(?![\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmr}\p{sc=Mymr}])[\p{L}\p{N}\p{M}]/u;

let segmenter: Intl.Segmenter | undefined;

/** Cuts a text into words, spaces and signs, which add up to it again. An engine with no segmenter cuts at spaces. */
export function wordsOf(text: string): string[] {
  if (!Intl.Segmenter) return text.match(/\s+|\S+/g) ?? [];
  const words: string[] = [];
  for (const { segment, index } of (segmenter ??= new Intl.Segmenter("en", { granularity: "word" })).segment(text)) {
    if (index > 0 && INSIDE_A_NUMBER.test(text.slice(Math.max(index - 2, 0), index + 2)))
      words[words.length - 1] += segment;
    else words.push(segment);
  }
  return words;
}

/** Whether one text put right after another would make one word of two. */
export function runTogether(left: string, right: string): boolean {
  return [[...left.slice(-2)].at(-1), [...right.slice(0, 2)][0]].every((letter = "") => SPACED_LETTER.test(letter));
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
