import type { Slot } from "../entities/slot.js";
import type { Write } from "./write.js";

export interface Plan {
  /** Writes whose turn it is, and that can go now. */
  ready: Write[];
  /** Writes whose turn it is, but that wait for the network, a delay or their `onMutate`. */
  waiting: Write[];
}

export interface PlanRules {
  concurrency: number;
  inFlight: ReadonlyMap<Write, unknown>;
  isParked(write: Write): boolean;
  canGoNow(write: Write): boolean;
}

/** Writes that share a lane keep their order. */
function lanesOf(write: Write): (Slot | string)[] {
  return write.scope === undefined ? write.slots : [...write.slots, write.scope];
}

/** Decides whose turn it is. It reads only as far into the queue as it has to. */
export function plan(writes: readonly Write[], rules: PlanRules): Plan {
  const result: Plan = { ready: [], waiting: [] };
  let room = rules.concurrency - rules.inFlight.size;
  if (room <= 0) return result;
  const busy = new Set([...rules.inFlight.keys()].flatMap(lanesOf));
  const uncreated: Slot[] = [];

  for (const write of writes) {
    if (write.unusable === "foreign") continue;
    if (!write.failed && !rules.inFlight.has(write)) {
      const lanes = lanesOf(write);
      const isBehind = (): boolean => lanes.some((lane) => busy.has(lane)) || isOvertaken(write);
      const isBlocked = uncreated.some((slot) => write.dependsOn(slot)) || (!write.started && isBehind());
      if (!isBlocked && !rules.isParked(write)) {
        (rules.canGoNow(write) ? result.ready : result.waiting).push(write);
        if (--room === 0) break;
      }
      for (const lane of lanes) busy.add(lane);
    }
    if (write.kind === "create") uncreated.push(...write.parts.keys());
  }
  return result;
}

/** A retried write waits for a later one that the server may have: sent first, it would overwrite that for good. */
function isOvertaken(write: Write): boolean {
  if (write.progress.attempts === 0) return false;
  return write.slots.some((slot) => (slot.writes as Write[]).some((other) => other.started));
}
