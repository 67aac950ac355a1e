import { forceCloseDatabase, IDBOpenDBRequest } from "fake-indexeddb";
import type { Commit, Disk } from "./disk";
import type { Page } from "./page";
import { storedSize } from "./stored-size";

/**
 * One page's connections to the disk. fake-indexeddb has no hooks for faults, so this file, and `Disk` for its sizes,
 * reach into its underscored members: `_start` runs a transaction's next request, or commits when there is none.
 */
export class DiskView {
  #connections = new Set<any>();
  #transactions = new Set<any>();

  constructor(
    readonly disk: Disk,
    readonly page: Page,
  ) {
    page.onDeath(() => this.forceClose());
  }

  readonly indexedDB = {
    open: (...args: [string, number?]) => this.#relay(() => this.disk.factory.open(...args), true),
    deleteDatabase: (name: string) => this.#relay(() => this.disk.factory.deleteDatabase(name), false),
    databases: () => this.disk.factory.databases(),
    cmp: (a: unknown, b: unknown) => this.disk.factory.cmp(a, b),
  };

  get connections() {
    return [...this.#connections].filter((connection) => !connection._closePending).length;
  }

  forceClose() {
    for (const transaction of this.#transactions) {
      if (transaction._state !== "finished") transaction._abort("AbortError");
    }
    for (const connection of this.#connections) {
      if (!connection._closePending) setImmediate(() => forceCloseDatabase(connection));
      connection._closePending = true;
    }
    this.#connections.clear();
    this.page.clock.touch();
  }

  /** The page gets a request of its own, so that the real one can start late, fail, or go unheard. */
  #relay(start: () => any, isOpen: boolean) {
    const { disk, page } = this;
    const request: any = new IDBOpenDBRequest();
    const begin = () => {
      if (!page.reach("open")) return;
      if (isOpen && disk.openError) return page.post(() => failRequest(request, disk.openError!));
      const real = start();
      real.dispatchEvent = (event: any) => {
        page.clock.touch();
        const { readyState, _result, _error, transaction } = real;
        Object.assign(request, { readyState, _result, _error, transaction });
        if (_result) this.#adopt(_result);
        if (event.type === "upgradeneeded") this.#watch(transaction);
        if (page.alive) request.dispatchEvent(event);
        else this.forceClose();
      };
    };
    page.post(() => (isOpen && disk.gates.opens ? disk.gates.opens.pass(begin) : begin()));
    return request;
  }

  #adopt(connection: any) {
    if (Object.hasOwn(connection, "transaction")) return;
    this.#connections.add(connection);
    const create = connection.transaction.bind(connection);
    connection.transaction = (...args: unknown[]) => this.#watch(create(...args));
    this.#muteWhenDead(connection);
  }

  #muteWhenDead(target: any) {
    const dispatch = target.dispatchEvent.bind(target);
    target.dispatchEvent = (event: unknown) => {
      this.page.clock.touch();
      return this.page.alive && dispatch(event);
    };
  }

  #watch(transaction: any) {
    const commit: Commit = { page: this.page.id, durability: transaction.durability, puts: [], deletes: [] };
    this.#transactions.add(transaction);
    this.page.clock.touch();
    this.#recordChanges(transaction, commit);
    this.#watchRequests(transaction);
    this.#watchEnd(transaction, commit);
    if (transaction.mode !== "versionchange") this.#pace(transaction, commit);
    return transaction;
  }

  #recordChanges(transaction: any, commit: Commit) {
    const getStore = transaction.objectStore.bind(transaction);
    transaction.objectStore = (name: string) => {
      const store = getStore(name);
      if (Object.hasOwn(store, "put")) return store;
      for (const method of ["put", "add", "delete", "clear"]) {
        const original = store[method].bind(store);
        store[method] = (...args: unknown[]) => {
          const request = original(...args);
          if (method === "delete" || method === "clear") commit.deletes.push({ store: name, key: args[0] });
          else commit.puts.push({ store: name, key: args[1], value: args[0], bytes: storedSize(args) });
          return request;
        };
      }
      return store;
    };
  }

  #watchRequests(transaction: any) {
    const enqueue = transaction._execRequestAsync.bind(transaction);
    transaction._execRequestAsync = (job: any) => {
      const operation = () => {
        const result = job.operation();
        for (const meter of this.disk.meters) meter.bytesRead += storedSize(result?.source ? result.value : result);
        return result;
      };
      const request = enqueue({ ...job, operation });
      if (!job.request) this.#muteWhenDead(request);
      return request;
    };
  }

  #watchEnd(transaction: any, commit: Commit) {
    const dispatch = transaction.dispatchEvent.bind(transaction);
    transaction.dispatchEvent = (event: any) => {
      this.#transactions.delete(transaction);
      this.page.clock.touch();
      if (event.type === "complete" && transaction.mode === "readwrite") {
        for (const meter of this.disk.meters) meter.commits.push(commit);
        this.page.reach("committed");
      }
      transaction.db._rawDatabase.processTransactions();
      if (this.page.alive) dispatch(event);
      else transaction._prioritizedListeners.get(event.type)?.();
    };
  }

  #pace(transaction: any, commit: Commit) {
    const { disk, page } = this;
    const step = transaction._start.bind(transaction);
    const writes = transaction.mode === "readwrite";
    let usageBefore = 0;

    const later = (task: () => void, turns: number) => {
      page.clock.touch();
      if (turns === 0) task();
      else setImmediate(later, task, turns - 1);
    };
    const finish = () => {
      if (transaction._state === "finished" || !page.reach("commit")) return;
      const added = commit.puts.reduce((sum, put) => sum + put.bytes, 0);
      if (disk.commitError) transaction._abort(disk.commitError);
      else if (added > 0 && usageBefore + added > disk.quota) transaction._abort("QuotaExceededError");
      else step();
    };
    const next = () => {
      if (!writes || transaction._requests.length > 0) later(step, disk.latency);
      else if (disk.gates.commits) disk.gates.commits.pass(finish);
      else finish();
    };

    transaction._start = () => {
      if (transaction._started) return next();
      transaction._started = true;
      if (!page.reach("begin")) return;
      if (writes && disk.quota < Infinity) usageBefore = disk.usage;
      if (!writes && disk.gates.reads && disk.gates.freeReads-- <= 0) disk.gates.reads.pass(next);
      else next();
    };
  }
}

function failRequest(request: any, name: string) {
  Object.assign(request, { readyState: "done", error: new DOMException("The database can't be opened.", name) });
  const phases = { CAPTURING_PHASE: 1, AT_TARGET: 2, BUBBLING_PHASE: 3 };
  request.dispatchEvent({ type: "error", initialized: true, eventPath: [], ...phases, preventDefault() {} });
}
