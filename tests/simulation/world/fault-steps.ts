import { DAY, SECOND } from "../../support/clock";
import type { Request } from "../../support/server";
import { choose, type Steps } from "./user-steps";
import type { World } from "./world";

export function connect(world: World, isOnline: boolean) {
  if (isOnline) world.browser.network.goOnline();
  else world.browser.network.goOffline();
  for (const tab of world.openTabs) tab.hearOfNetwork(isOnline);
}

/** What happens to the disk, the clock, the network and the server. */
export const faultSteps: Steps = {
  disconnect({ world, app: { network } }, { silently }) {
    world.say(silently ? "the network fails, while the browser says online" : "the browser goes offline");
    if (silently) network.reachable = false;
    else connect(world, false);
  },

  reconnect({ world }) {
    world.say("the network works");
    connect(world, true);
  },

  loseAnswer({ world, app: { server } }) {
    world.say("the answer to the next write will be lost");
    server.loseNextAnswer();
  },

  delay({ world, app: { server } }, { of, part }) {
    world.say(`the ${part} of the next ${of} will be slow (delay ${world.gates.length + 1})`);
    const match = ({ method }: Request) => (method === "GET") === (of === "fetch");
    world.gates.push(part === "answer" ? server.holdNextAnswer(match) : server.holdNextRequest(match));
  },

  /** Whatever is saved next is confirmed before these answers, which know nothing of it, arrive. */
  slowRefetch({ world, name, app: { server, queryClient } }) {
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

  refuse({ world, app: { server } }, { status }) {
    world.say(`the server will answer the next write with ${status}`);
    server.refuseNext(status);
  },

  async outage({ world, app: { server, clock } }, { seconds }) {
    world.say(`the server answers every write with 500 for ${seconds} seconds`);
    const end = server.refuseAll(500);
    await clock.advance(seconds * SECOND);
    end();
  },

  garble({ world }, { times }) {
    world.say(`the answers to the next ${times} writes that succeed won't parse`);
    world.garbledAnswers = times;
  },

  expireLogin({ world, app: { server } }) {
    world.say("the login expires");
    server.expireLogin();
  },

  logIn({ world, name, outbox, app: { network } }) {
    world.say(`${name} logs in and resumes`);
    network.logIn();
    outbox.resume();
  },

  elsewhere({ world, app: { server } }, { pick, does }) {
    const serial = world.unique();
    const id = does === "add" ? `n${serial}` : choose(server.rows("notes"), pick)?.id;
    if (id === undefined) return;
    world.version++;
    if (does === "remove") server.remove("notes", id);
    else server.put("notes", does === "add" ? { id } : { id, [does]: `${does} ${serial}` });
    const deed = { add: "adds", remove: "deletes" }[does as string] ?? `writes "${does} ${serial}" to`;
    world.say(`another device ${deed} ${id}`);
  },

  async fillDisk({ world, app: { disk, clock } }, { room }) {
    // A migration on a full disk is a part of `deploy`.
    if (world.release && world.tabs.some(({ isReady }) => !isReady)) await clock.settle();
    world.say(`the disk fills up, with ${room} bytes left`);
    world.round.lossy = world.round.lackedRoom = true;
    disk.fill(room);
  },

  freeDisk: ({ world }) => freeDisk(world),

  jump({ world, app: { clock } }, { days }) {
    world.say(`the clock jumps by ${days} days`);
    // Data from before a jump back is as old again after a jump forward, so only a long one can expire anything.
    if (days > 1) world.round.lossy = true;
    world.clockJumps++;
    clock.jump(days * DAY);
  },

  wait({ world, app: { clock } }, { seconds }) {
    world.say(`${seconds} seconds pass`);
    return clock.advance(seconds * SECOND);
  },
};

/** Tabs with no storage try it again within 30 seconds, and so do those that found no room for a backup. */
export async function freeDisk(world: World) {
  const { disk, clock } = world.browser;
  if (disk.quota === Infinity) return;
  world.say("the disk has room again");
  await clock.settle();
  disk.quota = Infinity;
  if (world.localStorage.items.size || world.tabs.some((tab) => tab.isMemoryOnly)) await clock.advance(31 * SECOND);
}

/** A closed page's backup that finds no room is put off, and later saves pass it. So the user waits for room. */
export async function makeRoomForBackups(world: World) {
  const { disk, clock } = world.browser;
  if (!world.localStorage.items.size || disk.quota === Infinity) return;
  world.reached.add("a backup on a full disk");
  await freeDisk(world);
  await clock.advance(31 * SECOND);
}
