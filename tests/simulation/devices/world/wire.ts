import { type Api, HttpError } from "../../../support/network";
import { text } from "../../model/state";
import { checkSend } from "../checks/changes";
import type { Send } from "../checks/history";
import { FIELDS, type Row, type Values } from "../checks/words";
import type { DeviceTab } from "./device-tab";

type Write = { id: string; signal: AbortSignal; changes?: any };

export type Backend = ReturnType<typeof tap>;

const describe = (rows: Row[]) => rows.map(({ id, version }) => `${id}@${version}`).join(" ");

/** The app's requests, which also record what leaves the tab and what reaches it. */
export function tap(api: Api, tab: DeviceTab) {
  const { world, fetched } = tab;
  const { setup, history } = world;

  async function read(path: string, context: { signal?: AbortSignal } | undefined, tell: (answer: any) => string) {
    try {
      const answer = await api.get(path, context);
      world.tell(tab, `gets ${path}: ${tell(answer)}`);
      return answer;
    } catch (error: any) {
      world.tell(tab, `fails to get ${path}: ${error.message}`);
      throw error;
    }
  }

  async function send(
    method: "post" | "put" | "patch" | "delete",
    path: string,
    note: string,
    body: any,
    write: Write,
  ) {
    const sender = { id: setup.keys ? write.id : undefined, signal: write.signal };
    const request = () => (method === "delete" ? api.delete(path, sender) : api[method](path, body, sender));
    if (!tab.page.alive) return request();

    const payload = `${method.toUpperCase()} ${path} ${text(body) ?? ""}`;
    const sent: Send = { ...tab.deed(note), body: body && JSON.parse(text(body)), fetched: fetched.get(note) };
    fetched.delete(note);
    history.sends.push(sent);
    world.tell(tab, `sends ${payload} as #${Number(write.id.slice(-6))}`);
    world.check(() => checkSend(history, sent));
    const first = world.payloads.get(write.id);
    if (first && first !== payload) world.complain(`One id went out with ${first}, and with ${payload}.`);
    if (first) world.reached.add("a request repeated under its id");
    world.payloads.set(write.id, payload);

    try {
      const result = await request();
      world.tell(tab, "hears that it succeeded");
      sent.answeredAt = ++history.time;
      return result;
    } catch (error: any) {
      const status = error instanceof HttpError ? error.status : undefined;
      world.tell(tab, `hears ${status ?? error.message}`);
      if (status !== undefined && status < 500) sent.answeredAt = ++history.time;
      if (status === 412) world.reached.add("a 412");
      if ((status === 422 || status === 404) && setup.strategy === "rollback") {
        tab.decide(note, { kind: "refusal", givesUp: FIELDS, spares: tab.writesBut(({ id }) => id === write.id) });
      }
      throw error;
    }
  }

  return {
    list: (context: any) => read("/notes", context, describe),

    async changes(context: any) {
      // A request that follows on an answer belongs to the sync that got that answer.
      const askedAt = tab.sync?.round === history.round ? tab.sync.askedAt : ++history.time;
      const { cursor } = context;
      const wasWriting = tab.outbox.writes.length > 0;
      const page = await read(`/changes${cursor ? `?cursor=${cursor}` : ""}`, context, (page) => {
        const flags = ["hasMore", "reset"].filter((flag) => page[flag]);
        return [describe(page.records), ...page.deletedIds.map((id: string) => `-${id}`), page.cursor, ...flags].join(
          " ",
        );
      });
      if (tab.sync?.hasMore === undefined && cursor && !page.reset) world.reached.add("a delta from a stored cursor");
      if (page.reset) world.reached.add("a delta that resets");
      if (page.deletedIds.length) world.reached.add("a delta with deletes");
      // With no `$version`, a confirmation may cover what such a page brought, until the next sync brings it again.
      const isFinal = setup.versioned || !(wasWriting || tab.outbox.writes.length > 0);
      tab.sync = {
        askedAt,
        round: history.round,
        isFinal,
        version: Number(page.cursor.split(":")[1]),
        hasMore: page.hasMore,
      };
      return page;
    },

    async latest(note: string, write: Write | undefined) {
      const row = await read(`/notes/${note}`, write, text);
      fetched.set(note, row.version);
      return row;
    },

    update(note: string, values: Partial<Values>, version: number, write: Write) {
      if (tab.page.alive) {
        if (!fetched.has(note)) world.complain(`${tab.name} sent ${note} without fetching it first.`);
        if (tab.device.disputes.has(note)) world.complain(`${tab.name} sent ${note}, which is in conflict.`);
      }
      const path = `/notes/${note}${setup.ifMatch ? `?if-match=${version}` : ""}`;
      return send(setup.method === "PUT" ? "put" : "patch", path, note, values, write);
    },

    create: (row: Row, write: Write) => send("post", "/notes", row.id, row, write),

    remove: (note: string, write: Write) => send("delete", `/notes/${note}`, note, undefined, write),
  };
}
