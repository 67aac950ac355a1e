// What was known of a write's entities when it was sent. Its answer can't speak for what has been heard since.
import type { Slot } from "../entities/identity-map.js";
import { deletedAt, isDeletedAfter, isDeletedElsewhere, type Layer } from "../entities/layers.js";
import { readVersion } from "../entities/server-values.js";
import { compareStandings, highestOf, type Standing } from "../entities/versions.js";
import type { Outcome } from "./journal.js";
import type { Write } from "./write.js";

export function noteSending(write: Write): void {
  write.lastSentOn = new Map(write.slots.map((slot) => [slot, slot.foundation]));
}

/** The server may have applied the first attempt under this id, so that one counts. */
function layersSentOn(write: Write, slot: Slot): readonly Layer[] {
  const { pinned } = write.progress;
  const pin = typeof pinned === "object" ? pinned.find((each) => each.slot.current === slot) : undefined;
  return pin?.layers ?? write.lastSentOn?.get(slot) ?? slot.layers;
}

/** Whether we heard that the entity is deleted while the write was out. Its answer must not bring it back. */
export function wasDeletedMeanwhile(write: Write, slot: Slot): boolean {
  if (write.draft) return isDeletedAfter(slot.layers, write);
  return isDeletedElsewhere(slot.layers) && deletedAt(slot.layers) > deletedAt(layersSentOn(write, slot));
}

/**
 * Says where a confirmed write stands among the versions of each entity: over the one that it was sent on, or with the
 * higher one that its answer has. A record of the answer that has no higher version is moved over the write.
 */
export function standingsOf(write: Write, answer: readonly [Slot, Layer][]): Outcome["standings"] {
  const records = new Map(answer);
  const standings = write.slots.flatMap((slot): NonNullable<Outcome["standings"]> => {
    if (!slot.map.hasVersions) return [];
    const layers = layersSentOn(write, slot).filter(({ kind }) => kind !== "deleted");
    for (const layer of layers) readVersion(slot.map, layer);
    const sentOn: Standing = { version: highestOf(layers)?.version, isAfter: true, basis: "sent" };
    const record = records.get(slot);
    const isHigher = compareStandings(record?.standing, sentOn) > 0;
    const isLower = record?.standing && compareStandings(record.standing, { ...sentOn, isAfter: false }) < 0;
    if (record && !isHigher && !isLower) record.standing = sentOn;
    return [[slot.map.name, slot.id, isHigher ? { ...record!.standing!, basis: "sent" } : sentOn]];
  });
  return standings.length ? standings : undefined;
}

export function standingIn({ standings }: Outcome, slot: Slot): Standing | undefined {
  return standings?.find(([name, id]) => name === slot.map.name && slot.map.find(id) === slot)?.[2];
}
