import type { Event } from "../model/events";
import { demand } from "../model/state";
import { freeDisk } from "./fault-steps";
import type { SimulatedTab } from "./simulated-tab";
import { trimmedLog } from "./tally";
import { choose, type Steps, userSteps } from "./user-steps";
import type { World } from "./world";

const MAX_TABS = 3;

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

async function turns(count: number) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
}

/** A lazy user acts as soon as there is a note on screen. */
async function open(world: World, lazy: boolean) {
  const tab = world.open(lazy);
  world.say(`${tab.name} opens${lazy ? ", on a part of the notes" : ""}`);
  for (let turn = 0; lazy && turn < 1000 && tab.page.alive && !tab.isReady; turn++) {
    if (tab.onScreen("notes").length) return;
    await nextTurn();
  }
}

/** The answers that a tab may not have committed yet. It commits before it sends, so they came after its last request. */
function latestAnswers({ world, name }: SimulatedTab) {
  const traffic = world.round.events.filter(({ tab, type }) => tab === name && ["sent", "answered"].includes(type));
  const latest = traffic.slice(-(2 * world.setup.concurrency - 1));
  return latest.filter((event): event is Extract<Event, { type: "answered" }> => event.type === "answered");
}

/** The page gets its warning, and saves in it. Returns whether those saves had somewhere to go. */
async function hide(tab: SimulatedTab, { pick, field, saves }: { pick: number; field: any; saves: number }) {
  const { world, page, events } = tab;
  const canStore = tab.isReady && !world.round.unshared && world.browser.disk.quota === Infinity;
  for (const answer of latestAnswers(tab)) answer.mayBeMissed = true;
  world.round.away.add(tab.name);
  await events.fire("pagehide");
  for (let count = 0; count < saves && page.alive; count++) {
    await userSteps.change!(tab, { kind: "change", pick, field });
    world.reached.add("a save as the page is left");
  }
  await events.fire("freeze");
  return canStore;
}

async function closeAfterSaves(tab: SimulatedTab, canStore: boolean) {
  const { setup, browser, reached } = tab.world;
  if (setup.localStorage === "only") {
    reached.add("a closing page whose transactions are dropped");
    const others = tab.world.tabs.flatMap((other) => (other === tab ? [] : other.name));
    for (const event of tab.world.decisionsOf(tab)) if (!event.storedAt) event.unseenBy = others;
  } else await browser.clock.settle();
  if (canStore && tab.page.alive) tab.world.markStored(tab.world.decisionsOf(tab));
  tab.crash();
}

/** The model follows a step only from a state that all tabs share, so such a step is skipped if there is none. */
async function restsWithStorage(tab: SimulatedTab) {
  await tab.world.rest();
  return tab.page.alive && !tab.world.round.unshared;
}

export async function thaw(tab: SimulatedTab) {
  const { world, page, events, wakesWith } = tab;
  world.say(`${tab.name} wakes`);
  world.reached.add(wakesWith!.length ? "a tab frozen with a warning" : "a tab frozen with no warning");
  world.round.away.add(tab.name);
  world.round.woken.add(tab.name);
  // Another tab's transaction may be under way, and then commits before this one can read.
  const missed = [tab.frozen!.atCommit, world.commits.length + 1];
  tab.wakesWith = undefined;
  // Until it hears that another tab has taken over, its requests stay out.
  tab.requests.clear();
  world.record(tab, { type: "woke" });
  page.thaw();
  await events.fire(...wakesWith!);
  await world.browser.clock.settle();
  if (trimmedLog(world.commits.slice(...missed).filter((commit) => commit.page !== page.id))) {
    world.round.overslept.add(tab.name);
    world.reached.add("a tab that slept through a compaction");
  }
  await world.rest();
}

/** What happens to the tabs. */
export const tabSteps: Steps = {
  open: ({ world }, { lazy }) => (world.openTabs.length < MAX_TABS ? open(world, lazy) : undefined),

  reload(tab, { lazy }) {
    tab.world.say(`${tab.name} reloads`);
    tab.crash();
    return open(tab.world, lazy);
  },

  /** The page closes, or comes back from the back/forward cache. */
  async leave(tab, action) {
    const { world, name, events } = tab;
    world.say(`${name} is left, and will ${action.returns ? `come back after ${action.away} turns` : "close"}`);
    const answers = latestAnswers(tab);
    const canStore = await hide(tab, action);
    if (!action.returns) return closeAfterSaves(tab, canStore);
    if (world.tabs.length > 1) {
      world.reached.add("a page that comes back beside others");
      for (const { write } of answers) world.round.answeredAway.add(write);
    }
    await turns(action.away);
    await events.fire("resume", "pageshow");
  },

  crash({ world, name, page }, { after, at }) {
    world.say(`${name} will crash at its ${at ?? "storage or network"} boundary number ${after + 1} from now`);
    page.crashAt(after + 1, ...(at ? [at] : []));
  },

  /** The tab stands still while the story goes on in others. With no warning it keeps its locks and its requests. */
  async freeze(tab, { warning }) {
    const { world, name, page, events } = tab;
    if (world.sleepers.length >= MAX_TABS - 1 || !(await restsWithStorage(tab))) return;
    world.say(`${name} is frozen, ${warning ? `after ${warning}` : "with no warning"}`);
    if (warning === "pagehide") await events.fire("pagehide");
    if (warning) await events.fire("freeze");
    tab.wakesWith = warning === "pagehide" ? ["resume", "pageshow"] : warning ? ["resume"] : [];
    world.round.away.add(name);
    world.record(tab, { type: "froze" });
    tab.frozen = { inRound: world.round.number, atCommit: world.commits.length };
    page.freeze();
  },

  async thaw({ world }, { pick }) {
    const tab = choose(world.sleepers, pick);
    if (tab) await thaw(tab);
  },

  /** A new release opens and migrates. The old one's tabs stay for a moment, and one may save as it is left. */
  async deploy(tab, action) {
    const { world } = tab;
    const old = [...world.openTabs];
    world.say(`release ${++world.release} is deployed, and the old one's tabs stay for ${action.overlap} turns`);
    world.reached.add(tab.outbox.writes.length ? "a deploy with writes unsent" : "a deploy");
    for (const other of old) if (other !== tab && (other.wakesWith || !action.overlap)) other.crash();
    if (action.overlap) await open(world, false);
    await turns(action.overlap);
    if (tab.page.alive) {
      world.say(`${tab.name} is left`);
      await closeAfterSaves(tab, await hide(tab, action));
    }
    for (const other of old) other.crash();
    if (!action.overlap) await open(world, action.lazy);
    // With no room to migrate, a tab can't see the stored writes, so the user waits for room.
    if (world.browser.disk.quota < Infinity) world.reached.add("a deploy on a full disk");
    await freeDisk(world);
  },

  async clear(tab, { discardWrites }) {
    const { world, name } = tab;
    const { disk, clock } = world.browser;
    if (!(await restsWithStorage(tab)) || disk.quota < Infinity) return;
    const mustRefuse = world.state.writes.length > 0 && !discardWrites;
    world.say(`${name} calls clear(${discardWrites ? "{ discardWrites: true }" : ""})`);
    if (!mustRefuse) world.record(tab, { type: "clear" });
    let outcome = "never settled";
    tab.app.persister.clear({ discardWrites }).then(
      () => (outcome = "resolved"),
      (error) => (outcome = /while writes are unsent/.test(error.message) ? "refused" : `threw ${error.stack}`),
    );
    await clock.settle();
    if (tab.page.alive) {
      demand(outcome === (mustRefuse ? "refused" : "resolved"), () => `${name}'s clear() ${outcome}.`);
      world.reached.add(mustRefuse ? "a clear() that refuses" : "a clear()");
    }
    await world.rest();
  },
};
