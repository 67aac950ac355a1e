import { fork } from "node:child_process";
import { randomInt } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { bundle } from "./runner/bundle.js";

const USAGE = "Usage: npm run simulate -- [--kind K] [--runs N] [--seed S] [--path P] [--jobs J] [--keep-going]";
/** The kinds of story, each with the code of its pages. */
const KINDS = { tabs: "page/index.ts", devices: "devices/page/index.ts" };
/** A process needs some hundred stories to reach its speed. It ends after this many, so that memory stays flat. */
const MAX_BATCH = 2500;
const V8_FLAGS = ["--max-semi-space-size=64", "--no-flush-bytecode"];

function readOptions() {
  const text = { type: "string" };
  const options = { kind: text, runs: text, seed: text, path: text, jobs: text, "keep-going": { type: "boolean" } };
  const { values } = parseArgs({ options });
  const whole = (name, fallback, least) => {
    const value = values[name] ?? String(fallback);
    if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
    throw new Error(`--${name} takes a whole number from ${least}, not "${value}".`);
  };
  const { kind, path, "keep-going": keepGoing = false } = values;
  if (path !== undefined && (values.seed === undefined || !/^\d+(:\d+)*$/.test(path))) {
    throw new Error("--path takes what a failed run printed, together with its --seed.");
  }
  if (kind !== undefined && !Object.hasOwn(KINDS, kind)) {
    throw new Error(`--kind takes ${Object.keys(KINDS).join(" or ")}, not "${kind}".`);
  }
  const runs = path === undefined ? whole("runs", 1000, 1) : 1;
  return {
    // A path leads to one story, so it is of one kind.
    kinds: kind ? [kind] : Object.keys(KINDS).slice(0, path === undefined ? undefined : 1),
    runs,
    path,
    keepGoing: keepGoing && path === undefined,
    seed: whole("seed", randomInt(1e8), 0),
    jobs: whole("jobs", 1, 1),
  };
}

/** Cuts the seed's stories into batches of one size, as many for each job. So `--jobs` changes no story. */
function batchesFor({ kind, runs, seed, path, jobs, keepGoing }) {
  const count = Math.min(runs, jobs * Math.ceil(runs / jobs / MAX_BATCH));
  const start = (index) => Math.floor((index * runs) / count);
  return Array.from({ length: count }, (_, index) => ({
    kind,
    seed,
    keepGoing,
    path: path ?? String(start(index)),
    runs: start(index + 1) - start(index),
  }));
}

function runBatch(file, batch, signal, onStory) {
  return new Promise((resolve, reject) => {
    const child = fork(file, [JSON.stringify(batch)], { signal, execArgv: V8_FLAGS });
    child.on("message", onStory).on("error", (error) => (signal.aborted ? resolve() : reject(error)));
    child.on("close", (code) => {
      if (code === 0) resolve();
      else reject(new Error(`The batch from story ${batch.path} on ended with code ${code}.`));
    });
  });
}

async function simulate(file, options) {
  const batches = batchesFor(options);
  const total = { runs: 0, failures: 0, tally: {} };
  const stop = new AbortController();
  const onStory = ({ reached, failure }) => {
    total.runs++;
    for (const feature of reached) total.tally[feature] = (total.tally[feature] ?? 0) + 1;
    if (failure) {
      total.failures++;
      printFailure(failure, options);
      if (!options.keepGoing) stop.abort();
    }
    if (total.runs % 500 === 0 && total.runs < options.runs) console.log(`${total.runs} of ${options.runs}`);
  };
  const work = async () => {
    while (batches.length && !stop.signal.aborted) await runBatch(file, batches.shift(), stop.signal, onStory);
  };
  await Promise.all(Array.from({ length: options.jobs }, work)).finally(() => stop.abort());
  return total;
}

function printFailure({ lines, fault, path }, { kind, seed, keepGoing }) {
  console.log(keepGoing ? "A story failed:\n" : "The shortest failing story found:\n");
  console.log(lines.join("\n"));
  const command = `npm run simulate -- --kind ${kind} --seed ${seed} --path ${path}`;
  console.log(`\n${fault}\n\n${keepGoing ? "Shorten" : "Replay"}: ${command}\n`);
}

function print({ runs, failures, tally }, seconds) {
  if (failures) {
    console.log(`${failures} of ${runs} runs failed in ${seconds} s.`);
    process.exitCode = 1;
    return;
  }
  console.log(`${runs} runs passed in ${seconds} s. Runs that had:`);
  for (const name of Object.keys(tally).sort()) console.log(`${String(tally[name]).padStart(8)}  ${name}`);
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}

const folder = await mkdtemp(join(tmpdir(), "simulation-"));
try {
  const fromHere = (path) => fileURLToPath(new URL(path, import.meta.url));
  for (const kind of options.kinds) {
    const start = performance.now();
    const file = await bundle(fromHere("runner/batch.ts"), fromHere(KINDS[kind]), folder);
    console.log(`Stories of ${kind}, seed ${options.seed}`);
    print(await simulate(file, { ...options, kind }), Math.round((performance.now() - start) / 1000));
    if (process.exitCode && !options.keepGoing) break;
  }
} finally {
  await rm(folder, { recursive: true });
}
