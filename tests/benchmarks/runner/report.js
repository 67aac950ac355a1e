const digits = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

export const ms = (value) => ({ value, text: `${digits(value)} ms` });
export const bytes = (value) => ({ value, text: value < 1000 ? `${digits(value)} B` : `${digits(value / 1000)} kB` });

/** A ratio that has no target. It is there to explain another line. */
export function compared(work, ours, name, other) {
  return { work, ours, against: `${name}: ${other.text}`, ratio: `${digits(ours.value / other.value)}×`, target: "" };
}

/** Ours may cost up to `factor` times what the other does. */
export function atMostTimes(factor, work, ours, name, other) {
  return { ...compared(work, ours, name, other), target: `≤ ${factor}×`, isMet: ours.value / other.value <= factor };
}

/** The other must take at least `factor` times as long as ours. */
export function fasterBy(factor, work, ours, name, other) {
  const times = other.value / ours.value;
  const ratio = times >= 1 ? `${digits(times)}× faster` : `${digits(1 / times)}× slower`;
  const target = factor === 1 ? "no slower" : `≥ ${factor}× faster`;
  return { work, ours, against: `${name}: ${other.text}`, ratio, target, isMet: times >= factor };
}

export function atMost(limit, work, ours) {
  return { work, ours, against: "", ratio: "", target: `≤ ${limit.text}`, isMet: ours.value <= limit.value };
}

/** A figure that has no target of its own. It is there to be compared with the release's. */
export function figure(work, ours) {
  return { work, ours, against: "", ratio: "", target: "" };
}

export function markdownTable(header, lines) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...lines].map((cells) => cells[column].length)));
  const print = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...lines].map(print).join("\n");
}

/** Nothing may cost more than this many times what it did in the last release. */
const TOLERANCE = 1.1;

function cellsOf({ work, ours, against, ratio, target, isMet }) {
  return [work, ours.text, against, ratio, target, isMet === undefined ? "" : isMet ? "met" : "**missed**"];
}

function releaseCellsOf({ ours, released, target, ratio }) {
  if (!released || (!target && ratio)) return ["", ""];
  const change = ours.value / released.ours.value;
  const text = `${digits(change)}×`;
  const before = released.ratio ? `${released.ours.text}, ${released.ratio}` : released.ours.text;
  return [before, change > TOLERANCE ? `**${text}**` : text];
}

/** A line that has `released`, the same line for the last release, gets two more columns. */
export function resultsTable(lines) {
  const header = ["Work", "Ours", "Against", "Ratio", "Target", "Result"];
  if (!lines.some(({ released }) => released)) return markdownTable(header, lines.map(cellsOf));
  const cells = lines.map((line) => [...cellsOf(line), ...releaseCellsOf(line)]);
  return markdownTable([...header, "0.1.0", "Ours against it"], cells);
}
