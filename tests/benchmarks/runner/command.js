import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { rows } from "../rows.js";
import { openLab } from "./lab.js";
import { profileTrial } from "./profile.js";
import { resultsTable } from "./report.js";
import { runTrials } from "./sampling.js";

const RUNS = 3;
const USAGE = `Usage: npm run bench -- [row...] [--runs N] [--release] [--profile]

  row        ${Object.keys(rows).join(", ")} (default: all)
  --runs N   rounds behind each median (default: ${RUNS}; 1 for the slowest trials, and with --profile)
  --release  also run the last release, in turn with this code, on the rows that it had
  --profile  print where our side spends its time, from an unminified build, in place of the table`;

function readArguments() {
  const flag = { type: "boolean" };
  const options = { runs: { type: "string" }, release: flag, profile: flag, help: flag };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const unknown = positionals.find((name) => !Object.hasOwn(rows, name));
    if (unknown !== undefined) throw new Error(`There is no row "${unknown}".`);
    if (!/^[1-9]\d*$/.test(values.runs ?? "1")) throw new Error("--runs takes a whole number, 1 or more.");
    const names = positionals.length > 0 ? positionals : Object.keys(rows);
    return { ...values, names, runs: values.runs && Number(values.runs) };
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

const isOurs = ({ side }) => side.startsWith("ours");

async function printProfiles(lab, { names, runs = 1 }) {
  for (const name of names) {
    for (const [label, trial] of Object.entries(rows[name].trials)) {
      if (isOurs(trial)) console.log(`\n### ${name}: ${label}\n\n${await profileTrial(lab, trial, runs)}`);
    }
  }
}

/** A row's lines. With `release`, each has the line that the last release gives, against the same peers. */
async function linesOf(lab, row, { runs, release }) {
  const trials = Object.values(row.trials);
  const withRelease = release && !row.isNew;
  const released = new Map(
    withRelease ? trials.filter(isOurs).map((trial) => [trial, { ...trial, isRelease: true }]) : [],
  );
  const turns = trials.flatMap((trial) => (released.has(trial) ? [trial, released.get(trial)] : [trial]));
  const medians = await runTrials(lab, turns, (trial) => runs ?? trial.runs ?? RUNS);
  const results = (pick) =>
    Object.fromEntries(Object.entries(row.trials).map(([name, trial]) => [name, medians.get(pick(trial))]));
  const lines = await row.lines(results((trial) => trial));
  if (!withRelease) return lines;
  const before = await row.lines(
    results((trial) => released.get(trial) ?? trial),
    { isRelease: true },
  );
  return lines.map((line, index) => ({ ...line, released: before[index] }));
}

/** A missed target is a result. A wrong answer is not: its row is left out, and the command fails. */
async function printResults(lab, { names, ...settings }) {
  const lines = [];
  for (const name of names) {
    const start = Date.now();
    try {
      const found = await linesOf(lab, rows[name], settings);
      lines.push(...found);
      console.error(`\n${name}, in ${Math.round((Date.now() - start) / 1000)} s\n${resultsTable(found)}`);
    } catch (error) {
      console.error(`${name} failed:`, error);
      process.exitCode = 1;
    }
  }
  if (names.length > 1) console.log(`\n${resultsTable(lines)}`);
  if (lab.browserVersion) console.log(`\nChromium ${lab.browserVersion}, ${cpus().length} × ${cpus()[0].model}.`);
}

export async function main() {
  const args = readArguments();
  if (args.help) return console.log(USAGE);
  const lab = await openLab({ readable: args.profile });
  try {
    await (args.profile ? printProfiles : printResults)(lab, args);
  } finally {
    lab.close();
  }
}
