import { Entity, QueryMany } from "@mobx-query/core";
import fc from "fast-check";
import { observable } from "mobx";
import { expect, test } from "vitest";
import { Browser } from "../support/browser";
import { openTab } from "../support/tab";

type Patch = { id: string; v?: number; x?: number; y?: number; z?: number };
const FIELDS = ["x", "y", "z"] as const;

/** Its records have only some of the fields, so that the order of all of them shows. */
function program() {
  class Point extends Entity<Patch> {
    static $version = ({ v }: Patch) => v;
    id = "";
    @observable accessor x = 0;
    @observable accessor y = 0;
    @observable accessor z = 0;

    hydrate(patch: Patch) {
      this.id = patch.id;
      for (const field of FIELDS) if (field in patch) this[field] = patch[field]!;
    }
  }
  const queryFn = () => [{ id: "p", v: 0 }];
  return { entities: { Point }, rootStore: () => new QueryMany({ entity: Point, queryKey: () => ["all"], queryFn }) };
}

const arrival = fc.record({
  patch: fc.nat(15),
  tab: fc.nat(1),
  byPush: fc.boolean(),
  thenSettles: fc.boolean(),
});

/** Delivers the patches to two tabs, and gives what those show, and a third that loads afterwards. */
async function play(patches: Patch[], arrivals: (typeof arrival extends fc.Arbitrary<infer T> ? T : never)[]) {
  const browser = new Browser();
  try {
    const tabs = [await openTab(browser, program)];
    await browser.clock.until(tabs[0].store.prefetch());
    tabs.push(await openTab(browser, program));
    for (const { patch, tab, byPush, thenSettles } of arrivals) {
      if (byPush) tabs[tab].collection("Point").receive([patches[patch]]);
      else tabs[tab].store.setQueryData([patches[patch]]);
      if (thenSettles) await browser.clock.settle();
    }
    await browser.clock.settle();
    tabs.push(await openTab(browser, program));
    return tabs.map((tab) => FIELDS.map((field) => tab.collection("Point").getEntityById("p")[field]));
  } finally {
    await browser.close();
  }
}

const fieldSets = fc.array(fc.subarray([...FIELDS]), { minLength: 16, maxLength: 16 });
const patchOf = (fields: string[], index: number): Patch => ({
  ...{ id: "p", v: index + 1 },
  ...Object.fromEntries(fields.map((field) => [field, index + 1])),
});
const arrivals = fc.array(arrival, { minLength: 5, maxLength: 30, size: "max" });
const RUNS = { seed: 12, numRuns: Number(process.env.VERSION_RUNS ?? 8) };

test("whatever the order of arrival, every tab shows the records in the order of their versions", async () => {
  const property = fc.asyncProperty(fieldSets, arrivals, async (sets, arrivals) => {
    const patches = sets.map(patchOf);
    const expected = FIELDS.map((field) => Math.max(...arrivals.map(({ patch }) => patches[patch][field] ?? 0)));

    expect(await play(patches, arrivals)).toEqual([expected, expected, expected]);
  });
  await fc.assert(property, RUNS);
});

test("with records that have no version among them, all tabs still agree", async () => {
  const property = fc.asyncProperty(fieldSets, arrivals, async (sets, arrivals) => {
    const patches = sets.map((fields, index) => ({
      ...patchOf(fields, index),
      ...(index % 3 === 0 && { v: undefined }),
    }));
    const [first, ...others] = await play(patches, arrivals);

    expect(others).toEqual([first, first]);
  });
  await fc.assert(property, RUNS);
});
