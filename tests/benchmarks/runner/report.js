const digits = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

export const ms = (value) => ({ value, text: `${digits(value)} ms` });
export const bytes = (value) => ({ value, text: value < 1000 ? `${digits(value)} B` : `${digits(value / 1000)} kB` });

const line = (work, ours, other, ratio, target, isMet) => [
  work,
  ours.text,
  other,
  ratio,
  target,
  isMet ? "met" : "**missed**",
];

/** Ours may cost up to `factor` times what the other does. */
export function atMostTimes(factor, work, ours, name, other) {
  const ratio = ours.value / other.value;
  return line(work, ours, `${name}: ${other.text}`, `${digits(ratio)}×`, `≤ ${factor}×`, ratio <= factor);
}

/** The other must take at least `factor` times as long as ours. */
export function fasterBy(factor, work, ours, name, other) {
  const ratio = other.value / ours.value;
  const outcome = ratio >= 1 ? `${digits(ratio)}× faster` : `${digits(1 / ratio)}× slower`;
  const target = factor === 1 ? "no slower" : `≥ ${factor}× faster`;
  return line(work, ours, `${name}: ${other.text}`, outcome, target, ratio >= factor);
}

export function atMost(limit, work, ours) {
  return line(work, ours, "", "", `≤ ${limit.text}`, ours.value <= limit.value);
}

export function markdownTable(header, lines) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...lines].map((cells) => cells[column].length)));
  const print = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...lines].map(print).join("\n");
}

export const resultsTable = (lines) => markdownTable(["Work", "Ours", "Against", "Ratio", "Target", "Result"], lines);
