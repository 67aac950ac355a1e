import { DAY, SECOND } from "../../../support/clock";
import { choose } from "../../world/user-steps";
import type { Device } from "./device";
import type { DeviceTab } from "./device-tab";
import type { Steps } from "./user-steps";
import type { World } from "./world";

const MAX_TABS = 2;
const REQUESTS = { write: "write", latest: "fetch before a write", list: "fetch of the list" };

export function refetch(tab: DeviceTab) {
  tab.world.say(`${tab.name} refetches`);
  void tab.app.queryClient.invalidateQueries();
}

function loseCache({ history }: World, device: Device) {
  device.lostAt = ++history.time;
  device.versions.clear();
}

function restart(world: World, device: Device) {
  for (const tab of device.tabs) tab.close();
  world.open(device);
}

/** Tabs with no storage try it again within 30 seconds. */
export async function freeDisk(world: World, device: Device) {
  if (!device.isDiskFull) return;
  world.say(`the ${device.name}'s disk has room again`);
  await world.clock.settle();
  device.browser.disk.quota = Infinity;
  device.unstoredUpTo = world.history.changes.length;
  if (device.tabs.some((tab) => tab.isMemoryOnly)) await world.clock.advance(31 * SECOND);
  loseCache(world, device);
  await world.rest();
}

/** What happens to the tabs, the disks, the network and the server. */
export const otherSteps: Steps = {
  refetch,

  open({ world, device }) {
    if (device.tabs.length < MAX_TABS) world.open(device);
  },

  reload(tab) {
    tab.close();
    tab.world.open(tab.device);
  },

  crash({ world, name, page }, { after, at }) {
    world.say(`${name} will crash at its ${at ?? "storage or network"} boundary number ${after + 1} from now`);
    page.crashAt(after + 1, ...(at ? [at] : []));
  },

  disconnect({ world, device }, { silently }) {
    world.say(`the ${device.name} goes offline${silently ? ", while its browser says online" : ""}`);
    if (silently) device.browser.network.reachable = false;
    else device.connect(false);
  },

  reconnect({ world, device }) {
    world.say(`the ${device.name}'s network works`);
    device.connect(true);
  },

  loseAnswer({ world, device }, { of }) {
    world.say(`the answer to the ${device.name}'s next ${REQUESTS[of]} will be lost`);
    world.server.loseNextAnswer(device.requests(of));
  },

  delay({ world, device }, { of, part }) {
    const { server, gates } = world;
    world.say(`the ${part} of the ${device.name}'s next ${REQUESTS[of]} will be slow (delay ${gates.length + 1})`);
    const match = device.requests(of);
    gates.push(part === "answer" ? server.holdNextAnswer(match) : server.holdNextRequest(match));
  },

  deliver({ world }, { pick }) {
    const waiting = world.gates.filter(({ reached }) => reached);
    const gate = choose(waiting, pick);
    if (!gate) return;
    world.say(`delay ${world.gates.indexOf(gate) + 1} ends`);
    world.reached.add("a late request or answer");
    gate.release();
  },

  outage({ world, device }, { of, after }) {
    world.say(`the ${device.name}'s ${after ? "next but one" : "next"} ${REQUESTS[of]} will get a 503`);
    const match = device.requests(of);
    let spared = after;
    world.server.refuseNext(503, (request) => match(request) && spared-- <= 0);
  },

  refuse({ world, device }, { status, times }) {
    const count = status === 422 ? 1 : times;
    world.say(`the ${device.name}'s next ${count} updates will get a ${status}`);
    for (let done = 0; done < count; done++) world.server.refuseNext(status, device.requests("update"));
  },

  /** Any of the server's changes, whether or not the tab has heard it or later ones. */
  push(tab, { pick, count }) {
    const { setup, history, reached } = tab.world;
    for (let index = 0; index < count; index++) {
      const change = choose(history.changes, pick + index)!;
      const last = history.changesOf(change.note).at(-1)!;
      // Only `$version` tells an old record from a new one. Nothing tells it from a note that has come back, and a
      // list that fetches only changes would never hear of the delete again.
      if (change !== last && (!setup.versioned || (!last.after && setup.list === "delta"))) continue;
      const shown = tab.shown.get(change.note)?.version ?? 0;
      if (!change.after) reached.add("a pushed delete");
      else if (setup.versioned && change.version < shown) reached.add("a push that is older than the screen");
      else if (change.version === shown) reached.add("a push of what is on screen");
      if (tab.collection.getEntityById(change.note)?.isDirty) reached.add("a push under an edit");
      tab.world.say(`the socket of ${tab.name} speaks`);
      tab.hearOf(change);
    }
  },

  /** Only `$version` tells a lagging answer from a new one, and only If-Match stops a write that is built on it. */
  lag({ world, device }, { of, changes }) {
    const { setup, server, reached } = world;
    if (!setup.versioned || (of === "latest" && !setup.ifMatch)) return;
    world.say(`the ${device.name}'s next ${REQUESTS[of]} will go to a replica that is ${changes} changes behind`);
    const isMeant = device.requests(of);
    server.lags.push({ changes, match: (request) => isMeant(request) && Boolean(reached.add("a lagging replica")) });
  },

  expireCursors({ world }) {
    if (world.setup.list !== "delta") return;
    world.say("the server forgets its cursors and its deleted notes");
    world.server.expireCursors();
  },

  loseCache(tab, { by, pick }) {
    const { world, device } = tab;
    world.say(`${tab.name} loses cached data, by ${by}`);
    if (world.setup.list === "delta") world.reached.add(`a delta list that meets ${by}`);
    loseCache(world, device);
    if (by === "setQueryData") {
      const rows = world.server.notes();
      return tab.store.all.setQueryData(structuredClone(rows.filter((row) => row !== choose(rows, pick))));
    }
    if (by === "removeQueries") return tab.app.queryClient.removeQueries();
    if (by === "buster") device.buster += "+";
    else {
      world.clock.jump(40 * DAY);
      for (const other of world.devices) loseCache(world, other);
    }
    restart(world, device);
  },

  /** What a full disk does to writes is for the stories of one device, so here it meets only the cache. */
  async fillDisk({ world, device }, { room }) {
    await world.rest();
    if (device.tabs[0].outbox.writes.length) return;
    world.say(`the ${device.name}'s disk fills up, with ${room} bytes left`);
    loseCache(world, device);
    device.browser.disk.fill(room);
  },

  wait({ world }, { seconds }) {
    world.say(`${seconds} seconds pass`);
    return world.clock.advance(seconds * SECOND);
  },
};
