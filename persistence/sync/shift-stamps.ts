import type { Catalog } from "../../src/queries/catalog.js";

/**
 * What was learnt before the disk answered is later than all on it, but was stamped by a clock that began at 0. If
 * other tabs were at work meanwhile, a fetch may well be earlier: it stays under what is stored, and is made again.
 */
export function shiftStamps(catalog: Catalog, by: number, othersWereAtWork: boolean): void {
  const { registry } = catalog;
  const { clock } = registry;
  if (!clock.now || !by) return;
  const shift = (stamp: number): number => stamp && stamp + by;
  const fetchesAreLater = !othersWereAtWork;
  clock.now += by;
  clock.lastOutcome = shift(clock.lastOutcome);
  registry.invalidatedAt = shift(registry.invalidatedAt);
  registry.entityInvalidatedAt = shift(registry.entityInvalidatedAt);
  for (const entry of catalog.entries.values()) {
    if (fetchesAreLater) entry.stamp = shift(entry.stamp);
    else catalog.invalidator.again(entry);
  }
  for (const map of registry.maps.values()) {
    map.invalidatedAt = shift(map.invalidatedAt);
    for (const slot of map.slots.values()) {
      for (const layer of slot.layers) {
        if (fetchesAreLater || layer.kind !== "record" || slot.changedAt) layer.stamp = shift(layer.stamp);
      }
      for (const key of ["changedAt", "createdAt", "invalidatedAt", "rank"] as const) slot[key] = shift(slot[key]);
      if (slot.ending) slot.ending.stamp += by;
    }
  }
}
