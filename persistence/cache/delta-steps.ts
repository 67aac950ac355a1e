import type { IdentityMap, Slot } from "../../src/entities/identity-map.js";
import { isEntityId } from "../../src/entities/instances.js";
import type { EntityId } from "../../src/entities/pending-write.js";
import type { Entry } from "../../src/queries/entry.js";
import { lastWord, type Members } from "../../src/queries/members.js";
import { randomId } from "../../src/values/random-id.js";
import type { Range, Transaction } from "../disk/disk.js";
import { check, isCount, isListOf } from "../format/checks.js";
import type { Coder } from "../format/codec.js";
import type { Packed, Step, StoredSteps } from "../format/format.js";
import { chunksOf, forEachNeeded } from "./needed-slots.js";

/** What a step costs to read besides its ids, counted in ids. */
const STEP_COST = 50;

/** What this tab knows of a list's steps on the disk. */
interface Known {
  series: string;
  count: number;
  /** What all of them cost to read. */
  cost: number;
  /** The cursor that they are complete up to. */
  cursor: unknown;
  /** The next step will have been fetched before this tab heard of the last. */
  crossed?: boolean;
}

/** Some steps, put together. */
export interface FoundSteps {
  /** The members that lack just these steps, and what was known of them. Missing if these are all the steps. */
  after: { members: Members; cursor: unknown } | undefined;
  known: Known;
  stamps: Map<EntityId, number>;
  removed: Set<EntityId>;
  chunks: number[];
  crossed: boolean;
}

const keyOf = (hash: string, step: number): string => `${hash}\n${String(step).padStart(8, "0")}`;

/** The keys of all that a query has in `lists`. */
export function stepKeys(hash: string): Range {
  return { from: hash, below: `${hash}\n~` };
}

/**
 * The one test of a stored cursor: each member is here, with a record no older than the one that the cursor has
 * passed, and with its fragments. It catches a row that was evicted, damaged or never stored alike.
 */
export function hasAllRows({ stamps }: FoundSteps, map: IdentityMap): boolean {
  const slots: Slot[] = [];
  for (const [id, stamp] of stamps) {
    const slot = map.find(id);
    if (!slot || !stamp || (lastWord(slot)?.stamp ?? 0) < stamp) return false;
    slots.push(slot);
  }
  let isWhole = true;
  forEachNeeded(slots, ({ fragments }) => {
    for (const fragment of fragments ?? [])
      isWhole &&= (fragment as Entry).data === undefined || (fragment as Entry).hasData;
  });
  return isWhole;
}

/**
 * Stores the list of a `QueryDelta` as steps, one for each commit, so that a delta writes only its own ids, and other
 * tabs read only those. When the steps cost twice what the list would, one step takes their place.
 */
export class DeltaSteps {
  readonly #known = new WeakMap<Members, Known>();

  /** `onDisk` has the hashes of the queries whose stored record is the one that this tab last wrote or read. */
  constructor(readonly onDisk: ReadonlySet<string>) {}

  /** The entities that must be on the disk before a query is stored again. */
  slotsToStore(entry: Entry): readonly Slot[] {
    const { members, map } = entry;
    if (!this.#toExtend(entry)) return entry.slots;
    const slots = [...members!.unstored!.keys()].flatMap((id) => map.find(id) ?? []);
    return slots.filter((slot) => members!.get(slot)).sort((a, b) => members!.get(a)!.place - members!.get(b)!.place);
  }

  /** Adds what takes it back to `undo`, in case the transaction aborts. */
  put(transaction: Transaction, entry: Entry, cursor: Packed, undo: (() => void)[]): StoredSteps {
    const members = entry.members!;
    const { unstored } = members;
    const before = this.#known.get(members);
    const extended = this.#toExtend(entry);
    const slots = this.slotsToStore(entry);
    const series = extended?.series ?? randomId();
    let { count, cost } = extended ?? { count: 0, cost: 0 };
    if (!extended) transaction.delete("lists", stepKeys(entry.hash));
    if (!extended || unstored!.size) {
      const step: Step = {
        ids: slots.map(({ id }) => id),
        stamps: slots.map((slot) => members.get(slot)!.stamp),
        chunks: chunksOf(slots),
        removed: extended ? [...unstored!].flatMap(([id, went]) => (went ? id : [])) : [],
        crossed: extended?.crossed,
      };
      transaction.put("lists", { json: JSON.stringify(step) }, keyOf(entry.hash, count++));
      cost += costOf(step);
    }
    this.#known.set(members, { series, count, cost, cursor: members.cursor });
    members.unstored = new Map();
    undo.push(() => {
      if (!before) return this.#forget(members);
      this.#known.set(members, before);
      for (const [id, went] of unstored!) members.unstored?.set(id, went || members.unstored.get(id) === true);
    });
    return { series, count, cursor };
  }

  /** For a list that is stored with no cursor. */
  delete(transaction: Transaction, entry: Entry): void {
    transaction.delete("lists", stepKeys(entry.hash));
    this.forget(entry);
  }

  /** Reads the steps that `entry` lacks. Returns a function that decodes them, and throws if they are damaged. */
  async read(
    transaction: Transaction,
    hash: string,
    { series, count, cursor }: StoredSteps,
    entry: Entry | undefined,
  ): Promise<(coder: Coder) => FoundSteps> {
    const members = entry?.members;
    const own = members && this.onDisk.has(hash) ? this.#known.get(members) : undefined;
    const known = own?.series === series ? own : undefined;
    const first = known?.count ?? 0;
    const stored = await transaction.getAll("lists", { ...stepKeys(hash), from: keyOf(hash, first) });
    return (coder) => {
      check(stored.length === count - first, "list of ids");
      const found: FoundSteps = {
        after: known && { members: members!, cursor: known.cursor },
        known: { series, count, cost: known?.cost ?? 0, cursor: coder.unpack(cursor) },
        stamps: new Map(),
        removed: new Set(),
        chunks: [],
        crossed: false,
      };
      const chunks = new Set<number>();
      for (const each of stored) {
        const step = JSON.parse((each as Packed).json) as Step;
        check(isListOf(step.stamps, isCount) && isListOf(step.chunks, isCount), "list of ids");
        check(step.ids.length === step.stamps.length && isListOf(step.removed, isEntityId), "list of ids");
        for (const id of step.removed) {
          found.stamps.delete(id);
          found.removed.add(id);
        }
        step.ids.forEach((id, index) => found.stamps.set(id, step.stamps[index]!));
        for (const chunk of step.chunks) chunks.add(chunk);
        found.known.cost += costOf(step);
        found.crossed ||= step.crossed === true;
      }
      return { ...found, chunks: [...chunks] };
    };
  }

  /** These members now have all that the steps say. */
  follow(members: Members, { known }: FoundSteps): void {
    members.unstored ??= new Map();
    this.#known.set(members, { ...known, crossed: members.unstored.size > 0 });
  }

  /** The disk has another list under this entry's hash. */
  forget({ members }: Entry): void {
    if (members) this.#forget(members);
  }

  #forget(members: Members): void {
    this.#known.delete(members);
    members.unstored = undefined;
  }

  /** The stored steps, if the next commit should add to them. */
  #toExtend({ members, hash }: Entry): Known | undefined {
    const known = members && this.onDisk.has(hash) ? this.#known.get(members) : undefined;
    return known && known.cost < 2 * members!.ids.length + 20 * STEP_COST ? known : undefined;
  }
}

function costOf({ ids, removed }: Step): number {
  return STEP_COST + ids.length + removed.length;
}
