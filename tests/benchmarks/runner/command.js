import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { rows } from "../rows.js";
import { openLab } from "./lab.js";
import { profileTrial } from "./profile.js";
import { resultsTable } from "./report.js";
import { runTrials } from "./sampling.js";

const USAGE = `Usage: npm run bench -- [row...] [--runs N] [--profile]

  row        ${Object.keys(rows).join(", ")} (default: all)
  --runs N   rounds behind each median (default: 5; 3 for block, 1 for heap and with --profile)
  --profile  print where our side spends its time, from an unminified build, in place of the table`;

function readArguments() {
  const options = { runs: { type: "string" }, profile: { type: "boolean" }, help: { type: "boolean" } };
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

async function printProfiles(lab, { names, runs = 1 }) {
  for (const name of names) {
    for (const [label, trial] of Object.entries(rows[name].trials)) {
      if (trial.side === "ours") console.log(`\n### ${name}: ${label}\n\n${await profileTrial(lab, trial, runs)}`);
    }
  }
}

/** A missed target is a result. A wrong answer is not: its row is left out, and the command fails. */
async function printResults(lab, { names, runs }) {
  const lines = [];
  for (const name of names) {
    const row = rows[name];
    const start = Date.now();
    try {
      lines.push(...(await row.lines(await runTrials(lab, row.trials, runs ?? row.runs ?? 5))));
      console.error(`${name}: ${Math.round((Date.now() - start) / 1000)} s`);
    } catch (error) {
      console.error(`${name} failed:`, error);
      process.exitCode = 1;
    }
  }
  console.log(`\n${resultsTable(lines)}`);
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
