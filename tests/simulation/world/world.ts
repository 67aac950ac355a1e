import { Browser } from "../../support/browser";
import type { Commit } from "../../support/disk";
import type { Gate } from "../../support/gate";
import { LocalStorage } from "../../support/local-storage";
import type { Event, Happening, Round } from "../model/events";
import { explain } from "../model/explain";
import { demand, State } from "../model/state";
import type { Setup } from "../story";
import { SimulatedTab } from "./simulated-tab";
import { outcomeFeatures, putsAbout } from "./tally";

/** Several times what the busiest story needs. Beyond it, the library is going round in circles. */
const MAX_ACTIVITY = 120_000;

function emptyRound() {
  const tabs = { away: new Set<string>(), woken: new Set<string>(), overslept: new Set<string>() };
  return { events: [], callbacks: [], unshared: false, answeredAway: new Set<string>(), ...tabs };
}

/** One browser with its server, the record of what happens there, and the model that it is held against. */
export class World {
  readonly browser: Browser;
  readonly localStorage = new LocalStorage();
  readonly commits: Commit[];
  /** The story so far, as it is printed. */
  readonly lines: string[] = [];
  readonly reached = new Set<string>();
  /** The server's version when it answered a fetch (by its rows) or applied a write (by its key). */
  readonly versions = new Map<unknown, number>();
  /** Requests and answers that the network holds back. */
  readonly gates: Gate[] = [];
  openTabs: SimulatedTab[] = [];
  /** The tab that acted or opened last. */
  active!: SimulatedTab;
  state = new State();
  round: Round = { ...emptyRound(), number: 0, deaths: new Map(), lackedRoom: false, lossy: false };
  release = 0;
  clockJumps = 0;
  /** How many of the next successful writes get an answer that won't parse. */
  garbledAnswers = 0;
  /** What was sent under each idempotency key, and each write's latest request. */
  readonly payloads = new Map<string, string>();
  readonly lastRequests = new Map<string, AbortSignal>();
  version = 1;
  #names = new Map<string, string>();
  #complaints: string[] = [];
  #time = 0;
  #serial = 0;

  constructor(readonly setup: Setup) {
    const ballast = "x".repeat(setup.ballast);
    const note = (n: number) => ({ id: `n${n}`, title: `Note ${n}`, folderId: n % 2 ? "f1" : null, ballast });
    const notes = (setup.ballast ? [1, 2, 3, 4, 5] : [1, 2, 3]).map(note);
    this.browser = new Browser({ ids: setup.ids, folders: [{ id: "f1", name: "Folder" }], notes });
    this.browser.server.refusesMismatches = true;
    this.browser.disk.latency = setup.latency;
    this.commits = this.browser.disk.measure().commits;
    this.browser.clock.onActivity = (count) => {
      if (count !== MAX_ACTIVITY) return;
      this.complain("The tabs never come to rest.");
      for (const tab of this.tabs) queueMicrotask(() => tab.crash());
    };
    this.browser.server.onAnswer = ({ key, line }, { status, body }) => {
      if (setup.someNotes === "fragment" && line === "GET /folders" && status === 200) {
        const notes = structuredClone(this.browser.server.rows("notes"));
        for (const folder of body) folder.notes = notes.filter(({ folderId }) => folderId === folder.id);
        this.reached.add("a fragment");
      }
      if (key === undefined) this.versions.set(body, this.version);
      else if (status < 300 && !this.versions.has(key)) this.versions.set(key, ++this.version);
    };
  }

  /** The tabs that are awake. */
  get tabs() {
    return this.openTabs.filter((tab) => !tab.wakesWith);
  }

  get sleepers() {
    return this.openTabs.filter((tab) => tab.wakesWith);
  }

  /** A number that no value in this run has had, so that each value shows which step it came from. */
  unique() {
    return 10 + ++this.#serial;
  }

  /** The story's name for the write with this idempotency key. */
  nameOf(key: string) {
    return this.findName(key) ?? `a write with the unknown id ${key}`;
  }

  /** A tab may have changed a write's id and died. The write is then found by what it is stored under. */
  findName(key: string) {
    const name = this.#names.get(key);
    if (name !== undefined) return name;
    const puts = this.commits.flatMap((commit) => putsAbout(commit, key));
    return puts.map((put) => this.#names.get(String([put.key].flat()[0]))).find((name) => name !== undefined);
  }

  name(key: string, name = `w${new Set(this.#names.values()).size + 1}`) {
    this.#names.set(key, name);
    return name;
  }

  open(lazy = false) {
    const tab = (this.active = new SimulatedTab(this, lazy));
    this.openTabs.push(tab);
    tab.page.onDeath(() => {
      this.openTabs = this.openTabs.filter((other) => other !== tab);
      if (!tab.wasClosed) this.reached.add("a crash at a boundary");
      this.round.deaths.set(tab.name, ++this.#time);
      this.lines.push(`      ${tab.name} is gone`);
    });
    return tab;
  }

  /** The story's own time, which counts events. */
  tick() {
    return ++this.#time;
  }

  say(line: string) {
    this.lines.push(line);
  }

  /** Notes what the library did, as opposed to what the story did. */
  tell(tab: SimulatedTab, line: string) {
    if (tab.page.alive) this.lines.push(`      ${tab.name} ${line}`);
  }

  record(tab: SimulatedTab, happening: Happening & { mayBeMissed?: boolean }) {
    if (tab.page.alive) this.round.events.push({ ...happening, tab: tab.name, time: ++this.#time });
  }

  /** For a violation that is found inside the library's call stack, where a throw would be caught. */
  complain(message: string) {
    this.#complaints.push(message);
  }

  calledBack(tab: SimulatedTab, key: string, error: unknown) {
    if (!tab.page.alive) return;
    this.round.callbacks.push({ tab: tab.name, write: this.nameOf(key), failed: Boolean(error) });
  }

  storageFailed(tab: SimulatedTab) {
    this.tell(tab, "runs memory-only");
    this.reached.add("a tab with no storage");
    this.round.unshared = true;
    tab.couldNotMigrate ||= tab.release > 0 && !tab.isReady;
    if (tab.release < this.release) this.reached.add("a tab that meets a newer release's data");
    else if (this.browser.disk.quota === Infinity)
      this.complain(`Storage failed with room left: ${tab.app.persister.error}`);
  }

  /** Resolves once `flush()` has settled. If it resolved, no crash may undo what its user had done before. */
  async flush(tab: SimulatedTab) {
    const covered = this.decisionsOf(tab);
    const isStored = await tab.app.persister.flush().then(
      () => true,
      () => false,
    );
    if (isStored && tab.page.alive) this.markStored(covered);
  }

  decisionsOf(tab: SimulatedTab) {
    return this.round.events.filter((event) => event.tab === tab.name && event.type !== "answered");
  }

  markStored(events: Event[]) {
    for (const event of events) event.storedAt ??= ++this.#time;
  }

  /** Lets everything come to rest, with at least one tab open, and holds the tabs against the model. */
  async rest() {
    await this.browser.clock.settle();
    this.#raiseComplaints();
    if (!this.tabs.length) {
      this.say(`${this.open().name} opens`);
      await this.browser.clock.settle();
    }
    this.#raiseComplaints();
    for (const tab of this.tabs) demand(tab.isReady, () => `${tab.name} never got ready.`);
    if (this.tabs.some((tab) => tab.isMemoryOnly)) return this.glance();

    const sights = this.tabs.map((tab) => tab.sight);
    this.state = explain(this.state, this.setup, this.round, sights);
    for (const feature of outcomeFeatures(this.state, this.round)) this.reached.add(feature);
    for (const tab of this.tabs) tab.forgetFrames();
    const lackedRoom = this.browser.disk.quota !== Infinity;
    this.round = { ...this.round, ...emptyRound(), number: this.round.number + 1, lackedRoom };
    for (const { name } of this.sleepers) this.round.away.add(name);
  }

  /** Checks the one tab that is open while its storage fails. The round goes on until storage works again. */
  glance() {
    const [tab] = this.tabs;
    const isAlone = this.tabs.length === 1 && this.round.events.every((event) => event.tab === tab.name);
    if (isAlone) explain(this.state, this.setup, this.round, [tab.sight]);
  }

  #raiseComplaints() {
    const errors = this.tabs.flatMap((tab) => tab.app.errors).filter(({ name }) => name !== "QuotaExceededError");
    const [complaint] = [...this.#complaints, ...errors.map((error) => `The persister reported: ${error.stack}`)];
    demand(!complaint, () => complaint);
  }
}
