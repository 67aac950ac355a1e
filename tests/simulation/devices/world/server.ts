import { type Answer, type Request, Server } from "../../../support/server";
import type { Change, Send } from "../checks/history";
import type { Row } from "../checks/words";
import type { Setup } from "../story";

const PAGE_SIZE = 2;

interface Listener {
  /** The record of the write that has just left a tab. */
  sendOf(request: Request): Send;
  changed(change: Change): void;
}

/** Notes with versions, a feed of their changes, and a replica that can lag. Versions count all changes. */
export class NotesServer extends Server {
  /** Reads that the replica will answer, so many changes behind. */
  lags: { match(request: Request): boolean; changes: number }[] = [];
  readonly #sends = new WeakMap<Request, Send>();
  /** Cursors of an earlier era are refused, and the deletes up to its start are forgotten. */
  #era = { number: 1, start: 0 };

  constructor(
    readonly setup: Setup,
    readonly changes: Change[],
    readonly listener: Listener,
  ) {
    super();
    this.refusesMismatches = true;
  }

  /** Each note's last change, as of a version, oldest first. */
  latest(version = this.changes.length) {
    const last = new Map(this.changes.slice(0, version).map((change) => [change.note, change]));
    return [...last.values()].sort((a, b) => a.version - b.version);
  }

  notes(version?: number) {
    return this.latest(version).flatMap(({ after }) => after ?? []);
  }

  write(note: string, values: Partial<Row> | undefined, send?: Send) {
    const before = this.#note(note);
    const version = this.changes.length + 1;
    const after = values && ({ ...before, ...values, id: note, version } as Row);
    if (after && this.setup.trims)
      for (const field of ["title", "body"] as const) after[field] = `${after[field]}`.trim();
    const change = { note, version, before, after, send };
    this.changes.push(change);
    if (send) this.listener.changed(change);
    return after;
  }

  expireCursors() {
    this.#era = { number: this.#era.number + 1, start: this.changes.length };
  }

  override behave() {
    super.behave();
    this.lags = [];
  }

  override receive(request: Request, respond: (answer?: Answer) => void) {
    if (request.method !== "GET") this.#sends.set(request, this.listener.sendOf(request));
    super.receive(request, respond);
  }

  protected override route(request: Request): Answer {
    const { method, path, body } = request;
    const [route, search] = path.split("?");
    const [, table, id] = route.split("/");
    const query = new URLSearchParams(search);
    if (method === "GET") return this.#read(table, id, query.get("cursor"), this.#versionFor(request));

    const send = this.#sends.get(request)!;
    if (method === "POST") {
      // A repeated create is known by its id, with or without a key.
      const first = this.changes.find(({ note }) => note === body.id);
      return { status: 201, body: first?.after ?? this.write(body.id, body, send) };
    }
    const row = this.#note(id);
    if (!row) return { status: 404 };
    if (method === "DELETE") return { status: 204, body: this.write(id, undefined, send) };
    if (this.setup.ifMatch && query.get("if-match") !== String(row.version)) return { status: 412 };
    // With no If-Match, nothing is promised once a change has slipped in between the fetch and the send. So such a
    // request is made to fail on its way.
    if (!this.setup.ifMatch && send.fetched !== row.version) return { status: 503 };
    return { status: 200, body: this.write(id, body, send) };
  }

  #note(id: string, version?: number) {
    return this.notes(version).find((row) => row.id === id);
  }

  #versionFor(request: Request) {
    const lag = this.lags.find(({ match }) => match(request));
    this.lags = this.lags.filter((other) => other !== lag);
    const seeded = this.changes.filter(({ send }) => !send).length;
    return Math.max(seeded, this.#era.start, this.changes.length - (lag?.changes ?? 0));
  }

  #read(table: string, id: string | undefined, cursor: string | null, version: number): Answer {
    if (table === "changes") return { status: 200, body: this.#feed(cursor, version) };
    if (id === undefined) return { status: 200, body: this.notes(version) };
    // What the replica has never heard of is looked up in the primary.
    const row = this.#note(id, version) ?? this.#note(id);
    return row ? { status: 200, body: row } : { status: 404 };
  }

  #feed(cursor: string | null, version: number) {
    const [era, position] = cursor?.split(":").map(Number) ?? [this.#era.number, 0];
    const reset = era !== this.#era.number;
    const from = reset ? 0 : position;
    const due = this.latest(version).filter(
      (change) => change.version > from && (change.after || (from > 0 && change.version > this.#era.start)),
    );
    const page = due.slice(0, PAGE_SIZE);
    const hasMore = due.length > page.length;
    return {
      records: page.flatMap(({ after }) => after ?? []),
      deletedIds: page.flatMap(({ after, note }) => (after ? [] : note)),
      cursor: `${this.#era.number}:${hasMore ? page.at(-1)!.version : Math.max(from, version)}`,
      hasMore,
      reset,
    };
  }
}
