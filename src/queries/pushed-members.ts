// A list shows a pushed entity as a correction to its ids, until its next fetch. With pushes that fetch may never come.
import type { IdentityMap, Slot } from "../entities/identity-map.js";
import { wasPushed } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import type { PushFollower } from "../entities/registry.js";
import type { Catalog } from "./catalog.js";
import type { Entry } from "./entry.js";
import type { Members } from "./members.js";
import { changeIds } from "./shapes.js";

/** The corrections go into the lists' ids when there are this many more of them. That costs as much as a refetch. */
const WORTH_FOLDING = 500;
/** The latest stay corrections, so that an answer which another tab is waiting for still counts as later than the ids. */
const UNFOLDED = 150;
/** A list whose `matches` is not known keeps every pushed entity. Past this many it gives up, and is stale instead. */
const MAX_UNJUDGED = 5000;

type Definition = Catalog["storeLists"][number];

const hasOwnWork = (slot: Slot): boolean => slot.writes.length > 0 || Boolean(slot.tracker?.hasUnsavedEdits);
const listsOf = (map: IdentityMap): Entry[] =>
  ([...map.adopters] as Entry[]).filter((list) => list.adoption === "matches");

/** Keeps what lists hold for the sake of pushes from piling up. */
export class PushedMembers implements PushFollower {
  /** The smallest that each class's `local` has been since it was last folded. */
  readonly #floors = new Map<IdentityMap, number>();
  readonly #searched = new WeakSet<Entry>();

  constructor(private readonly catalog: Catalog) {}

  /** A list from the disk has no `matches` until the app asks for it, unless a store has its definition. */
  beforePush(map: IdentityMap): void {
    for (const entry of listsOf(map)) {
      if (entry.reader || this.#searched.has(entry)) continue;
      this.#searched.add(entry);
      const args = entry.hasArgs ? entry.query.queryKey.at(-1) : undefined;
      const found = this.catalog.storeLists.find((definition) => this.#hashOf(definition, args) === entry.hash);
      if (!found) continue;
      entry.reader = { options: found.options, args };
      this.catalog.registry.sweeper.reconsider(entry);
    }
  }

  afterPush(map: IdentityMap): void {
    const floor = Math.min(this.#floors.get(map) ?? 0, map.local.size);
    this.#floors.set(map, floor);
    if (map.local.size - floor < WORTH_FOLDING) return;
    const changed = [...map.local].sort((a, b) => a.changedAt - b.changedAt);
    const upTo = changed.filter(({ layers }) => wasPushed(layers)).at(-UNFOLDED)?.changedAt;
    if (upTo !== undefined) this.#foldAll(map, changed, upTo);
    this.catalog.registry.sweeper.review();
    this.#floors.set(map, map.local.size);
  }

  #hashOf(definition: Definition, args: unknown): string | undefined {
    try {
      return this.catalog.hashOf(definition.key(args));
    } catch {
      // Its `queryKey` may need something that the app sets up before it uses the query.
      return undefined;
    }
  }

  #foldAll(map: IdentityMap, changed: Slot[], upTo: number): void {
    const old = changed.filter(({ changedAt }) => changedAt && changedAt <= upTo).sort((a, b) => a.rank - b.rank);
    for (const entry of listsOf(map)) {
      // An answer that is on its way builds on the present ids and stamp.
      if (entry.stamp >= upTo || entry.query.state.fetchStatus !== "idle") continue;
      const news = old.filter(({ changedAt }) => changedAt > entry.stamp);
      if (entry.hasData && entry.reader) this.#fold(entry, news, upTo);
      else if (news.length > MAX_UNJUDGED && !entry.isOnScreen) {
        map.adopters.delete(entry);
        entry.query.invalidate();
      }
    }
    // Where these belong is known only when their writes and edits have ended, so they stay news.
    for (const slot of old.filter(hasOwnWork)) {
      slot.changedAt = upTo + 1;
      this.catalog.registry.storage?.entityChanged(slot);
    }
  }

  /** Makes a list's ids what a fetch at the given stamp would have brought. */
  #fold(entry: Entry, news: Slot[], upTo: number): void {
    const joining: Slot[] = [];
    const leaving: Slot[] = [];
    for (const slot of news) {
      const belongs = slot.visible && entry.takes(slot);
      if (belongs && !slot.isHeldBy(entry) && !slot.pendingCreate) joining.push(slot);
      if (!belongs && slot.isHeldBy(entry) && !hasOwnWork(slot)) leaving.push(slot);
    }
    entry.stamp = upTo;
    if (entry.members) changeMembers(entry, entry.members, joining, leaving);
    else changeData(entry, joining, leaving);
    entry.dataChanged();
    if (entry.stored) this.catalog.storage?.queryChanged(entry, false);
  }
}

function changeData({ shape, data, query }: Entry, joining: Slot[], leaving: Slot[]): void {
  if (!joining.length && !leaving.length) return;
  const leavingIds = new Set(leaving.map(({ id }) => id));
  const change = (ids: EntityId[], isLast: boolean): EntityId[] =>
    ids.filter((id) => !leavingIds.has(id)).concat(isLast ? joining.map(({ id }) => id) : []);
  query.setState({ data: changeIds(shape, data, change) });
}

/** A `QueryDelta` keeps its cursor, and so the members that only don't match: its feed would not bring them again. */
function changeMembers(entry: Entry, members: Members, joining: Slot[], leaving: Slot[]): void {
  const deleted = leaving.filter(({ visible }) => !visible);
  for (const slot of joining) members.put(slot, entry);
  members.remove(deleted, entry);
}
