import { Gate } from "./gate";

export type Id = string | number;
export type Row = { id: Id } & Record<string, any>;

export interface Request {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  /** Method and path, as in `PATCH /notes/a`. */
  line: string;
  body?: any;
  /** The `Idempotency-Key`. */
  key?: string;
  attempt?: number;
  resumed?: boolean;
  token: string;
  page: string;
  /** Set once the server has acted. */
  status?: number;
}

export interface Answer {
  status: number;
  body?: any;
  headers?: Record<string, string>;
}

/** The start of a request's `line`, or a test. Where it is optional, the default is any write. */
export type Match = string | ((request: Request) => boolean);

export interface ServerOptions {
  folders?: Row[];
  notes?: Row[];
  /** With `server`, a create's id is ignored and the row gets the next free integer from 101. */
  ids?: "client" | "server";
}

interface Rule {
  match: Match;
  times: number;
  refuse?: Answer;
  lose?: boolean;
  beforeActing?: Gate;
  beforeAnswering?: Gate;
}

const isWrite = (request: Request) => request.method !== "GET";
/** Answers that say "not now", which a server doesn't remember under the idempotency key. */
const isTemporary = (status: number) => status >= 500 || [401, 408, 409, 425, 429].includes(status);
const DEFAULTS: Record<string, object> = {
  folders: { name: "" },
  notes: { title: "", body: "", pinned: false, order: 0, folderId: null, tags: [] },
};

/**
 * A REST backend for `folders` and `notes`: `GET /t`, `GET /t?field=value`, `GET /t/:id`, `POST /t`, `PATCH /t/:id`,
 * `PATCH /t` (a list of changes, all or nothing) and `DELETE /t/:id`. A missing row is a 404, a missing folder a 422.
 */
export class Server {
  /** Every request that arrived, in order. */
  readonly requests: Request[] = [];
  /** The writes that changed data. A repeat of a known key is answered from memory and isn't listed. */
  readonly applied: Request[] = [];
  /** Repeats of a known key that asked for something else. A correct client makes none. */
  readonly mismatches: Request[] = [];
  /** Whether those get a 422, as the Idempotency-Key draft asks, and not the remembered answer. */
  refusesMismatches = false;
  /** Requests with any other token get a 401. */
  token = "token-1";
  /** Sees each answer at the moment when the server acts, which may be long before it arrives. */
  onAnswer?: (request: Request, answer: Answer) => void;
  #tables: Record<string, Map<string, Row>> = { folders: new Map(), notes: new Map() };
  #answered = new Map<string, { payload: string; answer: Answer }>();
  #rules: Rule[] = [];
  #nextId?: number;

  constructor({ folders = [], notes = [], ids = "client" }: ServerOptions = {}) {
    for (const row of folders) this.put("folders", row);
    for (const row of notes) this.put("notes", row);
    if (ids === "server") this.#nextId = 101;
  }

  get writes() {
    return this.requests.filter(isWrite);
  }

  /** The `line` of each GET. */
  get reads() {
    return this.requests.filter((request) => !isWrite(request)).map(({ line }) => line);
  }

  rows(table: string) {
    return [...this.#tables[table].values()];
  }

  row(table: string, id: Id) {
    return this.#tables[table].get(String(id));
  }

  /** Adds or changes a row, as another device would. */
  put(table: string, changes: Row) {
    const row = { ...DEFAULTS[table], ...this.row(table, changes.id), ...changes };
    this.#tables[table].set(String(row.id), row);
    return row;
  }

  remove(table: string, id: Id) {
    this.#tables[table].delete(String(id));
  }

  refuseNext(status: number, match: Match = isWrite, headers?: Record<string, string>) {
    this.#rules.push({ match, times: 1, refuse: { status, headers } });
  }

  /** Refuses every match until the returned function is called. */
  refuseAll(status: number, match: Match = isWrite) {
    const rule = { match, times: Infinity, refuse: { status } };
    this.#rules.push(rule);
    return () => void (rule.times = 0);
  }

  /** The server acts, but the connection drops before the answer. */
  loseNextAnswer(match: Match = isWrite) {
    this.#rules.push({ match, times: 1, lose: true });
  }

  /** The request arrives, but the server acts only when the gate is released. */
  holdNextRequest(match: Match = isWrite) {
    const gate = new Gate();
    this.#rules.push({ match, times: 1, beforeActing: gate });
    return gate;
  }

  /** The server acts at once, but its answer travels only when the gate is released. */
  holdNextAnswer(match: Match = isWrite) {
    const gate = new Gate();
    this.#rules.push({ match, times: 1, beforeAnswering: gate });
    return gate;
  }

  /** Forgets the refusals, losses and holds that no request has met yet. */
  behave() {
    this.#rules = [];
  }

  /** Drops the remembered answers, as a server does once its idempotency keys expire. */
  forgetKeys() {
    this.#answered.clear();
  }

  expireLogin() {
    this.token = `token-${Number(this.token.split("-")[1]) + 1}`;
  }

  /** Calls `respond` with the answer, or with `undefined` if the answer is lost. */
  receive(request: Request, respond: (answer?: Answer) => void) {
    this.requests.push(request);
    const { beforeActing } = this.#takeRule(request, "beforeActing");
    const act = () => {
      const answer = structuredClone(this.#answer(request));
      request.status = answer.status;
      this.onAnswer?.(request, answer);
      const send = () => respond(lose ? undefined : answer);
      const { lose } = this.#takeRule(request, "lose");
      const { beforeAnswering } = this.#takeRule(request, "beforeAnswering");
      if (beforeAnswering) beforeAnswering.pass(send);
      else send();
    };
    if (beforeActing) beforeActing.pass(act);
    else act();
  }

  #takeRule(request: Request, effect: keyof Rule): Partial<Rule> {
    const matches = (match: Match) => (typeof match === "string" ? request.line.startsWith(match) : match(request));
    const rule = this.#rules.find((rule) => rule[effect] && rule.times > 0 && matches(rule.match));
    if (rule) rule.times--;
    return rule ?? {};
  }

  #answer(request: Request): Answer {
    if (request.token !== this.token) return { status: 401 };
    const payload = JSON.stringify([request.line, request.body]);
    const known = request.key === undefined ? undefined : this.#answered.get(request.key);
    if (known) {
      if (known.payload === payload) return known.answer;
      this.mismatches.push(request);
      return this.refusesMismatches ? { status: 422 } : known.answer;
    }
    const answer = this.#takeRule(request, "refuse").refuse ?? this.route(request);
    if (isWrite(request) && answer.status < 300) this.applied.push(request);
    if (request.key !== undefined && !isTemporary(answer.status)) this.#answered.set(request.key, { payload, answer });
    return answer;
  }

  protected route({ method, path, body }: Request): Answer {
    const [route, search] = path.split("?");
    const [, table, id] = route.split("/");
    if (id !== undefined && !this.row(table, id)) return { status: 404 };
    const changes: Row[] = [body ?? []].flat();
    if (changes.some(({ folderId }) => folderId != null && !this.row("folders", folderId))) return { status: 422 };

    if (method === "GET") {
      if (id !== undefined) return { status: 200, body: this.row(table, id) };
      const filters = [...new URLSearchParams(search)];
      const fits = (row: Row) => filters.every(([field, value]) => String(row[field]) === value);
      return { status: 200, body: this.rows(table).filter(fits) };
    }
    if (method === "POST") {
      if (this.#nextId === undefined && this.row(table, body.id)) return { status: 422 };
      while (this.#nextId && this.row(table, this.#nextId)) this.#nextId++;
      return { status: 201, body: this.put(table, { ...body, id: this.#nextId ? this.#nextId++ : body.id }) };
    }
    if (method === "DELETE") {
      this.remove(table, id);
      return { status: 204 };
    }
    if (id !== undefined) return { status: 200, body: this.put(table, { ...body, id: this.row(table, id)!.id }) };
    if (changes.some((row) => !this.row(table, row.id))) return { status: 404 };
    return { status: 200, body: changes.map((row) => this.put(table, row)) };
  }
}
