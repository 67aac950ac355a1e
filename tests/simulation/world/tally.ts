import type { Commit } from "../../support/disk";

/** In how many runs each thing happened. It shows that the stories reach what they are meant to. */
export type Tally = Record<string, number>;

/** What a run did to the disk. Only the tally knows the stored format: no check depends on it. */
export function storageFeatures(commits: Commit[]) {
  const deleted = new Set(commits.flatMap(({ deletes }) => deletes.map(({ store }) => store)));
  const chunks = new Set(
    commits.flatMap(({ puts }) => puts.flatMap(({ store, key }) => (store === "chunks" ? key : []))),
  );
  const features = { "a compaction": deleted.has("log"), "several chunks": chunks.size > 1 };
  return Object.entries(features).flatMap(([feature, happened]) => (happened ? feature : []));
}
