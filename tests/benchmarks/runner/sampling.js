/**
 * A trial is one side doing one task: `{ side, task, params }`, and optionally
 *
 *   seeded      it runs on a profile that holds the lists of `params`, kept for all rounds; else on an empty one
 *   verify      a task that reads the disk back in a new page, after the first round
 *   instrument  wraps the measured part, with a DevTools session at hand
 *   revises     each round's server answers differ from the last's
 *   runs        how many rounds it takes part in, if it is too slow for all
 *   isRelease   our side is built from the last release
 */
async function sample(lab, trial, seededProfile, round) {
  const { task, params, verify, instrument, revises } = trial;
  const profile = seededProfile ?? lab.newProfile();
  const roundParams = { ...params, round, revision: revises ? round : 0 };
  const jobs = [{ task, params: roundParams, instrument, isMeasured: true }];
  if (verify && round === 1) jobs.push({ task: verify, params: roundParams });
  const result = await lab.visit(profile, trial, jobs);
  if (!seededProfile) lab.removeProfile(profile);
  return result;
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function mediansOf(samples) {
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(samples.map((one) => one[key]))]));
}

/** The medians of each trial. Sides take turns, in an order that flips each round, so drift hits all alike. */
export async function runTrials(lab, trials, runsOf) {
  const turns = [];
  for (const trial of trials) {
    turns.push({ trial, samples: [], profile: trial.seeded ? await lab.seededProfile(trial) : undefined });
  }
  for (let round = 1; trials.some((trial) => round <= runsOf(trial)); round++) {
    for (const { trial, samples, profile } of round % 2 ? turns : turns.toReversed()) {
      if (round <= runsOf(trial)) samples.push(await sample(lab, trial, profile, round));
    }
  }
  for (const { profile } of turns) if (profile) lab.removeProfile(profile);
  return new Map(turns.map(({ trial, samples }) => [trial, mediansOf(samples)]));
}
