// Asks for the server's record of an entity, and takes it in as any fetched record is.
import type { Delivery } from "../entities/ambient.js";
import { trackedFields } from "../entities/hydration.js";
import type { Layer } from "../entities/layers.js";
import { same } from "./same.js";
import { receive, recordReader } from "../entities/receive.js";
import { registryOf } from "../entities/registry.js";
import { examine } from "../entities/server-values.js";

import { isVolatile } from "../outbox/outcomes.js";
import type { Write } from "../outbox/write.js";
import { fail } from "../values/errors.js";
import { isObject } from "../values/kinds.js";

/** Call as the request leaves. */
export function deliveryFor(write: Write): Delivery {
  const volatile = isVolatile(write, write.slots[0]!);
  return { began: registryOf(write.map).clock.tick(), time: Date.now(), volatile };
}

/** Throws if it is not a record of the write's entity. */
export function takeIn(write: Write, record: unknown, delivery: Delivery): Layer {
  const { map } = write;
  const slot = write.slots[0]!;
  const entity = `${map.name} ${JSON.stringify(slot.id)}`;
  const advice = "It must return that entity's record, or null if it is deleted. The write is kept, and was not sent.";
  if (!isObject(record)) fail(`\`fetchLatest\` for ${entity} returned ${String(record)}. ${advice}`);
  let arrival;
  try {
    arrival = recordReader(map, 0, delivery)(record);
  } catch (cause) {
    fail(`\`fetchLatest\` for ${entity} returned what \`hydrate\` can't take: ${String(cause)}. ${advice}`, cause);
  }
  const { id, layer } = arrival;
  if (id === undefined || map.find(id) !== slot) {
    const found = id === undefined ? "something with no id" : `the record of ${JSON.stringify(id)}`;
    fail(`\`fetchLatest\` for ${entity} returned ${found}. ${advice}`);
  }
  receive(map, id, layer, delivery, registryOf(map).clock.tick());
  return layer;
}

/** Whether a push has brought other values since the request left. With no versions, either may be the later. */
export function isContradicted(write: Write, record: Layer, { began }: Delivery): boolean {
  const { changedAt, map, foundation, entity } = write.slots[0]!;
  if (changedAt <= began || record.standing?.basis === "own") return false;
  const [[, shown], [, fetched]] = examine(
    map,
    (probe) => [probe.values(foundation), probe.values([...foundation, record])] as const,
  );
  return trackedFields(entity!).some((field) => !same(shown[field], fetched[field]));
}
