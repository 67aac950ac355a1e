import type { Page } from "../../../support/page";
import { PageEvents } from "../../../support/page-events";
import type { Tab } from "../../../support/tab";
import { PageRuntime } from "../../world/page-runtime";
import type { Conflict } from "../checks/conflicts";
import { checkFrame } from "../checks/frames";
import type { Change, Decision, Deed } from "../checks/history";
import { type Row, valuesOf } from "../checks/words";
import type * as PageCode from "../page";
import type { Store } from "../page/program";
import type { Device } from "./device";
import { tap } from "./wire";
import type { World } from "./world";

/** A tab with the list of all notes on screen. */
export class DeviceTab {
  readonly app: Tab<Store>;
  readonly page: Page;
  isReady = false;
  wasClosed = false;
  /** The last page of changes that it heard. */
  sync?: { askedAt: number; round: number; isFinal: boolean; version: number; hasMore: boolean };
  /** What it rendered last, by id. */
  shown = new Map<string, Row>();
  /** For each note, the version that `fetchLatest` has found since the last update. */
  readonly fetched = new Map<string, number>();
  readonly #runtime = PageRuntime.take();
  #entities: any[] = [];

  constructor(
    readonly world: World,
    readonly device: Device,
  ) {
    const { setup } = world;
    const { Tab, program } = this.#runtime.code as unknown as typeof PageCode;
    const options = { client: { invalidationStrategy: setup.invalidation }, persister: { buster: device.buster } };
    device.browser.nextEvents = new PageEvents();
    this.app = new Tab(device.browser, (api) => program(tap(api, this), setup), options);
    this.page = this.app.page;
    this.#runtime.runIn(this.page);
    this.page.onDeath(() => this.#noteUnsentAttempts());
    this.app.show(() => this.#render(this.store.all.useQuery()));
    void this.app.client.ready.then(() => (this.isReady = true));
  }

  get name() {
    return `${this.device.name} ${this.page.id}`;
  }

  get store() {
    return this.app.store;
  }

  get outbox() {
    return this.app.outbox;
  }

  get collection() {
    return this.app.collection("Note");
  }

  get isMemoryOnly() {
    return this.app.persister.status === "memory-only";
  }

  /** The notes that the user can click on, with the lowest id last. */
  get onScreen(): any[] {
    const notes = this.#entities.filter((entity) => this.collection.getEntityById(entity.id) === entity);
    return notes.sort((a, b) => Number(b.id.slice(1)) - Number(a.id.slice(1)));
  }

  /** The notes that have a conflict, on screen or not. */
  get conflicts(): { note: any; conflict: Conflict }[] {
    const ids = new Set(this.outbox.writes.flatMap(({ entityIds }) => entityIds));
    const notes = [...ids].map((id) => this.collection.getEntityById(id));
    return notes.flatMap((note) => (note?.$sync.conflict ? { note, conflict: note.$sync.conflict } : []));
  }

  /** Ends the tab on the story's orders, as opposed to a crash at a boundary. */
  close() {
    this.wasClosed = true;
    this.page.crash();
  }

  hearOfNetwork(isOnline: boolean) {
    this.page.run(() => this.#runtime.code.onlineManager.setOnline(isOnline));
  }

  /** What the app does with a message from its socket. */
  hearOf({ note, after }: Change) {
    this.world.tell(this, after ? `is pushed ${note}@${after.version}` : `is pushed the delete of ${note}`);
    if (after) this.collection.receive([structuredClone(after)]);
    else this.collection.receiveDeletes([note]);
  }

  deed(note: string): Deed {
    const { history } = this.world;
    return { device: this.device.name, tab: this.name, note, time: ++history.time, round: history.round };
  }

  decide(note: string, decision: Omit<Decision, keyof Deed>) {
    if (!this.page.alive) return;
    this.world.history.decisions.push({ ...this.deed(note), ...decision });
    this.device.disputes.delete(note);
  }

  /** When the outbox's writes were saved and what they change, but for those that end now. */
  writesBut(ends: (write: any) => boolean) {
    const others = this.outbox.writes.filter((write) => !ends(write));
    return others.map(({ savedAt, changes }) => ({ savedAt, fields: Object.keys(changes ?? {}) }));
  }

  #noteUnsentAttempts() {
    for (const { status, entityIds } of this.outbox.writes) {
      const [note] = entityIds;
      if (status === "sending" && this.fetched.has(note)) this.world.history.unsentAttempts.push(this.deed(note));
    }
  }

  #render(entities: any[]) {
    const { world, device } = this;
    const earlier = this.shown;
    this.#entities = entities;
    this.shown = new Map(entities.map((note) => [note.id, { id: note.id, version: note.version, ...valuesOf(note) }]));
    if (this.page?.alive === false) return;
    if (this.shown.size < entities.length) world.complain(`${this.name} lists a note twice.`);
    const viewer = { device: device.name, tab: this.name, mayGoBack: world.mayGoBack(device) };
    for (const row of this.shown.values())
      world.check(() => checkFrame(world.history, viewer, earlier.get(row.id), row));
  }
}
