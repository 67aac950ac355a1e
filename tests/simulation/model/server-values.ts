import type { Fetched, Fields, Id } from "./events";
import type { Moment } from "./outcomes";
import { same, type State } from "./state";

/**
 * Takes in what the server said of an entity. `confirmed` values replace all others, for good. What is heard
 * `surely` replaces what is older. What is `perhaps` heard may show, but need not.
 */
export function hear(state: State, id: Id, news: Fields, version: number, how: "confirmed" | "surely" | "perhaps") {
  const [told, floor] = [{ ...state.about(id).told }, { ...state.about(id).floor }];
  for (const [field, value] of Object.entries(news)) {
    if (how === "confirmed") floor[field] = version;
    else if (version < (floor[field] ?? 0)) continue;
    const kept = (told[field] ?? []).filter((old) => how === "perhaps" || (how === "surely" && old.version > version));
    const twin = kept.find((old) => same(old.value, value));
    told[field] = [...kept.filter((old) => old !== twin), { value, version: Math.max(version, twin?.version ?? 0) }];
  }
  state.learn(id, { told, floor });
}

export function fetched({ state, round, tab }: Moment, { table, whole, rows, version, round: began }: Fetched) {
  const isStored = !round.lossy && !round.deaths.has(tab);
  const certainty = (id: Id) => (isStored && state.about(id).confirmedInRound < began ? "surely" : "perhaps");
  for (const row of rows) {
    hear(state, row.id, whole ? { ...row, listed: true } : row, version, certainty(row.id));
    state.learn(row.id, { table, wasFetched: true });
  }
  if (!whole) return;
  if (isStored && !state.storedLists.includes(table)) state.storedLists = [...state.storedLists, table];
  for (const [id, known] of state.known) {
    const isMissing = known.table === table && !rows.some((row) => row.id === id);
    if (isMissing) hear(state, id, { listed: false }, version, certainty(id));
  }
}
