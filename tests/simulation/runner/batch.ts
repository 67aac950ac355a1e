import "./dom";
import fc from "fast-check";
import { play as playDevices } from "../devices/play";
import { stories as deviceStories } from "../devices/story";
import { play as playTabs } from "../play";
import { stories as tabStories } from "../story";

interface Kind {
  stories: fc.Arbitrary<any>;
  play(story: any): Promise<{ lines: string[]; reached: string[]; fault?: string }>;
}

const KINDS: Record<string, Kind> = {
  tabs: { stories: tabStories, play: playTabs },
  devices: { stories: deviceStories, play: playDevices },
};

interface Batch {
  kind: string;
  seed: number;
  /** The number of its first story among the seed's, or the way to a shortened one. */
  path: string;
  runs: number;
  keepGoing: boolean;
}

const report = (message: object) => new Promise((resolve) => process.send!(message, resolve));

/** One process plays one batch of stories, and reports each to `run.js`. */
async function runBatch({ kind, seed, path, runs, keepGoing }: Batch) {
  const { stories, play } = KINDS[kind];
  let number = parseInt(path);
  let isShrinking = false;
  const property = fc.asyncProperty(stories, async (story) => {
    const { fault, reached, lines } = await play(story);
    isShrinking ||= fault !== undefined && !keepGoing;
    if (isShrinking) return fault === undefined;
    await report({ reached, failure: fault === undefined ? undefined : { lines, fault, path: String(number) } });
    number++;
    return true;
  });
  const result = await fc.check(property, { numRuns: runs, seed, path, endOnFailure: path.includes(":") });
  if (!result.failed) return;

  const { lines, fault } = await play(result.counterexample![0]);
  await report({ reached: [], failure: { lines, fault, path: result.counterexamplePath } });
}

void runBatch(JSON.parse(process.argv[2])).then(() => process.exit(0));
