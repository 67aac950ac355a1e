import { computed, createAtom, untracked } from "mobx";
import { firstWhere } from "../values/search.js";

/** A change costs a look at one block and a glance at all the others, so this is neither tiny nor large. */
const BLOCK_SIZE = 32;

export interface Placed<TRow> {
  /** Where `SortedRows` keeps the row. It has none while it waits for its place. */
  block?: Block<TRow> | undefined;
}

interface Block<TRow> {
  rows: TRow[];
  /** Gives the rows that are out of order with a neighbour. Made anew when the rows or their predecessor change. */
  check: { get(): TRow[] } | undefined;
  /** The last row of the block before, as `check` saw it. */
  predecessor: TRow | undefined;
}

type Compare<TRow> = (a: TRow, b: TRow) => number;

/**
 * Keeps rows in the order that a stable sort by `compare` would give them, without sorting again after a change.
 *
 * `compare` may read any observable. A list is sorted as long as each row is in order with the next, so each block of
 * rows has a MobX computed that checks its neighbours. A change runs only the checks that read what changed, and the
 * rows that fail are put back by binary search.
 */
export class SortedRows<TRow extends Placed<TRow>> {
  #blocks: Block<TRow>[] = [];
  readonly #waiting = new Set<TRow>();
  #all: TRow[] | undefined;
  /** Never changes. MobX can be set to warn of a computed that reads nothing, as a check may. */
  readonly #atom = createAtom("SortedRows");

  /** `baseOrder` is the order before sorting, which decides ties. It must tell any two rows apart. */
  constructor(
    private readonly baseOrder: Compare<TRow>,
    private readonly compare: Compare<TRow> | undefined,
  ) {}

  /** Replaces all the rows. They must come in the base order. */
  fill(rows: TRow[]): void {
    if (this.compare) untracked(() => rows.sort(this.compare));
    this.#blocks = blocksOf(rows);
    this.#all = rows;
  }

  /** Adds a row, or has its place checked because something that MobX can't see may have changed. */
  put(row: TRow): void {
    const { block } = row;
    if (!block) this.#waiting.add(row);
    else {
      block.check = undefined;
      if (row !== block.rows.at(-1)) return;
      const next = this.#blocks[this.#blocks.indexOf(block) + 1];
      if (next) next.check = undefined;
    }
  }

  delete(row: TRow): void {
    const { block } = row;
    this.#waiting.delete(row);
    if (!block) return;
    block.rows = block.rows.filter((other) => other !== row);
    block.check = row.block = this.#all = undefined;
    if (!block.rows.length) this.#blocks.splice(this.#blocks.indexOf(block), 1);
  }

  /** The rows in order: the same array until one comes, goes or moves. Call it in a MobX derivation. */
  read(): readonly TRow[] {
    if (!this.#repair()) {
      const rows = [...this.#flatten(), ...this.#waiting];
      this.#waiting.clear();
      this.fill(rows.sort(this.baseOrder));
      // Only so that MobX learns what the order depends on.
      this.#misplaced();
    }
    return (this.#all ??= this.#flatten());
  }

  /** Returns false if sorting is the better way: much has changed, or `compare` contradicts itself. */
  #repair(): boolean {
    const limit = (this.#blocks.length * BLOCK_SIZE) / 8;
    for (;;) {
      if (this.#waiting.size > limit) return false;
      const misplaced = this.#misplaced();
      if (!misplaced.length) break;
      if (misplaced.length > limit) return false;
      for (const row of misplaced) {
        this.delete(row);
        this.#waiting.add(row);
      }
    }
    if (!this.#waiting.size) return true;
    untracked(() => this.#waiting.forEach((row) => this.#insert(row)));
    this.#waiting.clear();
    return !this.#misplaced().length;
  }

  #misplaced(): TRow[] {
    const misplaced: TRow[] = [];
    let predecessor: TRow | undefined;
    for (const block of this.#blocks) {
      if (!block.check || block.predecessor !== predecessor) {
        block.check = this.#checkOf(block.rows, predecessor);
        block.predecessor = predecessor;
      }
      for (const row of block.check.get()) misplaced.push(row);
      predecessor = block.rows.at(-1);
    }
    return misplaced;
  }

  #checkOf(rows: readonly TRow[], predecessor: TRow | undefined): { get(): TRow[] } {
    const check = (): TRow[] => {
      const misplaced: TRow[] = [];
      let previous = predecessor;
      for (const row of rows) {
        // There is no telling which of the two has changed.
        if (previous && !this.#precedes(previous, row)) misplaced.push(previous, row);
        previous = row;
      }
      return misplaced;
    };
    if (this.compare) return computed(() => (this.#atom.reportObserved(), check()), { requiresReaction: false });
    const misplaced = check();
    return { get: () => misplaced };
  }

  /** Asks `compare` as a stable sort does: whether the later of the two in the base order should come first. */
  #precedes(a: TRow, b: TRow): boolean {
    const isEarlier = this.baseOrder(a, b) < 0;
    if (!this.compare) return isEarlier;
    return isEarlier ? !(this.compare(b, a) < 0) : this.compare(a, b) < 0;
  }

  #insert(row: TRow): void {
    const blocks = this.#blocks;
    if (!blocks.length) blocks.push(blockOf([]));
    const at = firstWhere(blocks.length - 1, (index) => this.#precedes(row, blocks[index]!.rows.at(-1)!));
    const rows = [...blocks[at]!.rows];
    const place = firstWhere(rows.length, (index) => this.#precedes(row, rows[index]!));
    rows.splice(place, 0, row);
    blocks.splice(at, 1, ...(rows.length < 2 * BLOCK_SIZE ? [blockOf(rows)] : blocksOf(rows)));
    this.#all = undefined;
  }

  #flatten(): TRow[] {
    const rows: TRow[] = [];
    for (const block of this.#blocks) rows.push(...block.rows);
    return rows;
  }
}

function blockOf<TRow extends Placed<TRow>>(rows: TRow[]): Block<TRow> {
  const block = { rows, check: undefined, predecessor: undefined };
  for (const row of rows) row.block = block;
  return block;
}

function blocksOf<TRow extends Placed<TRow>>(rows: TRow[]): Block<TRow>[] {
  const blocks: Block<TRow>[] = [];
  for (let start = 0; start < rows.length; start += BLOCK_SIZE)
    blocks.push(blockOf(rows.slice(start, start + BLOCK_SIZE)));
  return blocks;
}
