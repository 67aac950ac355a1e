/**
 * No word is typed twice in a story, so each one shows which edit it came from. To the checks, every field is a bag
 * of words: a new title takes one out and puts one in.
 */

export const FIELDS = ["title", "body", "tags"] as const;

export type Field = (typeof FIELDS)[number];
export type Value = string | string[];
export type Values = Record<Field, Value>;
export type Row = Values & { id: string; version: number };

export function wordsOf(value: Value = []): string[] {
  return typeof value === "string" ? value.split(" ").filter(Boolean) : [...value];
}

export const valuesOf = ({ title, body, tags }: Values): Values => ({ title, body, tags: [...tags] });

/** The words of the first value that the second lacks. */
export function without(value: Value | undefined, other: Value | undefined) {
  const others = wordsOf(other);
  return wordsOf(value).filter((word) => !others.includes(word));
}

export const has = (value: Value | undefined, word: string) => wordsOf(value).includes(word);

export const sameWords = (a?: Value, b?: Value) => !without(a, b).length && !without(b, a).length;

export const doubled = (value?: Value) => wordsOf(value).find((word, index, all) => all.indexOf(word) < index);
