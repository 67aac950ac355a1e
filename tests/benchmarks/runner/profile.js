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

/** The functions in which a trial's measured part spends most time, in ms a run, as a Markdown table. */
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
  return markdownTable(["Self, ms", "Total, ms", "Function"], lines);
}
