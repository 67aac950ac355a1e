export interface NamedRecord {
  id: string;
  name: string;
}

export interface NoteRecord {
  id: string;
  title: string;
  pinned: boolean;
  rank: number;
  folderId: string;
  tags: string[];
  labels?: NamedRecord[];
  author?: NamedRecord;
}

export function noteRecord(id: string, title: string, rest: Partial<NoteRecord> = {}): NoteRecord {
  return { id, title, pinned: false, rank: 0, folderId: "inbox", tags: [], ...rest };
}

type Route = "list" | "get" | "page" | "labels" | "create" | "update" | "batch" | "delete";

/** A notes backend in memory. It logs each request, and a test can delay or refuse any of them. */
export class Server {
  notes: NoteRecord[];
  readonly requests: { route: Route; body: unknown }[] = [];
  readonly #holds: { route: Route; outcome: Promise<Error | undefined> }[] = [];

  constructor(notes: NoteRecord[] = []) {
    this.notes = structuredClone(notes);
  }

  /** Keeps the next request on this route waiting until the test answers or refuses it. */
  hold(route: Route) {
    let finish: (error?: Error) => void;
    this.#holds.push({ route, outcome: new Promise((resolve) => (finish = resolve)) });
    return {
      answer: () => finish(),
      refuse: (status = 422) => finish(Object.assign(new Error(`Refused with ${status}`), { status })),
    };
  }

  refuseNext(route: Route, status?: number) {
    this.hold(route).refuse(status);
  }

  /** The bodies that reached this route, oldest first. */
  received(route: Route) {
    return this.requests.filter((request) => request.route === route).map((request) => request.body);
  }

  /** Changes a row as another user would. */
  change(id: string, values: Partial<NoteRecord>) {
    return Object.assign(this.row(id), structuredClone(values));
  }

  row(id: string) {
    const row = this.notes.find((note) => note.id === id);
    if (!row) throw Object.assign(new Error(`No note ${id}`), { status: 404 });
    return row;
  }

  list(folderId?: string) {
    return this.#read("list", folderId, () => this.notes.filter((note) => !folderId || note.folderId === folderId));
  }

  get(id: string) {
    return this.#read("get", id, () => this.row(id));
  }

  page(start: number) {
    return this.#read("page", start, () => ({
      rows: this.notes.slice(start, start + 2),
      next: start + 2 < this.notes.length ? start + 2 : undefined,
    }));
  }

  labels(id: string) {
    return this.#read("labels", id, () => [{ id: "fetched", name: `Fetched for ${id}` }]);
  }

  create(id: string, values: Partial<NoteRecord>) {
    return this.#write("create", { id, ...values }, () => {
      this.notes.push(noteRecord(id, "", values));
      return this.row(id);
    });
  }

  update(id: string, values: Partial<NoteRecord>) {
    return this.#write("update", { id, ...values }, () => this.change(id, values));
  }

  batch(rows: { id: string; rank: number }[]) {
    return this.#write("batch", rows, () => rows.map((row) => this.change(row.id, row)));
  }

  delete(id: string) {
    return this.#write("delete", id, () => {
      this.notes = this.notes.filter((note) => note.id !== id);
    });
  }

  /** A read sees the rows as they are when it arrives, so a delayed one answers with stale data. */
  async #read<T>(route: Route, body: unknown, select: () => T) {
    const answer = structuredClone(select());
    await this.#arrive(route, body);
    return answer;
  }

  async #write<T>(route: Route, body: unknown, apply: () => T) {
    await this.#arrive(route, body);
    return structuredClone(apply());
  }

  async #arrive(route: Route, body: unknown) {
    this.requests.push({ route, body });
    const index = this.#holds.findIndex((hold) => hold.route === route);
    const error = index < 0 ? undefined : await this.#holds.splice(index, 1)[0].outcome;
    if (error) throw error;
  }
}
