import { SourceMap } from "node:module";
import { markdownTable } from "./report.js";
import { runTrials } from "./sampling.js";

const TOP_FUNCTIONS = 30;
const SAMPLE_INTERVAL_MICROSECONDS = 200;

function labelOf({ functionName, url, lineNumber, columnNumber }, sourceMap) {
  const name = functionName || "(anonymous)";
  if (!url.endsWith("/app.js") || lineNumber < 0) return name;
  const { originalSource, originalLine } = sourceMap.findEntry(lineNumber, columnNumber);
  if (!originalSource) return name;
  return `${name} ${originalSource.replace(/.*node_modules\//, "")}:${originalLine + 1}`;
}

/** Adds a profile to `times`. A function's total counts each sample once, however deep it recurses. */
function addTimes(times, { nodes, samples, timeDeltas }, sourceMap) {
  const byId = new Map(nodes.map((node) => [node.id, { ...node, ms: 0 }]));
  samples.forEach((id, index) => (byId.get(id).ms += timeDeltas[index] / 1000));

  function visit({ callFrame, children = [], ms }, callers) {
    const label = labelOf(callFrame, sourceMap);
    const total = children.reduce((sum, id) => sum + visit(byId.get(id), [...callers, label]), ms);
    if (!times.has(label)) times.set(label, { self: 0, total: 0 });
    times.get(label).self += ms;
    if (!callers.includes(label)) times.get(label).total += total;
    return total;
  }
  visit(byId.get(nodes[0].id), []);
}

/** Whose code a function is. One with no source is the browser's, such as an IndexedDB request. */
function ownerOf(label) {
  if (label === "(idle)" || label === "(garbage collector)") return label;
  const [, folder] = label.match(/ ([^ /]+)\/\S+$/) ?? [];
  return folder ?? "(browser)";
}

function sharesTable(times, perRun) {
  const shares = new Map();
  for (const [label, { self }] of times) shares.set(ownerOf(label), (shares.get(ownerOf(label)) ?? 0) + self);
  const all = [...shares.values()].reduce((sum, ms) => sum + ms);
  const lines = [...shares]
    .sort(([, a], [, b]) => b - a)
    .map(([owner, ms]) => [perRun(ms), `${Math.round((100 * ms) / all)}%`, owner]);
  return markdownTable(["Self, ms", "Share", "Whose code"], lines);
}

/** Where a trial's measured part spends its time, in ms a run, as Markdown tables: by owner, and by function. */
export async function profileTrial(lab, trial, runs) {
  const times = new Map();
  async function instrument(measure, devtools, { map }) {
    await devtools.send("Profiler.enable");
    await devtools.send("Profiler.setSamplingInterval", { interval: SAMPLE_INTERVAL_MICROSECONDS });
    await devtools.send("Profiler.start");
    const sample = await measure();
    addTimes(times, (await devtools.send("Profiler.stop")).profile, new SourceMap(JSON.parse(map)));
    return sample;
  }
  await runTrials(lab, [{ ...trial, instrument }], () => runs);

  const top = [...times].sort(([, a], [, b]) => b.self - a.self).slice(0, TOP_FUNCTIONS);
  const perRun = (ms) => (ms / runs).toFixed(1);
  const lines = top.map(([label, { self, total }]) => [perRun(self), perRun(total), label]);
  return `${sharesTable(times, perRun)}\n\n${markdownTable(["Self, ms", "Total, ms", "Function"], lines)}`;
}
