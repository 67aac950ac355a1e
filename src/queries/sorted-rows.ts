import { untracked } from "mobx";
import { firstWhere } from "../values/search.js";
import { Watchlist } from "./watchlist.js";

/** A change costs a look at one block, and putting the list together a glance at each, so this is neither tiny nor large. */
const BLOCK_SIZE = 32;

export interface Placed<TRow, TEntity> {
  /** Set while it is among the sorted rows. */
  readonly entity: TEntity | undefined;
  /** Where `SortedRows` keeps the row. It has none while it waits for its place. */
  block?: Block<TRow, TEntity> | undefined;
}

interface Block<TRow, TEntity> {
  rows: TRow[];
  /** Those of its rows, kept so that the whole list is put together without a look at each row. */
  entities: TEntity[];
  /** The last row of the block before. */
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
export class SortedRows<TRow extends Placed<TRow, TEntity>, TEntity> {
  #blocks: Block<TRow, TEntity>[] = [];
  #checks: Watchlist<Block<TRow, TEntity>>;
  /** The rows that the last check of a block found out of order with a neighbour. */
  readonly #outOfOrder = new Map<Block<TRow, TEntity>, TRow[]>();
  readonly #waiting = new Set<TRow>();
  #all: TEntity[] | undefined;

  /** `baseOrder` is the order before sorting, which decides ties. It must tell any two rows apart. */
  constructor(
    private readonly baseOrder: Compare<TRow>,
    private readonly compare: Compare<TRow> | undefined,
  ) {
    this.#checks = this.#newChecks();
  }

  /** Replaces all the rows. They must come in the base order. */
  fill(rows: TRow[]): void {
    if (this.compare) untracked(() => rows.sort(this.compare));
    this.#blocks = [];
    this.#checks = this.#newChecks();
    this.#outOfOrder.clear();
    this.#replace(0, rows, BLOCK_SIZE);
  }

  /** Adds a row, or has its place checked because something that MobX can't see may have changed. */
  put(row: TRow): void {
    const { block } = row;
    if (!block) return void this.#waiting.add(row);
    this.#checks.put(block);
    if (row === block.rows.at(-1)) this.#checkAgain(this.#blocks.indexOf(block) + 1);
  }

  delete(row: TRow): void {
    const { block } = row;
    this.#waiting.delete(row);
    if (!block) return;
    row.block = undefined;
    const rest = block.rows.filter((other) => other !== row);
    this.#replace(this.#blocks.indexOf(block), rest, rest.length);
  }

  /** The entities in order: the same array until one comes, goes or moves. Call it in a MobX derivation. */
  read(): TEntity[] {
    if (!this.#repair()) {
      const rows = [...this.#blocks.flatMap((block) => block.rows), ...this.#waiting];
      this.#waiting.clear();
      this.fill(rows.sort(this.baseOrder));
      // Only so that MobX learns what the order depends on.
      this.#misplaced();
    }
    return (this.#all ??= ([] as TEntity[]).concat(...this.#blocks.map((block) => block.entities)));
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
    this.#checks.run();
    return [...this.#outOfOrder.values()].flat();
  }

  #newChecks(): Watchlist<Block<TRow, TEntity>> {
    return new Watchlist(1, this.compare !== undefined, (block) => {
      const misplaced: TRow[] = [];
      let previous = block.predecessor;
      for (const row of block.rows) {
        // There is no telling which of the two has changed.
        if (previous && !this.#precedes(previous, row)) misplaced.push(previous, row);
        previous = row;
      }
      if (misplaced.length) this.#outOfOrder.set(block, misplaced);
      else this.#outOfOrder.delete(block);
      return misplaced.length > 0;
    });
  }

  /** Asks `compare` as a stable sort does: whether the later of the two in the base order should come first. */
  #precedes(a: TRow, b: TRow): boolean {
    const isEarlier = this.baseOrder(a, b) < 0;
    if (!this.compare) return isEarlier;
    return isEarlier ? !(this.compare(b, a) < 0) : this.compare(a, b) < 0;
  }

  #insert(row: TRow): void {
    const blocks = this.#blocks;
    const at = firstWhere(blocks.length - 1, (index) => this.#precedes(row, blocks[index]!.rows.at(-1)!));
    const rows = [...(blocks[at]?.rows ?? [])];
    const place = firstWhere(rows.length, (index) => this.#precedes(row, rows[index]!));
    rows.splice(place, 0, row);
    this.#replace(at, rows, rows.length < 2 * BLOCK_SIZE ? rows.length : BLOCK_SIZE);
  }

  /** Puts rows, in blocks of the given size, in the place of one block. */
  #replace(at: number, rows: readonly TRow[], size: number): void {
    const blocks = this.#blocks;
    const added: Block<TRow, TEntity>[] = [];
    for (let start = 0; start < rows.length; start += size) {
      const own = rows.slice(start, start + size);
      const block = { rows: own, entities: own.map((row) => row.entity!), predecessor: undefined };
      for (const row of own) row.block = block;
      added.push(block);
    }
    for (const old of blocks.splice(at, 1, ...added)) {
      this.#checks.delete(old);
      this.#outOfOrder.delete(old);
    }
    const end = at + added.length;
    for (let index = at; index < end; index++) this.#checkAgain(index);
    if (blocks[end]?.predecessor !== blocks[end - 1]?.rows.at(-1)) this.#checkAgain(end);
    this.#all = undefined;
  }

  #checkAgain(index: number): void {
    const block = this.#blocks[index];
    if (!block) return;
    block.predecessor = this.#blocks[index - 1]?.rows.at(-1);
    this.#checks.put(block);
  }
}
