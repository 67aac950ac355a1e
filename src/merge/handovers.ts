// What a write that ends hands on to the edits that were made on top of it.
import { trackedFields } from "../entities/hydration.js";
import type { Slot } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import { same } from "./same.js";
import { examine } from "../entities/server-values.js";
import type { Handover } from "../outbox/journal.js";
import type { Write } from "../outbox/write.js";
import { filterFields } from "../values/kinds.js";
import { changesField } from "./chain.js";
import { partOf } from "./revise.js";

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
