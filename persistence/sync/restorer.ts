import { runInAction } from "mobx";
import type { Slot } from "../../src/entities/identity-map.js";
import type { Catalog } from "../../src/queries/catalog.js";
import type { QueryImage } from "../../src/queries/query-image.js";
import type { Entry } from "../../src/queries/entry.js";
import { type Chunks, homeOf } from "../cache/chunks.js";
import { forEachNeeded } from "../cache/needed-slots.js";
import { isScattered, pickRows } from "../cache/picked-rows.js";
import type { FoundQuery, StoredQueries } from "../cache/stored-queries.js";
import { type Disk, getEach } from "../disk/disk.js";
import type { Log } from "./log.js";

/** How much is read between two breaks, so that no step stalls the page. */
const CHUNKS_A_PAGE = 8;
const KEYS_A_PAGE = 64;
const QUERIES_A_PAGE = 8;
const SWEPT_A_STEP = 10_000;

class Superseded extends Error {}

interface Uses {
  catalog: Catalog;
  disk: Disk;
  log: Log;
  chunks: Chunks;
  queries: StoredQueries;
  /** The chunks that a stored write's entities were in when it was stored. */
  homesOf: (write: object) => number[];
}

interface RestoreEvents {
  loaded(): void;
  failed(error: unknown): void;
}

/** Reads the cache from the disk: first what waiting queries need, then the rest, in pages. */
export class Restorer {
  /** Whether this tab holds all that the disk does. */
  loaded = false;
  /** Resolves after the first restore, or when it has become clear that there won't be one. */
  readonly ready: Promise<void>;
  #isReady = false;
  #resolveReady!: () => void;
  readonly #headRead: Promise<void>;
  #resolveHead!: () => void;
  #run = 0;
  #hot: number[] = [];
  /** The clock when the log was first read. Whatever is created later, this tab hears all about. */
  #began = Infinity;
  /** For each query that was asked for: a promise until it has had its chance. */
  readonly #gates = new Map<string, Promise<void> | undefined>();
  readonly #urgentReads = new Set<Promise<unknown>>();
  readonly #unread = new Set<string>();

  constructor(
    readonly uses: Uses,
    readonly events: RestoreEvents,
  ) {
    this.ready = new Promise((resolve) => (this.#resolveReady = resolve));
    this.#headRead = new Promise((resolve) => (this.#resolveHead = resolve));
    uses.catalog.registry.sweeper.paused = true;
  }

  restoring(entry: Entry): Promise<void> | undefined {
    if (this.#isReady) return undefined;
    if (entry.owner) return entry.hasData ? undefined : this.ready;
    const { hash } = entry;
    if (!this.#gates.has(hash)) {
      const reading = this.#headRead.then(() => this.#isReady || this.#restoreFirst(hash)).catch(() => false);
      this.#urgentReads.add(reading);
      const gate = reading.then(async (done) => {
        this.#urgentReads.delete(reading);
        // The entity that `entityId` asks for may be in any chunk.
        if (!done || (!entry.hasData && entry.reader?.options.entityId)) await this.ready;
      });
      this.#gates.set(
        hash,
        Promise.race([gate, this.ready]).then(() => void this.#gates.set(hash, undefined)),
      );
    }
    return this.#gates.get(hash);
  }

  /** A stored write, or the log, may have brought an older copy of an entity than its chunk has. */
  mayBeStale(slot: Slot): boolean {
    const isNew = slot.pendingCreate !== undefined || slot.createdAt > this.#began;
    return !this.#isReady && !isNew && !homeOf(slot)?.loaded;
  }

  /** Call once the log and the writes are read. `whenLoaded` runs when all the rest is. */
  start(hot: number[], whenLoaded: () => void): void {
    const run = ++this.#run;
    this.loaded = false;
    this.#hot = hot;
    this.#began = Math.min(this.#began, this.uses.catalog.registry.clock.now);
    this.uses.catalog.registry.sweeper.paused = true;
    this.#resolveHead();
    this.#restoreAll(run).then(
      () => run === this.#run && this.#finish(whenLoaded),
      (error: unknown) => run === this.#run && this.events.failed(error),
    );
  }

  /** Another tab has stored a query whose entities we may not have read yet. */
  revisit(hash: string): void {
    this.#unread.add(hash);
  }

  /** There is nothing left on the disk to read. */
  emptied(): void {
    this.#run++;
    this.#unread.clear();
    this.#finish(() => {});
  }

  /** Stops reading, and lets the app go on with what there is. */
  giveUp(): void {
    if (!this.loaded) this.uses.log.trusted = false;
    this.#run++;
    this.#open();
  }

  #finish(whenLoaded: () => void): void {
    const { registry } = this.uses.catalog;
    this.loaded = true;
    runInAction(whenLoaded);
    this.#open();
    registry.sweeper.review();
    this.events.loaded();
  }

  #open(): void {
    const { sweeper, maps } = this.uses.catalog.registry;
    sweeper.paused = false;
    sweeper.sweep(Infinity);
    this.#isReady = true;
    runInAction(() => {
      for (const map of maps.values()) for (const atom of [map.membership, map.edits]) atom.reportChanged();
    });
    this.#gates.clear();
    this.#resolveHead();
    this.#resolveReady();
  }

  /** Returns whether that settles it. If not, the query has to wait for the whole restore. */
  async #restoreFirst(hash: string): Promise<boolean> {
    const { catalog, queries } = this.uses;
    const run = this.#run;
    const [found] = await this.#readQueries([hash], run);
    const { state, image, chunks } = found!;
    if (state === "dead") queries.drop(hash);
    // Entities of a busted cache must be gone before new records can mix with them.
    if (state !== "good") return state !== "busted";
    const mayAdopt = image!.adoption !== "none" && image!.stamp < catalog.registry.clock.lastOutcome;
    const picked = isScattered(image!, chunks) && (await this.#pickRows(image!, chunks, run));
    await this.#readChunks([...(picked ? [] : chunks), ...(mayAdopt ? this.#hot : [])], run);
    if (!queries.hasAllEntities(image!)) return false;
    if (image!.adoption !== "none" && !(await this.#readNews(image!, run))) return false;
    runInAction(() => queries.apply(found!));
    // Another tab may have stored it again while its entities were read.
    if (this.#unread.has(hash)) queries.markUnread(hash);
    let isWhole = true;
    forEachNeeded(catalog.entries.get(hash)?.slots ?? [], (slot) => (isWhole &&= slot.known));
    return isWhole;
  }

  /** Reads the entities that a list may show besides its own. Returns whether it could tell where they all are. */
  async #readNews({ key, stamp, adoption }: QueryImage, run: number): Promise<boolean> {
    const { catalog, homesOf } = this.uses;
    const isNews = (slot: Slot): boolean =>
      adoption === "created" ? slot.createdAt > stamp : slot.writes.length > 0 || slot.changedAt > stamp;
    const news = [...catalog.registry.maps.get(key[0] as string)!.local].filter(isNews);
    const homes = news.flatMap((slot) => homeOf(slot)?.id ?? slot.writes.flatMap((write) => homesOf(write)));
    await this.#readChunks(homes, run);
    return !news.some((slot) => this.mayBeStale(slot));
  }

  async #pickRows(image: QueryImage, ids: number[], run: number): Promise<boolean> {
    const { chunks, disk } = this.uses;
    const unread = ids.filter((id) => !chunks.all.get(id)?.loaded);
    const found = await disk.transact(["chunks"], "readonly", (transaction) => getEach(transaction, "chunks", unread));
    this.#check(run);
    const stored = found.map(([, chunk]) => chunk);
    return runInAction(() => pickRows(chunks.catalog, chunks.coder, image, stored));
  }

  async #restoreAll(run: number): Promise<void> {
    const { disk, catalog } = this.uses;
    // Chromium reads the values to list the keys, and makes every other read wait meanwhile.
    for (let after = 0; ;) {
      await this.#giveWay();
      const ids = await disk.transact(
        ["chunks"],
        "readonly",
        (transaction) => transaction.keys("chunks", { above: after, upTo: Infinity }, KEYS_A_PAGE) as Promise<number[]>,
      );
      this.#check(run);
      await this.#readChunks(ids, run, true);
      if (ids.length < KEYS_A_PAGE) break;
      after = ids.at(-1)!;
    }
    const hashes = await disk.transact(["queries"], "readonly", (transaction) => transaction.keys("queries"));
    this.#check(run);
    for (const hash of hashes) if (typeof hash === "string") this.#unread.add(hash);

    do {
      while (this.#unread.size) await this.#restoreQueries(run);
      // A read is a break that no background tab throttles.
      while (catalog.registry.sweeper.sweep(SWEPT_A_STEP)) await this.#readQueries([""], run);
    } while (this.#unread.size);
  }

  /** Lets the queries that the app waits for have the disk first. */
  async #giveWay(): Promise<void> {
    await Promise.all(this.#urgentReads);
  }

  async #restoreQueries(run: number): Promise<void> {
    const { queries, chunks } = this.uses;
    const page: string[] = [];
    for (const hash of this.#unread) if (page.push(hash) === QUERIES_A_PAGE) break;
    for (const hash of page) this.#unread.delete(hash);
    const wanted = page.filter((hash) => queries.isUnread(hash));
    for (const found of await this.#readQueries(wanted, run)) {
      if (found.state === "dead" || found.state === "busted") queries.drop(found.hash);
      else if (found.state === "foreign") chunks.isPartial = true;
      else if (found.state === "good") runInAction(() => queries.applyWhatIsLeft(found));
    }
  }

  async #readQueries(hashes: string[], run: number): Promise<FoundQuery[]> {
    const found = await this.uses.disk.transact(["queries", "lists"], "readonly", (transaction) =>
      Promise.all(hashes.map((hash) => this.uses.queries.read(transaction, hash))),
    );
    this.#check(run);
    return found;
  }

  async #readChunks(ids: number[], run: number, inBackground = false): Promise<void> {
    const { chunks, disk } = this.uses;
    const left = [...new Set(ids)];
    const readPage = (): Promise<[number, unknown][]> | undefined => {
      const page: number[] = [];
      while (left.length && page.length < CHUNKS_A_PAGE) {
        const id = left.shift()!;
        if (!chunks.all.get(id)?.loaded) page.push(id);
      }
      if (!page.length) return undefined;
      const reading = disk.transact(["chunks"], "readonly", (transaction) => getEach(transaction, "chunks", page));
      reading.catch(() => "it is awaited next, unless the restore is superseded");
      return reading;
    };
    for (let next: ReturnType<typeof readPage>; ;) {
      if (inBackground && this.#urgentReads.size) await this.#giveWay();
      const page = await (next ?? readPage());
      this.#check(run);
      if (!page) return;
      // The disk reads the next page while we parse this one.
      next = inBackground && this.#urgentReads.size ? undefined : readPage();
      runInAction(() => page.forEach(([id, stored]) => chunks.all.get(id)?.loaded || chunks.read(id, stored)));
    }
  }

  #check(run: number): void {
    if (run !== this.#run) throw new Superseded();
  }
}
