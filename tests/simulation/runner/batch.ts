import "./dom";
import fc from "fast-check";
import { play } from "../play";
import { stories } from "../story";
import type { Tally } from "../world/tally";

/** One process runs one batch of stories and reports to `run.js`. */
async function runBatch({ runs, seed, path }: { runs: number; seed: number; path?: string }) {
  const tally: Tally = {};
  let failed = false;
  const property = fc.asyncProperty(stories, async (story) => {
    const { fault, reached } = await play(story);
    failed ||= fault !== undefined;
    if (!failed) for (const feature of reached) tally[feature] = (tally[feature] ?? 0) + 1;
    return fault === undefined;
  });
  const result = await fc.check(property, { numRuns: runs, seed, path, endOnFailure: path !== undefined });
  if (!result.failed) return { runs: result.numRuns, tally };

  const { lines, fault } = await play(result.counterexample![0]);
  return { runs: result.numRuns, tally, failure: { lines, fault, seed, path: result.counterexamplePath } };
}

void runBatch(JSON.parse(process.argv[2])).then((report) => process.send!(report, () => process.exit(0)));
