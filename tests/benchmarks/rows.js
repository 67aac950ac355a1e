/** What is measured, and against which target. A row runs its `trials` and turns their medians into table lines. */
import { gzippedBytes } from "./runner/bundle.js";
import { weighHeap } from "./runner/heap.js";
import { atMost, atMostTimes, bytes, fasterBy, ms } from "./runner/report.js";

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
    ...Object.fromEntries(Object.entries(SIZES).map(([name, size]) => [name, editing("ours", folders(size), 41)])),
    stock: editing("stock", folders(100_000), 3),
  },
  lines: (results) => [
    ...Object.keys(SIZES).map((name) =>
      atMostTimes(2, `One saved edit, ${name} stored`, ms(results[name].ms), "raw strict put", ms(results.raw.ms)),
    ),
    fasterBy(100, "One saved edit, 100k stored", ms(results["100k"].ms), "stock", ms(results.stock.ms)),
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
    long: queueing("ours", "drain", 10_000, 0),
  },
  lines: ({ short, peer, long }) => [
    fasterBy(1, "Draining 1,000 writes", ms(short.ms), PEER_OUTBOX, ms(peer.ms)),
    atMostTimes(12, "Draining 10,000 writes", ms(long.ms), "ours, 1,000", ms(short.ms)),
  ],
};

function blocking(shape, params) {
  const storing = { side: "ours", task: "blockStoring", params, verify: "listsAreStored" };
  return {
    [`restoring ${shape}`]: { side: "ours", task: "blockRestoring", params, seeded: true },
    [`storing ${shape}`]: storing,
    [`replacing and compacting ${shape}`]: { ...storing, seeded: true, revises: true },
  };
}

const block = {
  runs: 3,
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
});
const each = (result) => bytes(result.bytes / 100_000);

const heap = {
  runs: 1,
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

const size = {
  trials: {},
  async lines() {
    const core = await gzippedBytes(["@mobx-query/core"]);
    const both = await gzippedBytes(["@mobx-query/core", "@mobx-query/core/persistence"]);
    return [
      atMost(bytes(14_000), "Gzipped, core", bytes(core)),
      atMost(bytes(25_000), "Gzipped, with persistence", bytes(both)),
    ];
  },
};

export const rows = { edit, screen, list, store, burst, drain, block, heap, size };
