import { Browser } from "../../../support/browser";
import type { Gate } from "../../../support/gate";
import { demand, Violation } from "../../model/state";
import { checkChange } from "../checks/changes";
import { type Change, History } from "../checks/history";
import type { Setup } from "../story";
import { checkAtRest } from "./at-rest";
import { Device } from "./device";
import { DeviceTab } from "./device-tab";
import { NotesServer } from "./server";

/** Several times what the busiest story needs. Beyond it, the library is going round in circles. */
const MAX_ACTIVITY = 120_000;

/** Two devices, their server, and the history of what happens there. */
export class World {
  readonly history = new History();
  readonly server: NotesServer;
  readonly devices: Device[];
  /** The story so far, as it is printed. */
  readonly lines: string[] = [];
  readonly reached = new Set<string>();
  /** Requests and answers that the network holds back. */
  readonly gates: Gate[] = [];
  /** What was sent under each write's id. */
  readonly payloads = new Map<string, string>();
  #complaints: string[] = [];
  #serial = 10;

  constructor(readonly setup: Setup) {
    const { history } = this;
    this.server = new NotesServer(setup, history.changes, {
      sendOf: ({ page }) => history.sends.findLast(({ tab }) => tab.endsWith(page))!,
      changed: (change) => this.#changed(change),
    });
    for (const n of [1, 2, 3]) {
      const body = [..."abcdef"].map((letter) => letter + n).join(" ");
      this.server.write(`n${n}`, { title: `title${n}`, body, tags: [`red${n}`, `blue${n}`] });
    }
    const phone = new Browser({ server: this.server });
    this.devices = [new Device("phone", phone), new Device("laptop", new Browser({ beside: phone }))];
    for (const { browser } of this.devices) browser.disk.latency = setup.latency;
    this.clock.onActivity = (count) => {
      if (count !== MAX_ACTIVITY) return;
      this.complain("The tabs never come to rest.");
      for (const tab of this.tabs) queueMicrotask(() => tab.close());
    };
  }

  get clock() {
    return this.devices[0].browser.clock;
  }

  get tabs() {
    return this.devices.flatMap(({ tabs }) => tabs);
  }

  /** A number that nothing in this run has had. */
  unique() {
    return ++this.#serial;
  }

  open(device: Device) {
    const tab = (device.active = new DeviceTab(this, device));
    this.say(`${tab.name} opens`);
    device.tabs.push(tab);
    device.pages.add(tab.page.id);
    device.hasHadTwoTabs ||= device.tabs.length > 1;
    tab.page.onDeath(() => {
      device.tabs = device.tabs.filter((other) => other !== tab);
      for (const edit of this.history.edits) if (edit.tab === tab.name && !edit.save) edit.isDropped = true;
      if (!tab.wasClosed) this.reached.add("a crash at a boundary");
      if (tab.sync?.hasMore) this.reached.add("a sync cut short by its tab's end");
      this.lines.push(`      ${tab.name} is gone`);
    });
    return tab;
  }

  /** With no `$version`, a client can only guess which of two answers is the newer. */
  mayGoBack(device: Device) {
    const { versioned, keys, fromResult } = this.setup;
    const isReplayed = fromResult && (keys || this.history.sends.some(({ body }) => body && "id" in body));
    return !versioned && (this.gates.length > 0 || device.hasHadTwoTabs || isReplayed);
  }

  say(line: string) {
    this.lines.push(line);
  }

  /** Notes what the library did, as opposed to what the story did. */
  tell(tab: DeviceTab, line: string) {
    if (tab.page.alive) this.lines.push(`      ${tab.name} ${line}`);
  }

  /** For a violation that is found inside the library's call stack, where a throw would be caught. */
  complain(message: string) {
    if (!this.#complaints.length) this.lines.push("      (here)");
    this.#complaints.push(message);
  }

  check(rule: () => void) {
    try {
      rule();
    } catch (error: any) {
      this.complain(error instanceof Violation ? error.message : error.stack);
    }
  }

  /** Lets everything come to rest, with a tab open on each device, and checks the tabs. */
  async rest() {
    await this.clock.settle();
    this.#raiseComplaints();
    while (this.devices.some(({ tabs }) => !tabs.length)) {
      for (const device of this.devices) if (!device.tabs.length) this.open(device);
      await this.clock.settle();
      this.#raiseComplaints();
    }
    for (const device of this.devices) checkAtRest(this, device);
    this.history.round++;
  }

  #changed(change: Change) {
    const { note, version, after } = change;
    this.lines.push(`      the server ${after ? `has ${JSON.stringify(after)}` : `deletes ${note}`}`);
    this.check(() => checkChange(this.history, change));
    if (!this.setup.live) return;
    for (const tab of this.tabs) {
      const isLatest = () => this.history.changesOf(note).at(-1)!.version === version;
      tab.page.post(() => tab.app.network.reachable && isLatest() && tab.hearOf(change));
    }
  }

  #raiseComplaints() {
    const errors = this.tabs.flatMap((tab) => tab.app.errors).filter(({ name }) => name !== "QuotaExceededError");
    const [complaint] = [...this.#complaints, ...errors.map((error) => `The persister reported: ${error.stack}`)];
    demand(!complaint, () => complaint);
  }
}
