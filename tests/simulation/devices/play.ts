import { text, Violation } from "../model/state";
import { removeChance } from "../world/chance";
import { catchUnhandled } from "../world/unhandled";
import type { Step, Story } from "./story";
import { catchUp, finish } from "./world/ending";
import { freeDisk, otherSteps } from "./world/other-steps";
import { historyFeatures } from "./world/tally";
import { userSteps } from "./world/user-steps";
import { World } from "./world/world";

const STEPS = { ...userSteps, ...otherSteps, catchUp };

/** Plays one story. `fault` says what went wrong, if anything did, and `lines` tell the story up to there. */
export async function play({ setup, steps }: Story) {
  removeChance();
  const world = new World(setup);
  const stopCatching = catchUnhandled((message) => world.complain(message));
  try {
    world.say(text(setup));
    for (const [index, device] of world.devices.entries()) {
      for (let count = 0; count < setup.tabs[index]; count++) world.open(device);
    }
    await world.rest();
    for (const step of steps) await take(world, step);
    await finish(world);
    return { lines: world.lines, reached: [...world.reached, ...historyFeatures(world.history)] };
  } catch (cause: any) {
    return { lines: [...world.lines], reached: [], fault: cause instanceof Violation ? cause.message : cause.stack };
  } finally {
    for (const tab of world.tabs) tab.close();
    await world.clock.settle();
    world.devices[0].browser.close();
    stopCatching();
  }
}

async function take(world: World, { action, device: number, tab: index, then }: Step) {
  const device = world.devices[number];
  if (action.kind in userSteps && action.kind !== "edit") await freeDisk(world, device);
  if (!device.tabs.length) world.open(device);
  if (index !== undefined || !device.tabs.includes(device.active)) {
    device.active = device.tabs[(index ?? 0) % device.tabs.length];
  }
  const told = world.lines.length;
  await STEPS[action.kind]!(device.active, action as never);

  if (then === "rest") return world.rest();
  if (world.lines.length > told) world.lines[told] += ` (then ${then} turns)`;
  for (let count = 0; count < then; count++) await new Promise((resolve) => setImmediate(resolve));
}
