// @vitest-environment happy-dom
import fc from "fast-check";
import { expect, test } from "vitest";
import { Browser } from "../support/browser";
import type { Gate } from "../support/gate";
import { DeltaApp, Feed } from "./delta-app";

const ACTIONS = [
  ...["put", "put", "put", "remove", "sync", "sync", "slowSync", "slowSync", "answer", "answer"],
  ...["deafen", "hear", "tick", "forget", "fail", "reload", "kill", "fill", "free", "setIds", "removeQueries"],
] as const;

const step = fc.tuple(fc.constantFrom(...ACTIONS), fc.nat(1), fc.nat(5));

/** Courses that chance seldom finds. A step is its action, its tab and a note's id. */
const examples = [
  // A tab that couldn't store its list has the older answer.
  "put 0 0, fill 0 0, removeQueries 1 0, put 0 3",
  // One tab is told of a note that the other only hears deleted.
  "slowSync 0 0, slowSync 0 3, put 0 5, slowSync 1 1, put 0 0, remove 0 5, kill 0 0, answer 0 0, fill 0 0, answer 0 3",
  // One tab is told late of a delete that the other has seen undone.
  "put 0 0, remove 0 1, slowSync 0 0, put 0 1, fill 0 0, fail 1 0",
].map((course): any => {
  const steps = course.split(", ").map((text) => text.split(" "));
  return [steps.map(([action, which, id]) => [action, Number(which), Number(id)]), 1];
});

test("whatever two tabs go through, one more delta brings each up to the server", async () => {
  const story = fc.asyncProperty(
    fc.array(step, { maxLength: 40, size: "max" }),
    fc.constantFrom(1, 2, 9),
    async (steps, pageSize) => {
      const browser = new Browser();
      const { server, disk, channels, clock } = browser;
      const feed = Object.assign(new Feed(() => server.rows("notes")), { pageSize });
      const open = () => new DeltaApp(browser, feed, {});
      const held: Gate[] = [];
      for (const id of [0, 1, 2]) server.put("notes", { id, title: `${id}` });
      const tabs = [open(), open()];
      try {
        for (const [index, [action, which, id]] of steps.entries()) {
          const tab = tabs[which];
          if (action === "put") server.put("notes", { id, title: `${id} at ${index}` });
          if (action === "remove") server.remove("notes", id);
          if (action === "slowSync") held.push(feed.hold(1 + (id % 2)));
          if (action === "fail") feed.fail(2);
          if (action === "kill") tab.page.crashAt(1, "committed");
          if (["sync", "slowSync", "fail", "kill"].includes(action)) void tab.list.invalidate();
          if (action === "answer") held.splice(id % 2, 1)[0]?.release();
          if (action === "deafen" || action === "hear") channels.dropping = action === "deafen";
          if (action === "tick") for (let count = 0; count < 9; count++) tab.store.folders.all.setQueryData([]);
          if (action === "forget") feed.forget();
          if (action === "reload") tab.crash();
          if (action === "fill") disk.fill();
          if (action === "free") disk.quota = Infinity;
          if (action === "setIds") tab.list.setQueryIds(tab.list.getQueryIds().slice(1));
          if (action === "removeQueries") tab.queryClient.removeQueries();
          await clock.settle();
          for (const at of [0, 1]) if (!tabs[at].page.alive) tabs[at] = open();
          await clock.advance(1);
        }
        feed.faults.clear();
        for (const gate of held) gate.release();
        disk.quota = Infinity;
        channels.dropping = false;
        await clock.settle();

        // Ids that the app set on a full disk are stored only now, and replace the other tab's as any later list does.
        if (steps.some(([action]) => action === "setIds")) for (const tab of tabs) await tab.sync();

        const wanted = server
          .rows("notes")
          .map(({ title }) => title)
          .sort();
        for (const tab of [...tabs, undefined]) {
          if (!tab) for (const each of tabs) each.crash();
          const shown = tab?.page.alive ? tab : open();
          await clock.settle();
          await shown.sync();
          if (shown.page.alive) expect(shown.titles.toSorted()).toEqual(wanted);
        }
      } finally {
        await browser.close();
      }
    },
  );
  await fc.assert(story, { numRuns: Number(process.env.RUNS ?? 100), seed: Number(process.env.SEED ?? 1), examples });
});
