import { SECOND } from "../../../support/clock";
import { demand, text } from "../../model/state";
import { checkArrivals } from "../checks/changes";
import { type Row, valuesOf } from "../checks/words";
import type { Setup } from "../story";
import type { DeviceTab } from "./device-tab";
import { freeDisk, refetch } from "./other-steps";
import { discard, reset, retry, save, type Steps, userSteps } from "./user-steps";
import type { World } from "./world";

/** Several times the answers and retries that the busiest story needs. */
const MAX_DECISIONS = 40;

/** Ends every fault, lets the users settle what is left, and demands that all comes out right. */
export async function finish(world: World) {
  await recover(world);
  for (const tab of world.tabs) await saveWhatIsLeft(tab);
  await emptyOutboxes(world, world.setup.lastAnswer);
  for (const tab of world.tabs) for (const note of unsaved(tab)) reset(tab, note);
  checkArrivals(world.history);

  // One tab's fetch is enough for a device, unless the cache that its tabs share has lost something.
  for (const { tabs, lostAt } of world.devices) for (const tab of lostAt ? tabs : tabs.slice(0, 1)) refetch(tab);
  await world.rest();
  checkAgainstServer(world);

  world.say("both devices restart, offline");
  for (const device of world.devices) device.connect(false);
  for (const tab of world.tabs) tab.close();
  await world.rest();
  checkAgainstServer(world);
}

/** The same in the middle of a story, less the unsaved edits. */
export const catchUp: Steps["catchUp"] = async ({ world }, action) => {
  await recover(world);
  await emptyOutboxes(world, action.with);
};

async function recover(world: World) {
  world.say("all faults end");
  for (const { page } of world.tabs) page.crashAt(Infinity);
  world.server.behave();
  for (const gate of world.gates) gate.release();
  for (const device of world.devices) device.connect(true);
  for (const device of world.devices) await freeDisk(world, device);
  await world.rest();
}

function unsaved({ world, name, collection }: DeviceTab) {
  const ids = new Set(world.history.edits.flatMap(({ tab, note }) => (tab === name ? note : [])));
  return [...ids].map((id) => collection.getEntityById(id)).filter((note) => note?.$sync.hasUnsavedChanges);
}

async function saveWhatIsLeft(tab: DeviceTab) {
  for (const note of unsaved(tab)) {
    save(tab, note);
    await tab.world.rest();
  }
}

async function emptyOutboxes(world: World, answer: Setup["lastAnswer"]) {
  for (let count = 0; ; count++) {
    const tab = world.devices.map(({ tabs }) => tabs.at(-1)!).find(({ outbox }) => outbox.writes.length);
    if (!tab) return;
    const { writes } = tab.outbox;
    demand(count < MAX_DECISIONS, () => `${tab.name}'s ${writes[0].kind} stays ${writes[0].status}.`);
    // A delete hides its note's conflict. One that has failed is seen to first, and one that is on its way will end it.
    const failures = writes.filter(({ status }) => status === "failed");
    const failed = failures.find(({ kind }) => kind === "delete") ?? failures[0];
    const isDeleting = writes.some(({ kind, status }) => kind === "delete" && status !== "failed");
    if (tab.conflicts.length) await userSteps.answer!(tab, { kind: "answer", pick: 0, with: answer });
    else if (!failed || isDeleting) await world.clock.advance(31 * SECOND);
    // A delete fails if the other device was quicker.
    else if (failed.kind === "delete") discard(tab, failed);
    else retry(tab, failed);
    await world.rest();
  }
}

function checkAgainstServer({ tabs, server }: World) {
  const plain = (rows: Row[]) =>
    rows
      .map((row) => text({ id: row.id, ...valuesOf(row) }))
      .sort()
      .join();
  const expected = plain(server.notes());
  for (const tab of tabs) {
    const shown = plain([...tab.shown.values()]);
    demand(shown === expected, () => `${tab.name} shows\n  ${shown}\nand the server has\n  ${expected}`);
  }
}
