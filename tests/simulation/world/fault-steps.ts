import { DAY, SECOND } from "../../support/clock";
import type { Request } from "../../support/server";
import { choose, type Steps, userSteps } from "./user-steps";
import type { World } from "./world";

const MAX_TABS = 3;

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** A lazy user acts as soon as there is a note on screen. */
async function open(world: World, lazy: boolean) {
  const tab = world.open(lazy);
  world.say(`${tab.name} opens${lazy ? ", on one folder" : ""}`);
  for (let turns = 0; lazy && turns < 1000 && tab.page.alive && !tab.isReady; turns++) {
    if (tab.onScreen("notes").length) return;
    await nextTurn();
  }
}

/** What happens to the browser, the network and the server. */
export const faultSteps: Steps = {
  open: ({ world }, { lazy }) => (world.tabs.length < MAX_TABS ? open(world, lazy) : undefined),

  reload(tab, { lazy }) {
    tab.world.say(`${tab.name} reloads`);
    tab.crash();
    return open(tab.world, lazy);
  },

  /** The page gets its warning, and saves in it. Then it closes, or comes back from the back/forward cache. */
  async leave(tab, { pick, field, saves, away, returns }) {
    const { world, name, page, events } = tab;
    // Saves that come before the database has opened have nowhere to go.
    const canStore = tab.isReady && !world.round.unshared && tab.disk.quota === Infinity;
    world.say(`${name} is left, and will ${returns ? `come back after ${away} turns` : "close"}`);
    const last = world.round.events.findLast(
      (event) => event.tab === name && ["sent", "answered"].includes(event.type),
    );
    if (last?.type === "answered") last.mayBeMissed = true;
    await events.fire("pagehide");
    for (let count = 0; count < saves && page.alive; count++) {
      await userSteps.change!(tab, { kind: "change", pick, field });
      world.reached.add("a save as the page is left");
    }
    await events.fire("freeze");
    if (returns) {
      // What it has heard and not stored, the others can't know meanwhile.
      world.round.unshared ||= world.tabs.length > 1;
      for (let turns = 0; turns < away; turns++) await nextTurn();
      return events.fire("resume", "pageshow");
    }
    await tab.settle();
    if (canStore && page.alive) world.markStored(world.decisionsOf(tab));
    tab.crash();
  },

  crash({ world, name, page }, { after, at }) {
    world.say(`${name} will crash at its ${at ?? "storage or network"} boundary number ${after + 1} from now`);
    page.crashAt(after + 1, ...(at ? [at] : []));
  },

  disconnect({ world, network }, { silently }) {
    world.say(silently ? "the network fails, while the browser says online" : "the browser goes offline");
    if (silently) network.reachable = false;
    else network.goOffline();
  },

  reconnect({ world, network }) {
    world.say("the network works");
    network.goOnline();
  },

  loseAnswer({ world, server }) {
    world.say("the answer to the next write will be lost");
    server.loseNextAnswer();
  },

  delay({ world, server }, { of, part }) {
    world.say(`the ${part} of the next ${of} will be slow (delay ${world.gates.length + 1})`);
    const match = ({ method }: Request) => (method === "GET") === (of === "fetch");
    world.gates.push(part === "answer" ? server.holdNextAnswer(match) : server.holdNextRequest(match));
  },

  /** Whatever is saved next is confirmed before these answers, which know nothing of it, arrive. */
  slowRefetch({ world, name, server, queryClient }) {
    const first = world.gates.length + 1;
    world.say(`${name} refetches, and the notes will be slow to arrive (delays ${first} and ${first + 1})`);
    world.gates.push(server.holdNextAnswer("GET /notes"), server.holdNextAnswer("GET /notes"));
    void queryClient.invalidateQueries();
  },

  deliver({ world }, { pick }) {
    const waiting = world.gates.filter(({ reached }) => reached);
    const gate = choose(waiting, pick);
    if (!gate) return;
    world.say(`delay ${world.gates.indexOf(gate) + 1} ends`);
    world.reached.add("a late request or answer");
    gate.release();
  },

  refuse({ world, server }, { status }) {
    world.say(`the server will answer the next write with ${status}`);
    server.refuseNext(status);
  },

  expireLogin({ world, server }) {
    world.say("the login expires");
    server.expireLogin();
  },

  logIn({ world, name, network, outbox }) {
    world.say(`${name} logs in and resumes`);
    network.logIn();
    outbox.resume();
  },

  elsewhere({ world, server }, { pick, does }) {
    const serial = world.unique();
    const id = does === "add" ? `n${serial}` : choose(server.rows("notes"), pick)?.id;
    if (id === undefined) return;
    world.version++;
    if (does === "remove") server.remove("notes", id);
    else server.put("notes", does === "add" ? { id } : { id, [does]: `${does} ${serial}` });
    const deed = { add: "adds", remove: "deletes" }[does as string] ?? `writes "${does} ${serial}" to`;
    world.say(`another device ${deed} ${id}`);
  },

  fillDisk({ world, disk }, { room }) {
    world.say(`the disk fills up, with ${room} bytes left`);
    world.round.lossy = true;
    disk.fill(room);
  },

  freeDisk: ({ world }) => freeDisk(world),

  jump({ world, clock }, { days }) {
    world.say(`the clock jumps by ${days} days`);
    // Data from before a jump back is as old again after a jump forward, so only a long one can expire anything.
    if (days > 1) world.round.lossy = true;
    clock.jump(days * DAY);
  },

  wait({ world, clock }, { seconds }) {
    world.say(`${seconds} seconds pass`);
    return clock.advance(seconds * SECOND);
  },
};

/** Tabs with no storage try it again within 30 seconds. */
export async function freeDisk(world: World) {
  const { disk, clock } = world.browser;
  if (disk.quota === Infinity) return;
  world.say("the disk has room again");
  await clock.settle();
  disk.quota = Infinity;
  if (world.tabs.some((tab) => tab.isMemoryOnly)) await clock.advance(31 * SECOND);
}
