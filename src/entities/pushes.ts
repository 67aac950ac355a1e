// What the app has heard from the server without asking. Like a confirmed write, a push gets a stamp above that of any
// fetch under way, and is news to the lists that were asked for before it.
import { runInAction, when } from "mobx";
import { fail, libraryError } from "../values/errors.js";
import { hasNodeEnv, type Process } from "../values/warnings.js";
import type { Delivery } from "./ambient.js";
import { SHORT_LEAP } from "./clock.js";
import { warnIfIdTypeDiffers } from "./id-type-warning.js";
import type { Adopter, IdentityMap, Slot } from "./identity-map.js";
import { isEntityId } from "./instances.js";
import { deletedAt, isAllVolatile, isOnServer, type Layer, PUSHED } from "./layers.js";
import type { EntityId } from "./pending-write.js";
import { receive, recordReader, requireId } from "./receive.js";
import { registryOf } from "./registry.js";
import { addLayers } from "./server-values.js";

declare const process: Process;

/** Takes records as the server's latest word. If some are of no use, it takes the others and then throws. */
export function receivePushed(map: IdentityMap, records: readonly unknown[]): void {
  if (!Array.isArray(records)) fail(`\`receive\` needs an array of ${map.name} records. For one, pass [record].`);
  const failures: [index: number, error: unknown][] = [];
  asPush(map, () => {
    const { sweeper, pushFollower } = registryOf(map);
    sweeper.unlessPaused(() => pushFollower?.beforePush(map));
    const take = pushReader(map);
    records.forEach((record, index) => {
      try {
        take(record);
      } catch (error) {
        failures.push([index, error]);
      }
    });
  });
  if (!failures.length) return;
  const [index, cause] = failures[0]!;
  throw libraryError(
    `\`receive\` skipped ${failures.length} of ${records.length} ${map.name} records, and took the others. ` +
      `Pass what \`hydrate\` takes. At index ${index}: ${String(cause)}`,
    cause,
  );
}

/** Takes entities as deleted on the server. If a `request` has brought the ids, what was heard since stays on top. */
export function receiveDeletes(map: IdentityMap, ids: readonly EntityId[], request?: Delivery): void {
  if (!Array.isArray(ids)) fail(`\`receiveDeletes\` needs an array of ${map.name} ids. For one, pass [id].`);
  asPush(map, (now) => {
    for (const id of ids.filter(isEntityId)) {
      if (hasNodeEnv && process.env.NODE_ENV !== "production") warnIfIdTypeDiffers(map, id, "`receiveDeletes`");
      const slot = map.slot(id);
      bury(slot, request && slot.changedAt > request.began ? request.began : now, request?.volatile ?? false);
    }
  });
  const index = ids.findIndex((id) => !isEntityId(id));
  if (index < 0) return;
  fail(`\`receiveDeletes\` skipped what is no ${map.name} id, first at index ${index}. Pass strings or numbers.`);
}

/** A socket may outlive its client, so a push to one that is disposed is no mistake. */
function asPush(map: IdentityMap, run: (stamp: number) => void): void {
  const registry = registryOf(map);
  if (registry.disposed) return;
  runInAction(() => {
    const stamp = registry.clock.leap(SHORT_LEAP);
    registry.storage?.clockLeapt();
    awaitCreates(map, stamp);
    run(stamp);
    registry.reviewSoon(map);
  });
}

/** The entities whose create some push is already being kept for. */
const awaited = new WeakSet<Slot>();

/** A push may be about an entity that we are creating, under an id that only the create's answer will tell us. */
function awaitCreates(map: IdentityMap, began: number): void {
  const registry = registryOf(map);
  const { sweeper } = registry;
  const isOut = ({ pendingCreate }: Slot): boolean => pendingCreate?.handle.status === "sending";
  const creating = registry.unconfirmedOf(map).filter((slot) => !awaited.has(slot) && isOut(slot));
  if (!creating.length) return;
  for (const slot of creating) awaited.add(slot);
  const request = { began };
  sweeper.fetches.add(request);
  when(
    () => !creating.some(isOut),
    () => {
      for (const slot of creating) awaited.delete(slot);
      sweeper.fetches.delete(request);
      registry.reviewSoon(map);
    },
  );
}

/** `isUnstored` says that a query with `persist: false` has told of the delete. */
function bury(slot: Slot, stamp: number, isUnstored: boolean): void {
  const { layers } = slot;
  const { storage, sweeper } = registryOf(slot.map);
  // The echo of this device's own delete must not turn that into someone else's.
  const earlier = isOnServer(layers) ? undefined : layers.find(({ kind }) => kind === "deleted");
  const volatile = layers.length ? isAllVolatile(slot.layers) : isUnstored;
  slot.changedAt = Math.max(slot.changedAt, stamp);
  const data = earlier?.data ?? (isAwaitingAnswer(slot) ? { create: slot.pendingCreate!.key } : {});
  addLayers(slot, [{ kind: "deleted", stamp, data, source: earlier?.source ?? PUSHED, volatile }]);
  slot.map.lifecycle.mayBeUnneeded(slot);
  if (!volatile) return storage?.entityDeleted(slot);
  // Until a restore is over, the disk may have more of it than we know.
  sweeper.unlessPaused(() => {
    if (!isAllVolatile(slot.layers) && !isOnServer(slot.layers)) bury(slot, deletedAt(slot.layers) + 1, false);
  });
}

/** Whether the server has shown the row of a create that it has yet to answer. An id that was used before tells nothing. */
function isAwaitingAnswer({ pendingCreate: create, layers }: Slot): boolean {
  return create?.mayBeAppliedAlready === true && !create.failed && isOnServer(layers) && deletedAt(layers) < 0;
}

/**
 * Returns a function that takes in one record. A push comes through no query that could say `persist: false`. So where
 * only such queries may want it, it stays in memory until it turns out that a stored one does.
 */
function pushReader(map: IdentityMap): (record: unknown) => void {
  const { clock, sweeper, storage } = registryOf(map);
  const lists = [...map.adopters].filter((list) => list.adoption === "matches");
  const fetching = [...sweeper.fetches].filter((query) => query.map === map);
  const hasUnstoredQuery = [...lists, ...fetching].some((query) => !query.mayPersist);
  const isVolatile = (slot: Slot | undefined): boolean =>
    storage !== undefined && (slot?.layers.length ? isAllVolatile(slot.layers) : hasUnstoredQuery);
  const delivery = { began: 0, time: Date.now(), volatile: false };
  const read = recordReader(map, PUSHED, delivery, isVolatile);

  function storeIfWanted(slot: Slot, { data, stamp }: Layer): void {
    if (slot.left || !slot.visible) return;
    if (
      isAllVolatile(slot.layers) &&
      ![...map.adopters].some((list) => list.mayPersist && list.reader && list.takes(slot))
    )
      return;
    const { layer } = recordReader(map, PUSHED, { ...delivery, began: stamp })(data);
    addLayers(slot, [{ ...layer, stamp }]);
    storage!.entityChanged(slot);
  }

  return (record) => {
    delivery.began = clock.tick();
    const arrival = read(record);
    const known = map.find(requireId(map, arrival));
    const before = known?.visible ? lists.filter((list) => showsLast(list, known)) : [];
    const slot = receive(map, arrival.id!, arrival.layer, delivery, clock.tick());
    slot.changedAt = clock.tick();
    if (!slot.pendingCreate && !before.some((list) => list.takes(slot))) slot.rank = slot.changedAt;
    map.markLocal(slot);
    if (arrival.layer.volatile) sweeper.unlessPaused(() => storeIfWanted(slot.current, arrival.layer));
    else storage?.entityChanged(slot);
  };
}

/** Whether a list shows an entity that its ids lack. Those are in the order of their `rank`. */
function showsLast(list: Adopter, slot: Slot): boolean {
  return !slot.isHeldBy(list) && (list.showsCollection || list.takes(slot));
}
