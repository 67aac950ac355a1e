/**
 * What is measured, and against which target. A row runs its `trials` and turns their medians into table lines. One
 * that `isNew` was not among the last release's figures, so `--release` passes it over.
 */
import { gzippedBytes, quickstartImports } from "./runner/bundle.js";
import { weighHeap } from "./runner/heap.js";
import { atMost, atMostTimes, bytes, compared, fasterBy, figure, ms } from "./runner/report.js";

const SIZES = { "1k": 1000, "10k": 10_000, "100k": 100_000 };
const PEER_OUTBOX = "offline-transactions";

const folders = (size) => ({ layout: "folders", size });
const oneList = (size) => ({ layout: "one list", size });

const editing = (side, data, edits) => ({
  side,
  task: "edit",
  params: { ...data, edits },
  seeded: true,
  verify: "editsAreStored",
});

const edit = {
  trials: {
    raw: editing("raw", oneList(1000), 41),
    bare: { side: "bare-requests", task: "edit", params: { ...folders(1000), edits: 41 } },
    ...Object.fromEntries(Object.entries(SIZES).map(([name, size]) => [name, editing("ours", folders(size), 41)])),
    stock: { ...editing("stock", folders(100_000), 3), runs: 1 },
  },
  lines: (results) => [
    ...Object.keys(SIZES).map((name) =>
      atMostTimes(
        name === "100k" ? 1.5 : 2,
        `One saved edit, ${name} stored`,
        ms(results[name].ms),
        "raw strict put",
        ms(results.raw.ms),
      ),
    ),
    compared("An edit's requests, with no library", ms(results.bare.ms), "raw strict put", ms(results.raw.ms)),
    fasterBy(100, "One saved edit, 100k stored", ms(results["100k"].ms), "stock", ms(results.stock.ms)),
    atMostTimes(
      2,
      "The first save after a load, 100k stored",
      ms(results["100k"].firstMs),
      "later ones",
      ms(results["100k"].ms),
    ),
    compared("The first raw put after a load", ms(results.raw.firstMs), "later ones", ms(results.raw.ms)),
    ...Object.keys(SIZES).map((name) =>
      atMost(bytes(2000), `Written by one edit, ${name} stored`, bytes(results[name].bytes)),
    ),
  ],
};

const starting = (side, data, list, live) => ({ side, task: "start", params: { ...data, list, live }, seeded: true });

const screen = {
  trials: {
    small: starting("ours", folders(1000), "screen"),
    large: starting("ours", folders(100_000), "screen"),
    scatteredSmall: starting("ours", folders(1000), "scattered"),
    scatteredLarge: starting("ours", folders(100_000), "scattered"),
    stock: starting("stock", folders(100_000), "screen"),
  },
  lines: ({ small, large, scatteredSmall, scatteredLarge, stock }) =>
    [
      ["Cold start to 50 entities, 100k stored", large, small],
      ["The same, the 50 scattered over other lists", scatteredLarge, scatteredSmall],
    ].flatMap(([work, ours, oursAt1k]) => [
      fasterBy(5, work, ms(ours.ms), "stock", ms(stock.ms)),
      atMostTimes(1.5, work, ms(ours.ms), "ours, 1k stored", ms(oursAt1k.ms)),
    ]),
};

const forListSides = (trialOf) => ({ ours: trialOf("ours"), stock: trialOf("stock"), dexie: trialOf("dexie") });

const list = {
  trials: forListSides((side) => starting(side, oneList(10_000), "all", true)),
  lines: ({ ours, stock, dexie }) => [
    atMostTimes(1.5, "Cold start to 10k live entities", ms(ours.ms), "stock + bare MobX", ms(stock.ms)),
    fasterBy(1, "Cold start to 10k live entities", ms(ours.ms), "Dexie + bare MobX", ms(dexie.ms)),
  ],
};

const store = {
  trials: forListSides((side) => ({ side, task: "store", params: oneList(10_000), verify: "listsAreStored" })),
  lines: ({ ours, stock, dexie }) => [
    fasterBy(10, "Storing a fetched list of 10k", ms(ours.ms), "Dexie", ms(dexie.ms)),
    fasterBy(1, "Storing a fetched list of 10k", ms(ours.ms), "stock", ms(stock.ms)),
  ],
};

const refetch = {
  trials: {
    ours: {
      side: "ours",
      task: "store",
      params: oneList(10_000),
      seeded: true,
      revises: true,
      verify: "listsAreStored",
    },
  },
  lines: ({ ours }) => [figure("Storing a refetch that changes all of 10k", ms(ours.ms))],
};

const queueing = (side, task, size, unsent) => ({
  side,
  task,
  params: { ...oneList(size), unsent },
  verify: "outboxIsStored",
});

const burst = {
  trials: { ours: queueing("ours", "burst", 1000, 1000), peer: queueing(PEER_OUTBOX, "burst", 1000, 1000) },
  lines: ({ ours, peer }) => [fasterBy(3, "1,000 saves in a burst", ms(ours.ms), PEER_OUTBOX, ms(peer.ms))],
};

const drain = {
  trials: {
    short: queueing("ours", "drain", 1000, 0),
    peer: queueing(PEER_OUTBOX, "drain", 1000, 0),
    bare: queueing("bare-requests", "drain", 1000, 0),
    long: { ...queueing("ours", "drain", 10_000, 0), runs: 1 },
  },
  lines: ({ short, peer, bare, long }) => [
    atMostTimes(1.5, "Draining 1,000 writes", ms(short.ms), PEER_OUTBOX, ms(peer.ms)),
    compared("That drain's requests, with no library", ms(bare.ms), PEER_OUTBOX, ms(peer.ms)),
    atMostTimes(12, "Draining 10,000 writes", ms(long.ms), "ours, 1,000", ms(short.ms)),
  ],
};

function blocking(shape, params) {
  const storing = { side: "ours", task: "blockStoring", params, verify: "listsAreStored", runs: 1 };
  return {
    [`restoring ${shape}`]: { side: "ours", task: "blockRestoring", params, seeded: true, runs: 1 },
    [`storing ${shape}`]: storing,
    [`replacing and compacting ${shape}`]: { ...storing, seeded: true, revises: true },
  };
}

const block = {
  trials: { ...blocking("100 lists of 1k", folders(100_000)), ...blocking("one list of 100k", oneList(100_000)) },
  lines: (results) =>
    Object.entries(results).map(([name, result]) => atMost(ms(50), `Longest block, ${name}`, ms(result.ms))),
};

const holding = (side, read) => ({
  side,
  task: "hold",
  params: { ...folders(100_000), read },
  seeded: side === "ours",
  instrument: weighHeap,
  runs: 1,
});
const each = (result) => bytes(result.bytes / 100_000);

const heap = {
  trials: {
    live: holding("ours", "readLive"),
    instances: holding("bare", "readLive"),
    unread: holding("ours"),
    records: holding("bare", "read"),
  },
  lines: ({ live, instances, unread, records }) => [
    atMostTimes(2, "Heap for a live entity", each(live), "bare MobX instance", each(instances)),
    atMostTimes(2, "Heap for a restored, unread entity", each(unread), "plain record", each(records)),
  ],
};

/** A row that does the same work at two sizes. */
function growth(factor, work, [smallName, small], large, figureOf = (result) => ms(result.ms)) {
  return {
    isNew: true,
    trials: { small, large },
    lines: (results) => [
      atMostTimes(factor, work, figureOf(results.large), `ours, ${smallName}`, figureOf(results.small)),
    ],
  };
}

const sending = (size) => ({ side: "ours", task: "startAndSend", params: folders(size), seeded: true });
const send = growth(
  1.5,
  "Cold start until a new save is sent, 100k stored",
  ["1k stored", sending(1000)],
  sending(100_000),
);

const onScreen = (task, size, more) => ({ side: "ours-on-screen", task, params: { ...oneList(size), ...more } });
const keystroke = growth(
  1.5,
  "A saved keystroke in a sorted list of 10k",
  ["1k", onScreen("keystroke", 1000)],
  onScreen("keystroke", 10_000),
);
const push = growth(
  1.5,
  "One push into a sorted list of 10k",
  ["1k", onScreen("push", 1000)],
  onScreen("push", 10_000),
);

const catchingUp = (size) => ({ side: "ours-delta", task: "delta", params: oneList(size), runs: 1 });
const delta = growth(2, "A delta of 10 rows, 100k listed", ["1k listed", catchingUp(1000)], catchingUp(100_000));

const creating = (count) => onScreen("createAndDrain", 50, { count });
const creates = growth(12, "Saving and draining 3,000 creates, list on screen", ["300", creating(300)], {
  ...creating(3000),
  runs: 1,
});

const editingOne = (count) => ({ side: "ours", task: "editOneAndDrain", params: { ...oneList(50), count } });
const history = growth(12, "Saving and draining 3,000 edits of one entity", ["300", editingOne(300)], {
  ...editingOne(3000),
  runs: 1,
});

const renaming = (bodyLength) => ({
  side: "ours",
  task: "renameOften",
  params: { ...oneList(1), bodyLength, unsent: 100 },
  verify: "outboxIsStored",
  runs: 1,
});
const renames = growth(
  2,
  "Written by 100 queued renames, a 50 kB record",
  ["5 kB", renaming(5000)],
  renaming(50_000),
  (result) => bytes(result.bytes),
);

const merging = (areRelated) => ({ side: "ours-merge", task: "merge", params: { areRelated } });

const merge = {
  isNew: true,
  trials: { "an edit at each end": merging(true), "unrelated texts": merging(false) },
  lines: (results) =>
    Object.entries(results).map(([name, result]) => atMost(ms(50), `\`mergeText\` on 1 MB, ${name}`, ms(result.ms))),
};

const size = {
  trials: {},
  async lines(_, { isRelease } = {}) {
    const ours = bytes(await gzippedBytes(quickstartImports(), isRelease));
    const released = bytes(await gzippedBytes(quickstartImports(), true));
    const work = "Gzipped, what the quickstart imports";
    return [atMostTimes(1, work, ours, "0.1.0", released), atMost(bytes(36_000), work, ours)];
  },
};

export const rows = {
  ...{ size, edit, screen, list, store, refetch, burst, drain },
  ...{ send, keystroke, push, delta, creates, history, renames, merge },
  ...{ block, heap },
};
