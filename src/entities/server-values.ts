import { runInAction } from "mobx";
import { sameMembers } from "../values/equal.js";
import { type Fields, isEmpty } from "../values/kinds.js";
import { referencesIn } from "../values/visit.js";
import { within } from "./ambient.js";
import { assign } from "./hydration.js";
import type { IdentityMap, Slot } from "./identity-map.js";
import { construct, hydrateLayers } from "./instances.js";
import {
  deletedAt,
  foundationOf,
  isBase,
  isDeleted,
  isDeletedElsewhere,
  isOnServer,
  type Layer,
  mergeLayers,
} from "./layers.js";
import { changesOf, type PendingWrite } from "./pending-write.js";
import { Probe } from "./probe.js";
import { correctionsFor, isSpared, prune } from "./pruning.js";
import { registryOf } from "./registry.js";
import { type Standing, standingOf } from "./versions.js";

/** Merges layers into an entity's own, and shows the result. Returns whether a stored copy of it is now out of date. */
export function addLayers(slot: Slot, incoming: readonly Layer[]): boolean {
  const before = slot.layers;
  for (const layer of incoming) readVersion(slot.map, layer);
  if (!before.length && !slot.tracker && incoming.length === 1 && incoming[0]!.kind === "record") {
    // Nearly every record of a restore, or of a first fetch.
    if (incoming[0]!.links) setLayers(slot, incoming);
    else slot.layers = incoming;
    slot.broken = false;
    slot.announce();
    return true;
  }
  const merged = mergeLayers(before, incoming);
  if (sameMembers(merged, before)) return false;
  const { known: wasKnown, visible: wasVisible, foundation: shown } = slot;
  setLayers(slot, merged);
  pruneLayers(slot);
  if (sameMembers(slot.layers, before)) return false;
  slot.broken = false;
  const create = slot.pendingCreate;
  const hasOutlivedDelete = wasVisible && isDeletedElsewhere(before);
  if (!create?.draft && !isOnServer(before) && isOnServer(merged) && !hasOutlivedDelete) forgetDeleted(slot);
  show(slot, shown, foundationOf(merged, create));
  // One that stays for its edits is from now on visible for another reason, which its readers have to observe.
  if (!wasKnown || slot.visible !== wasVisible || isDeletedElsewhere(merged)) slot.announce();
  return true;
}

/** A record's own version is not stored, but read by the class as it is today, which may have gained or lost `$version`. */
export function readVersion(map: IdentityMap, layer: Layer): void {
  if (!map.hasVersions) layer.standing &&= undefined;
  else if (layer.kind === "record" && (layer.standing?.basis ?? "known") === "known") {
    layer.standing = standingOf(map, layer.data) ?? layer.standing;
  }
}

/** Puts changes that the server has taken among an entity's server values. */
export function addChanges(
  slot: Slot,
  data: Fields,
  stamp: number,
  source: string,
  volatile: boolean,
  standing?: Standing,
): void {
  if (isEmpty(data)) return;
  const links = referencesIn(data);
  addLayers(slot, [
    { kind: "changes", stamp, data, source, volatile, standing, links: links.length ? links : undefined },
  ]);
}

/** Call after a write was added, removed, moved or changed. `draft` is the one that the instance shows. */
export function setWrites(slot: Slot, writes: readonly PendingWrite[], draft = slot.pendingCreate?.draft): void {
  const { visible: wasVisible, pendingCreate: create } = slot;
  slot.writes = writes;
  if (slot.pendingCreate?.draft !== draft) {
    // A rejected create that is retried brings back the same entity, and not another one with its id.
    if (!draft && !isOnServer(slot.layers) && !slot.pendingCreate?.wasRejected) forgetDeleted(slot);
    show(slot, foundationOf(slot.layers, create && { key: create.key, draft }), slot.foundation);
  }
  slot.tracker?.showWrites(changesOf(writes, slot));
  slot.map.markLocal(slot);
  // Whether a deleted entity shows depends on the state of its writes, which may have changed before this call.
  if (slot.visible !== wasVisible || isDeleted(slot.layers)) slot.announce();
}

/** Call when an id is used again. The edits and fragments of the entity that was deleted are not the new one's. */
export function forgetDeleted({ layers, tracker, fragments }: Slot): void {
  const end = deletedAt(layers);
  if (end < 0) return;
  tracker?.dropEdits();
  for (const fragment of fragments ?? []) if (fragment.stamp <= end) fragment.remove();
}

const probes = new WeakMap<IdentityMap, Probe>();

/** Asks what a class's `hydrate` does with some layers. It has no effect on the app meanwhile. */
export function examine<T>(map: IdentityMap, ask: (probe: Probe) => T): T {
  if (!probes.has(map)) probes.set(map, new Probe(() => construct(map, "scratch")));
  return runInAction(() => within({ client: map.client, seeding: "muted" }, () => ask(probes.get(map)!)));
}

function pruneLayers(slot: Slot): void {
  const { layers, map } = slot;
  if (layers.every((_, index) => isSpared(layers, index))) return;
  // Pruning runs `hydrate`, which may look up other entities, so it waits until a restore has brought them all.
  registryOf(map).sweeper.unlessPaused(() => {
    const kept = examine(map, (probe) => prune(slot.layers, probe));
    if (!sameMembers(kept, slot.layers)) setLayers(slot, kept);
  });
}

const hasLinks = ({ links }: Layer): boolean => links !== undefined;

function setLayers(slot: Slot, layers: readonly Layer[]): void {
  const linkedBefore = slot.layers.some(hasLinks) ? slot.links : undefined;
  slot.layers = layers;
  if (!linkedBefore && !layers.some(hasLinks)) return;
  const links = new Set(slot.left ? [] : slot.links);
  for (const link of links) link.hold(slot);
  for (const link of linkedBefore ?? []) if (!links.has(link)) link.release(slot);
}

/** Takes the instance, if it is built, from one list of layers to another. */
function show(slot: Slot, before: readonly Layer[], after: readonly Layer[]): void {
  const { tracker, map } = slot;
  if (!tracker || !after.length) return;
  let shared = 0;
  while (shared < before.length && before[shared]!.data === after[shared]?.data) shared++;
  const added = after.slice(shared);
  const isOnTop = shared === before.length;
  if (isOnTop && !added.some(isBase)) tracker.confirm(added.map(({ data }) => data));
  else {
    // `hydrate` can't be undone, so unless the new layers lie on top, a new instance has to tell the right values.
    const corrections = isOnTop ? {} : examine(map, (probe) => correctionsFor(before, after, probe));
    tracker.rehydrate(() => {
      hydrateLayers(tracker, added);
      for (const field in corrections) assign(tracker.entity, field, corrections[field]);
    });
    // A list may be sorted by a plain field.
    slot.touchLists();
  }
  // The server's new value may be what an edit had, which ends that edit.
  if (map.local.has(slot)) map.lifecycle.mayBeUnneeded(slot);
}
