import { IDBFactory } from "fake-indexeddb";
import { DiskView } from "./disk-view";
import { Gate } from "./gate";
import type { Page } from "./page";
import { storedSize } from "./stored-size";

export interface Put {
  store: string;
  key: unknown;
  value: any;
  bytes: number;
}

/** One transaction that changed the disk. */
export interface Commit {
  page: string;
  durability: string;
  puts: Put[];
  deletes: { store: string; key: unknown }[];
}

/** One origin's IndexedDB, with the faults that a real one has. */
export class Disk {
  /** Direct access, free of faults and counters. */
  readonly factory = new IDBFactory();
  /** As in Chromium, a transaction aborts if its puts don't fit, and a delete makes room only once committed. */
  quota = Infinity;
  /** The name of the error with which every `open` fails, if any. */
  openError?: string;
  /** The name of the error with which every writing transaction aborts, if any. */
  commitError?: string;
  /** Extra turns of the event loop that each request takes. */
  latency = 0;
  /** @internal */
  readonly gates: { opens?: Gate; commits?: Gate; reads?: Gate; freeReads: number } = { freeReads: 0 };
  /** @internal */
  readonly meters = new Set<Meter>();
  #views = new Set<DiskView>();
  #sizes = new WeakMap<object, number>();

  /** The page's `indexedDB`. */
  viewFor(page: Page) {
    const view = new DiskView(this, page);
    this.#views.add(view);
    page.onDeath(() => this.#views.delete(view));
    return view.indexedDB;
  }

  /** Bytes in use, over all databases. */
  get usage() {
    let bytes = 0;
    for (const database of this.#databases.values()) {
      for (const store of database.rawObjectStores.values()) {
        for (const record of store.records.values()) {
          if (!this.#sizes.has(record)) this.#sizes.set(record, storedSize([record.key, record.value]));
          bytes += this.#sizes.get(record)!;
        }
      }
    }
    return bytes;
  }

  /** Connections that pages hold open. */
  get connections() {
    return [...this.#views].reduce((count, view) => count + view.connections, 0);
  }

  get databaseNames() {
    return [...this.#databases.keys()];
  }

  /** Leaves only `freeBytes` of room. */
  fill(freeBytes = 0) {
    this.quota = this.usage + freeBytes;
  }

  /** No `open` answers until the gate is released. */
  holdOpens() {
    return (this.gates.opens = new Gate());
  }

  /** After `freeReads` more, read-only transactions stall until the gate is released. */
  holdReads(freeReads = 0) {
    this.gates.freeReads = freeReads;
    return (this.gates.reads = new Gate());
  }

  /** Writing transactions stall just short of their commit until the gate is released. */
  holdCommits() {
    return (this.gates.commits = new Gate());
  }

  /** The browser closes every connection: transactions abort and `close` fires. */
  closeConnections() {
    for (const view of this.#views) view.forceClose();
  }

  /** The user clears the site's data while it is open. */
  wipe() {
    this.closeConnections();
    this.#databases.clear();
  }

  /** Counts what is read and committed from now on. */
  measure() {
    const meter = new Meter();
    this.meters.add(meter);
    return meter;
  }

  get #databases(): Map<string, any> {
    return (this.factory as any)._databases;
  }
}

class Meter {
  readonly commits: Commit[] = [];
  bytesRead = 0;

  get puts() {
    return this.commits.flatMap((commit) => commit.puts);
  }

  get bytesWritten() {
    return this.puts.reduce((sum, put) => sum + put.bytes, 0);
  }
}
