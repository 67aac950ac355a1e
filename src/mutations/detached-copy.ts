// The entity that `mutationFn` reads. Servers refuse a known idempotency key with another body, so the first attempt
// pins what its copy was built from, and later attempts under that key are built from the same.
import { fieldsOf, type Instance, isData, trackedFields } from "../entities/hydration.js";
import type { Slot } from "../entities/identity-map.js";
import { construct, hydrateLayers } from "../entities/instances.js";
import type { Layer } from "../entities/layers.js";
import { changesOf, type PendingWrite } from "../entities/pending-write.js";
import { trackerOf } from "../entities/tracker.js";
import type { Write } from "../outbox/write.js";
import type { PinnedEntity } from "../outbox/write-state.js";
import { equal } from "../values/equal.js";
import { type Fields, filterFields, observableFields, referenceTo } from "../values/kinds.js";
import { copy as copyValue, revive, snapshot } from "../values/snapshot.js";
import { referencesIn } from "../values/visit.js";

interface DetachedCopy {
  entity: Instance;
  pinned: PinnedEntity;
  /** Gives the copy the live entity's services, queries and mutations, in place of its own. */
  shareLiveFields(): void;
}

/** What one attempt of a write reads in place of the live entities. */
export class StandIns {
  readonly pinned: PinnedEntity[] = [];
  readonly #copies = new Map<Slot, DetachedCopy>();

  /** The write's own entities are always copied. One that it only refers to is, once it differs from its pin. */
  constructor(write: Write, earlier: readonly PinnedEntity[] = []) {
    const pins = new Map(earlier.map((pin) => [pin.slot.current, pin]));
    for (const slot of write.needs) {
      if (write.parts.has(slot)) {
        const copy = detachedCopy(slot, write, pins.get(slot));
        this.#copies.set(slot, copy);
        this.pinned.push(copy.pinned);
      } else if (slot.entity) {
        const layers = layersWith(slot, slot.writes, write);
        const pin = pins.get(slot) ?? { slot, layers, fields: {} };
        const isAsPinned = sameData(pin.layers, layers) && !slot.tracker!.unsavedFields.length;
        if (!isAsPinned) this.#copies.set(slot, detachedCopy(slot, write, pin));
        this.pinned.push(pin);
      }
    }
  }

  of(slot: Slot | undefined): Instance | undefined {
    return slot && this.#copies.get(slot)?.entity;
  }

  /** Call once the copies' own mutations have been looked up: this replaces them. */
  connect(write: Write): void {
    for (const copy of this.#copies.values()) copy.shareLiveFields();
    if (this.#copies.size === write.parts.size) return;
    const isReplaced = (slot: unknown): boolean => this.#copies.has(slot as Slot) && !write.parts.has(slot as Slot);
    for (const { entity } of this.#copies.values()) {
      const fields = fieldsOf(entity);
      for (const field of [...trackedFields(entity), ...plainFieldsOf(entity)]) {
        if (referencesIn(fields[field]).some(isReplaced)) fields[field] = this.within(fields[field]);
      }
    }
  }

  /** A value with the copies in place of their entities. */
  within<T>(value: T): T {
    return copyValue(value, { entity: (entity) => this.of(referenceTo(entity) as Slot) ?? entity }) as T;
  }
}

/** The entity as one write saved it: the server's values and its writes up to that one, or else what was pinned. */
function detachedCopy(slot: Slot, write: Write, earlier: PinnedEntity | undefined): DetachedCopy {
  const entity = construct(slot.map, "detached");
  const tracker = trackerOf(entity);
  const [copy, live] = [fieldsOf(entity), fieldsOf(slot.entity!)];
  const initial: Fields = { ...copy };
  const current = layersWith(slot, writesUpTo(slot, write), write);
  const layers = earlier?.layers ?? current;
  tracker.slot = slot;
  hydrateLayers(tracker, layers);

  const plainFields = plainFieldsOf(slot.entity!);
  const fields = earlier?.fields ?? unexplainedFields(slot, write, entity, plainFields);
  for (const field in fields) if (field in copy || field in live) copy[field] = revive(fields[field]);
  const shareLiveFields = (): void => {
    for (const field of plainFields) {
      // What is no data can't be pinned. The live one serves, unless it is what `hydrate` made of a later record.
      const isOfLaterRecord = (): boolean => copy[field] !== initial[field] && !sameData(layers, current);
      const isShared = isData(live[field]) ? equal(live[field], copy[field]) : !(field in fields || isOfLaterRecord());
      if (isShared) Reflect.set(copy, field, live[field]);
    }
  };
  return { entity, pinned: earlier ?? { slot, layers, fields }, shareLiveFields };
}

function layersWith(slot: Slot, writes: readonly PendingWrite[], last: Write): Layer[] {
  const changes = changesOf(writes, slot);
  const top: Layer = { kind: "changes", stamp: 0, data: changes, source: last.name ?? "", volatile: true };
  return [...slot.foundation, top];
}

function writesUpTo({ writes }: Slot, last: Write): readonly PendingWrite[] {
  // A rejected create is retried behind the writes that wait for it, and takes nothing from them. Nor does a merged
  // write take from the failed ones that it passes: only its own fields were checked against the server.
  if (last.draft || last.handler?.hasConflictStrategy) return [last];
  // A stored write's pins reach the disk, so it takes nothing from a failed write that has `persist: false`.
  return (writes as Write[]).slice(0, writes.indexOf(last) + 1).filter(({ persist }) => persist || !last.persist);
}

function sameData(a: readonly Layer[], b: readonly Layer[]): boolean {
  return a.length === b.length && a.every((layer, index) => equal(layer.data, b[index]!.data));
}

/** Functions stay the copy's own, since they are bound to the instance that made them. */
function plainFieldsOf(live: Instance): string[] {
  const observables = observableFields(live);
  const isPlain = (field: string): boolean =>
    typeof fieldsOf(live)[field] !== "function" && !observables.includes(field);
  return Object.keys(live).filter(isPlain);
}

/** The live entity's values that its layers don't give: what the app put in plain fields, and random defaults. */
function unexplainedFields(slot: Slot, write: Write, copy: Instance, plainFields: string[]): Fields {
  const included = new Set(writesUpTo(slot, write));
  const isChangedLater = (field: string): boolean =>
    slot.writes.some((other) => !included.has(other) && field in other.changesTo(slot));
  const saved = slot.tracker!.savedValues(trackedFields(copy));
  // The cheap test comes first: the later writes may be thousands.
  const values = filterFields(saved, (field) => !equal(saved[field], fieldsOf(copy)[field]) && !isChangedLater(field));
  for (const field of plainFields) values[field] = fieldsOf(slot.entity!)[field];

  // The server's id may arrive while the create is still unsettled.
  const fields: Fields = write.draft && write.parts.has(slot) ? { id: slot.id } : {};
  for (const [field, value] of Object.entries(values)) {
    if (!equal(value, fieldsOf(copy)[field]) && isData(value)) fields[field] = snapshot(value);
  }
  return fields;
}
