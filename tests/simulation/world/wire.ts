import { HttpError, type Api } from "../../support/network";
import type { Fields, Table } from "../model/events";
import { text } from "../model/state";
import { FIELDS, pickFields } from "./program";
import type { SimulatedTab } from "./simulated-tab";
import type { World } from "./world";

type Sender = { id: string; signal: AbortSignal };

/** The tab's fetch wrapper, which also tells the model what leaves the tab and what reaches it. */
export function tap(api: Api, world: World, currentTab: () => SimulatedTab): Api {
  const plain = (table: Table, row: Fields) => pickFields(row, ["id", ...FIELDS[table]]);
  const tableOf = (path: string): Table => (path.startsWith("/notes") ? "notes" : "folders");

  async function get(path: string, context: any) {
    const round = world.round.number;
    const rows: Fields[] = await api.get(path, context);
    const [table, version] = [tableOf(path), world.versions.get(rows)!];
    const whole = !path.includes("?");
    world.record(currentTab(), {
      type: "fetched",
      table,
      whole,
      rows: rows.map((row) => plain(table, row)),
      version,
      round,
    });
    world.tell(currentTab(), `gets ${path}: ${rows.map(({ id }) => id).join(", ")} (version ${version})`);
    return rows;
  }

  async function send(line: string, body: unknown, { id: key, signal }: Sender, request: () => Promise<any>) {
    const tab = currentTab();
    if (!tab.page.alive) return request();
    const write = world.nameOf(key);
    world.record(tab, { type: "sent", write, key, line, body, unstored: tab.isMemoryOnly });
    world.tell(tab, `sends ${write}: ${line} ${text(body) ?? ""}`);
    checkDeparture(world, tab, write, key);
    tab.request = signal;

    const hear = (status: number, result?: Fields) => {
      const table = tableOf(line.split(" ")[1]);
      const body = Array.isArray(result) ? result.map((row) => plain(table, row)) : result && plain(table, result);
      const openTabs = world.tabs.map(({ name }) => name);
      world.record(tab, { type: "answered", write, status, body, version: world.versions.get(key)!, openTabs });
      world.tell(tab, `hears ${status} for ${write}`);
    };
    try {
      const result = await request();
      hear(200, result);
      return result;
    } catch (error) {
      if (error instanceof HttpError) hear(error.status);
      else world.tell(tab, `hears nothing for ${write}`);
      throw error;
    } finally {
      if (tab.request === signal) tab.request = undefined;
    }
  }

  return {
    get,
    post: (path, body, write: any) => send(`POST ${path}`, body, write, () => api.post(path, body, write)),
    patch: (path, body, write: any) => send(`PATCH ${path}`, body, write, () => api.patch(path, body, write)),
    delete: (path, write: any) => send(`DELETE ${path}`, undefined, write, () => api.delete(path, write)),
  };
}

function checkDeparture(world: World, tab: SimulatedTab, write: string, key: string) {
  const busy = world.tabs.find(({ request }) => request && !request.aborted);
  if (busy) world.complain(`${write} was sent while ${busy.name} had a request out.`);
  if (tab.isMemoryOnly) return;
  const holdsIt = ({ value }: { value: unknown }) => text(value).includes(key);
  if (!world.commits.findLast(({ puts }) => puts.some(holdsIt)))
    world.complain(`${write} was sent before it was stored.`);
}
