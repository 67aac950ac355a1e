import { computed, type IComputedValue } from "mobx";
import type { AnyEntity } from "../entities/entity.js";
import { warnIfIdTypeDiffers } from "../entities/id-type-warning.js";
import type { Slot } from "../entities/identity-map.js";
import { registryOf } from "../entities/registry.js";
import { sameMembers } from "../values/equal.js";
import { hasNodeEnv, type Process } from "../values/warnings.js";
import type { MayBeStale } from "./corrections.js";
import type { Entry } from "./entry.js";
import { List } from "./list.js";

declare const process: Process;

/** What a hook shows for a query. It keeps its identity until something in it changes. */
export interface View {
  readonly entities: AnyEntity[];
  /** The last entity that a query for one showed, though it may be deleted since. */
  readonly last: AnyEntity | undefined;
  /** It asks about an entity that the server doesn't have yet, so there is nothing to fetch. */
  readonly premature: boolean;
  /** The query is gone, or its ids are of no use: a hook must open it again. */
  readonly lost: boolean;
  /** It has no data, so its hooks may be showing their previous list. */
  readonly awaited: boolean;
}

const views = new WeakMap<Entry, IComputedValue<View>>();

/** An entry's view, shared by all the hooks that show it. */
export function viewOf(entry: Entry, mayBeStale: MayBeStale): IComputedValue<View> {
  let view = views.get(entry);
  if (!view) {
    const readList = entry.shape.holds === "one" ? undefined : listReader(entry, mayBeStale);
    let last: View | undefined;
    const derive = (): View => {
      entry.observeData();
      entry.observeEntities();
      const subject = readList ? undefined : subjectOf(entry, mayBeStale);
      const entity = subject?.entity as AnyEntity | undefined;
      const entities = readList?.() ?? (subject?.visible && entity ? [entity] : []);
      return (last = nextView(entry, entities, entity, last));
    };
    views.set(entry, (view = computed(derive, { requiresReaction: false })));
  }
  return view;
}

function nextView(entry: Entry, entities: AnyEntity[], subject: AnyEntity | undefined, before: View | undefined): View {
  const isSame = before && (entities === before.entities || sameMembers(entities, before.entities));
  const view: View = {
    entities: isSame ? before.entities : entities,
    last: subject ?? before?.last,
    premature: isPremature(entry),
    lost: entry.removed || (entry.data !== undefined && !entry.hasData),
    awaited: entry.reader?.options.whileUnfetched === "previous" && !entry.hasData,
  };
  return before && sameMembers(Object.values(view), Object.values(before)) ? before : view;
}

/** Reads an entry's list, and starts a new one when the old can't be brought up to date. */
function listReader(entry: Entry, mayBeStale: MayBeStale): () => AnyEntity[] {
  let kept: { list: List; rules: unknown[] } | undefined;
  return () => {
    const { matches, compare } = entry.reader?.options ?? {};
    const rules = [entry.adoption, entry.showsCollection, entry.members, matches, compare];
    const changed = entry.takeTouched();
    const list = changed && kept && sameMembers(rules, kept.rules) ? kept.list : new List(entry, mayBeStale);
    // If `matches` or `compare` throws, the list is left half done.
    kept = undefined;
    const entities = list.read(changed ?? new Set());
    kept = { list, rules };
    return entities;
  };
}

export function askedFor({ reader, map }: Entry): Slot | undefined {
  const id = reader?.options.entityId?.(reader.args);
  if (id === undefined) return undefined;
  if (hasNodeEnv && process.env.NODE_ENV !== "production") warnIfIdTypeDiffers(map, id, "A query's `entityId`");
  return map.find(id);
}

function subjectOf(entry: Entry, mayBeStale: MayBeStale): Slot | undefined {
  if (entry.hasData) return entry.slots[0];
  if (entry.reader?.options.entityId) entry.map.membership.reportObserved();
  const slot = askedFor(entry);
  return slot?.known && !slot.left && !mayBeStale(slot) ? slot : undefined;
}

export function isPremature(entry: Entry): boolean {
  const registry = registryOf(entry.map);
  const { queryKey } = entry.query;
  if (entry.shape.isFragment || queryKey.length < 3) return false;
  const premature =
    entry.shape.holds === "one"
      ? askedFor(entry)?.pendingCreate !== undefined
      : entry.mentions.some((id) => registry.unconfirmed.has(id));
  if (premature || (entry.shape.holds === "one" && !entry.hasData)) registry.unconfirmedChanged.reportObserved();
  return premature;
}
