import type { Fetched, Fields, Id, Table } from "./events";
import type { Moment } from "./outcomes";
import { NOTHING_KNOWN, same, type Told } from "./state";

const NOTHING = () => false;

/** Takes in what the server said of an entity. Earlier values that it doesn't `replace` may still show. */
export function hear(
  moment: Moment,
  id: Id,
  news: Fields,
  version: number,
  replaces: (old: Told) => boolean = NOTHING,
  askedAt?: number,
) {
  const { state, round, tab } = moment;
  const told = { ...state.about(id).told };
  for (const [field, value] of Object.entries(news)) {
    if (version < (state.about(id).floor[field] ?? 0)) continue;
    const kept = (told[field] ?? []).filter((old) => !replaces(old));
    const isRepeat = (old: Told) => old.tab === tab && old.version <= version && same(old.value, value);
    const gone = askedAt === undefined ? [] : (told[field] ?? []).filter((old) => replaces(old) || isRepeat(old));
    const replaced = gone.flatMap((old) => [old.value, ...(old.round === round.number ? (old.replaced ?? []) : [])]);
    const latest = { value, version, tab, round: round.number, askedAt, replaced: [...new Set(replaced)] };
    told[field] = [...kept.filter((old) => !isRepeat(old)), latest];
  }
  state.learn(id, { told });
}

/** Confirmed values replace all others, and no answer from before them may show again. */
export function hearConfirmed(moment: Moment, id: Id, saved: Fields, version: number) {
  const floor = Object.fromEntries(Object.keys(saved).map((field) => [field, version]));
  moment.state.learn(id, { floor: { ...moment.state.about(id).floor, ...floor } });
  hear(moment, id, saved, version, () => true);
}

/**
 * A fetch replaces older values, if it is sure to be stored. Within one tab, the later request wins. No tab can tell that it is newer than a confirmation, or
 * than another tab's answer, that came while it was on its way.
 */
export function fetched(moment: Moment, { table, whole, rows, version, round: began, askedAt }: Fetched) {
  const { state, round, tab } = moment;
  const isStored = !round.lossy && !round.deaths.has(tab);
  const isOwnFetch = (old: Told) => old.tab === tab && old.askedAt !== undefined;
  const isOlder = (old: Told) =>
    isOwnFetch(old) ? old.askedAt! <= askedAt : old.version <= version && (old.tab === tab || old.round < began);
  const isOvertaken = (id: Id, field: string) =>
    isStored && field !== "listed" && state.about(id).told[field]?.some((old) => isOwnFetch(old) && !isOlder(old));
  const take = (id: Id, all: Fields) => {
    const news = Object.fromEntries(Object.entries(all).filter(([field]) => !isOvertaken(id, field)));
    hear(moment, id, news, version, isStored && state.about(id).confirmedInRound < began ? isOlder : NOTHING, askedAt);
  };

  for (const row of rows) {
    const isInNoList = state.about(row.id).told.listed === NOTHING_KNOWN.told.listed;
    if (whole && isInNoList) hearOfAbsence(moment, table, row.id, began);
    take(row.id, whole ? { ...row, listed: true } : row);
    const { fetchedInRound, mayBeForgotten, rolledBack, isUncreated } = state.about(row.id);
    // An undone create counts as deleted, and an id that is used again starts without that entity's unsaved edits.
    const isUsedAgain =
      isUncreated && fetchedInRound === Infinity && !state.writesOf(row.id).some(({ input }) => input);
    if (isUsedAgain) state.edits = state.edits.filter(({ id }) => id !== row.id);
    state.learn(row.id, { table, fetchedInRound: Math.min(fetchedInRound, round.number) });
    // A refused create that got through after all comes back, maybe as an entity with no past.
    if (mayBeForgotten) state.learn(row.id, { mayBeForgotten: false, rolledBack: [...rolledBack, false] });
  }
  if (!whole) return;
  state.wholeFetches = [...state.wholeFetches, { table, tab, version, round: round.number }];
  if (isStored && !state.storedLists.includes(table)) state.storedLists = [...state.storedLists, table];
  for (const [id, known] of state.known) {
    if (known.table === table && !rows.some((row) => row.id === id)) take(id, { listed: false });
  }
}

/** The lists that other tabs got meanwhile could not say that they lack a row that no whole list had had. */
function hearOfAbsence(moment: Moment, table: Table, id: Id, began: number) {
  for (const { tab, version, ...list } of moment.state.wholeFetches) {
    if (list.table === table && tab !== moment.tab && list.round >= began)
      hear({ ...moment, tab }, id, { listed: false }, version);
  }
  for (const event of moment.round.events) {
    if (event.type !== "fetched" || event.tab === moment.tab || event.table !== table || !event.whole) continue;
    if (!event.rows.some((row) => row.id === id))
      hear({ ...moment, tab: event.tab }, id, { listed: false }, event.version);
  }
}

export function froze({ state, tab }: Moment) {
  state.knownTo = { ...state.knownTo, [tab]: new Map(state.known) };
}

export function woke({ state, tab, round }: Moment) {
  // A tab that has missed a delete keeps the entity for its unsaved edits, as it does if another device deletes it.
  const edited = round.overslept.has(tab) ? state.edits.flatMap((edit) => (edit.tab === tab ? edit.id : [])) : [];
  for (const id of edited) if (state.about(id).isDeleted) state.learn(id, { isDeleted: false });
  // The only record of what it missed may be gone: by an eviction, or with an entity that has left the last list.
  // It then goes on with what it knew.
  const knew = state.knownTo[tab];
  if (!knew) return;
  for (const [id, now] of state.known) {
    const hasLeftTheDisk = edited.includes(id) && !state.writesOf(id).length && !state.listed(id).includes(true);
    if (!round.lossy && !hasLeftTheDisk) continue;
    const then = knew.get(id) ?? NOTHING_KNOWN;
    const told = { ...now.told };
    for (const field in then.told) {
      if (round.lossy || field !== "listed") told[field] = [...new Set([...then.told[field], ...(told[field] ?? [])])];
    }
    state.learn(id, {
      told,
      isKnownApart: now.isKnownApart || hasLeftTheDisk,
      isDeleted: then.isDeleted && now.isDeleted,
      rolledBack: [...then.rolledBack, ...now.rolledBack],
    });
  }
}
