import { text, Violation } from "./model/state";
import type { Step, Story } from "./story";
import { removeChance } from "./world/chance";
import { finish } from "./world/ending";
import { faultSteps, freeDisk, makeRoomForBackups } from "./world/fault-steps";
import { nextTurn, tabSteps } from "./world/tab-steps";
import { storageFeatures } from "./world/tally";
import { catchUnhandled } from "./world/unhandled";
import { TEMPORARY, userSteps } from "./world/user-steps";
import { World } from "./world/world";

const STEPS = { ...userSteps, ...tabSteps, ...faultSteps };
/** While tabs can't share storage nothing can be pinned down, so the courses that the model has to try multiply. */
const MAX_UNSHARED_STEPS = 5;

/** Plays one story. `fault` says what went wrong, if anything did, and `lines` tell the story up to there. */
export async function play({ setup, steps }: Story) {
  removeChance();
  const world = new World(setup);
  const stopCatching = catchUnhandled((message) => world.complain(message));
  try {
    await begin(world);
    let unsharedSteps = 0;
    for (const step of steps) {
      await take(world, step);
      unsharedSteps = world.round.unshared ? unsharedSteps + 1 : 0;
      if (unsharedSteps >= MAX_UNSHARED_STEPS) await freeDisk(world);
    }
    await finish(world);
    return { lines: world.lines, reached: [...world.reached, ...storageFeatures(world.commits)] };
  } catch (cause: any) {
    const shorten = (line: string) => line.replaceAll(TEMPORARY, "~");
    const fault = shorten(cause instanceof Violation ? cause.message : cause.stack);
    return { lines: world.lines.map(shorten), reached: [], fault };
  } finally {
    for (const tab of world.openTabs) tab.crash();
    await world.browser.clock.settle();
    world.browser.close();
    stopCatching();
  }
}

async function begin(world: World) {
  const { tabs, startsOffline } = world.setup;
  world.say(text(world.setup));
  for (let count = 0; count < tabs; count++) world.say(`${world.open().name} opens`);
  await world.rest();
  if (startsOffline) faultSteps.disconnect!(world.active, { kind: "disconnect", silently: false });
}

async function take(world: World, { action, tab: index, then }: Step) {
  if (!world.tabs.length) world.say(`${world.open().name} opens`);
  if (index !== undefined || !world.tabs.includes(world.active))
    world.active = world.tabs[(index ?? 0) % world.tabs.length];
  const told = world.lines.length;
  await STEPS[action.kind]!(world.active, action as never);

  await makeRoomForBackups(world);

  const isHurried = "lazy" in action && action.lazy;
  if (then === "rest" && !isHurried) return world.rest();
  const turns = then === "rest" ? 0 : then;
  if (world.lines.length > told) world.lines[told] += turns === "flush" ? " (then flush)" : ` (then ${turns} turns)`;
  if (turns === "flush") return flush(world);
  for (let count = 0; count < turns; count++) await nextTurn();
}

async function flush(world: World) {
  const tab = world.active;
  if (tab.wakesWith) return;
  let isSettled = false;
  void world.flush(tab).then(() => (isSettled = true));
  for (let turns = 0; !isSettled && tab.page.alive && turns < 2000; turns++) await nextTurn();
  if (!isSettled && tab.page.alive) await world.browser.clock.settle();
  if (!isSettled && tab.page.alive) world.complain(`${tab.name}'s flush() never settled.`);
}
