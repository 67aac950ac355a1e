/** How many characters, or words, two texts have in common at their start, and then at their end. */
export function commonEnds(a: string | string[], b: string | string[]) {
  const most = Math.min(a.length, b.length);
  let start = 0;
  while (start < most && a[start] === b[start]) start++;
  let end = 0;
  while (start + end < most && a.at(-1 - end) === b.at(-1 - end)) end++;
  return { start, end };
}

/** Cuts `text` in three. The middle runs from the first word that differs from `other` to the last. */
export function splitAtDifference(text: string, other: string) {
  const words = (each: string) => each.split(/(\s+)/);
  const own = words(text);
  const { start, end } = commonEnds(own, words(other));
  const stop = own.length - end;
  return [own.slice(0, start), own.slice(start, stop), own.slice(stop)].map((part) => part.join(""));
}
