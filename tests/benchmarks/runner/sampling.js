/**
 * A trial is one side doing one task: `{ side, task, params }`, and optionally
 *
 *   seeded      it runs on a profile that holds the lists of `params`, kept for all rounds; else on an empty one
 *   verify      a task that reads the disk back in a new page
 *   instrument  wraps the measured part, with a DevTools session at hand
 *   revises     each round's server answers differ from the last's
 */
async function sample(lab, { side, task, params, verify, instrument, revises }, seededProfile, round) {
  const profile = seededProfile ?? lab.newProfile();
  const roundParams = { ...params, round, revision: revises ? round : 0 };
  const jobs = [{ task, params: roundParams, instrument }];
  if (verify) jobs.push({ task: verify, params: roundParams });
  const result = await lab.visit(profile, side, jobs);
  if (!seededProfile) lab.removeProfile(profile);
  return result;
}

async function seed(lab, { side, params }) {
  const profile = lab.newProfile();
  await lab.visit(profile, side, [{ task: "store", params }]);
  return profile;
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function mediansOf(samples) {
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(samples.map((one) => one[key]))]));
}

/** The medians of each named trial. Sides take turns, in an order that flips each round, so drift hits all alike. */
export async function runTrials(lab, trials, runs) {
  const turns = [];
  for (const [name, trial] of Object.entries(trials)) {
    turns.push({ name, trial, samples: [], profile: trial.seeded ? await seed(lab, trial) : undefined });
  }
  for (let round = 1; round <= runs; round++) {
    for (const { trial, samples, profile } of round % 2 ? turns : turns.toReversed()) {
      samples.push(await sample(lab, trial, profile, round));
    }
  }
  for (const { profile } of turns) if (profile) lab.removeProfile(profile);
  return Object.fromEntries(turns.map(({ name, samples }) => [name, mediansOf(samples)]));
}
