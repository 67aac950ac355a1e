// What a write that ends hands on to the edits that were made on top of it.
import { trackedFields } from "../entities/hydration.js";
import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import { same } from "./same.js";
import { examine } from "../entities/server-values.js";
import type { Handover, Outcome } from "../outbox/journal.js";
import type { Write } from "../outbox/write.js";
import { filterFields } from "../values/kinds.js";
import { changesField } from "./chain.js";
import { partOf } from "./revise.js";
import { hasMerger } from "./strategy.js";

/** A write that is taken back never happened, so they begin where it began. If it may have arrived, they inherit that. */
export function afterUndo(write: Write, slot: Slot): Handover {
  const { changes, previous, maybeSent } = partOf(write, slot);
  const from = filterFields(changes, (field) => changesField(write, slot, field));
  return { entityName: slot.map.name, id: slot.id, from, to: previous, maybeSent };
}

/** Servers trim and normalise, so they begin from what the answer made of the write's values. */
export function afterAnswer(write: Write, slot: Slot, record: Layer): Handover {
  const changes = write.changesTo(slot);
  const layers: Layer[] = [
    ...slot.foundation,
    { kind: "changes", stamp: 0, data: changes, source: "", volatile: true },
  ];
  const [[, sent], [, stored]] = examine(
    slot.map,
    (probe) => [probe.values(layers), probe.values([...layers, record])] as const,
  );
  const fields = write.draft && slot.entity ? trackedFields(slot.entity) : Object.keys(changes);
  const wasChanged = (field: string): boolean => fields.includes(field) && !same(sent[field], stored[field]);
  return {
    entityName: slot.map.name,
    id: slot.id,
    from: filterFields(sent, wasChanged),
    to: filterFields(stored, wasChanged),
  };
}

/**
 * The failed writes' changes that a later write lacks, since another tab made it at the same time. They stay, to be
 * merged at a retry. Once the later one has been merged, its base no longer tells what it was made on.
 */
export function leftOutOf(write: Write): NonNullable<Outcome["spared"]> {
  const slot = write.slots[0]!;
  const failed = (slot.writes as Write[]).filter((other) => other.failed && other.mayConflict && other.precedes(write));
  const isKnown = (field: string): boolean =>
    hasMerger(slot.entity!, field) && !write.progress.merge!.mergedFields?.includes(field);
  return Object.keys(failed.length ? write.changesTo(slot) : {})
    .filter(isKnown)
    .flatMap((field) => {
      let base = partOf(write, slot).previous[field];
      return [...failed].reverse().flatMap((other): [string, string][] => {
        const { changes, previous } = partOf(other, slot);
        if (!changesField(other, slot, field)) return [];
        if (!same(changes[field], base)) return [[other.key, field]];
        base = previous[field];
        return [];
      });
    });
}
