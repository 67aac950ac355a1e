import type { IdentityMap } from "../entities/identity-map.js";
import type { Layer } from "../entities/layers.js";
import type { EntityId, PendingWrite } from "../entities/pending-write.js";
import { registryOf } from "../entities/registry.js";

const isOut = ({ mayBeAppliedAlready }: PendingWrite): boolean => mayBeAppliedAlready;

/** A confirmed write leaves layers under its mutation's name, and its answer or its tombstone under 0. */
const isFromWrite = ({ source }: Layer): boolean => typeof source === "string" || source === 0;

/**
 * Whether a write lacked its answer, or was confirmed, while a delta about these entities was out. The confirmation lies
 * on top, though the delta may know of a later change, which no other delta would bring again.
 */
export function crossesOwnWrite(map: IdentityMap, ids: readonly EntityId[], began: number): boolean {
  // Until its answer comes, any of the ids may be that of a create.
  const creates = registryOf(map).unconfirmedOf(map);
  if (ids.length && creates.some(({ pendingCreate }) => pendingCreate?.mayBeAppliedAlready)) return true;
  return ids.some((id) => {
    const slot = map.find(id);
    return slot?.writes.some(isOut) || slot?.layers.some((layer) => layer.stamp > began && isFromWrite(layer));
  });
}
