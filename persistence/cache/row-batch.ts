import { runInAction } from "mobx";
import type { Slot } from "../../src/entities/identity-map.js";
import { Entry } from "../../src/queries/entry.js";
import type { Transaction } from "../disk/disk.js";
import { type Coder, packed } from "../format/codec.js";
import type { LogEntry, Packed, StoredChunk } from "../format/format.js";
import { joinRows } from "../format/packed-rows.js";
import type { Reporter } from "../format/reporter.js";
import { encodeLayer, encodeRow } from "../format/rows.js";
import { type Chunk, CHUNK_SIZE, type Chunks, homeOf } from "./chunks.js";
import { isTombstoneOnly, storedFragments } from "./needed-slots.js";

/** A chunk is rewritten when changed rows make up this much of it. Fewer go to the log. */
const WORTH_A_REWRITE = CHUNK_SIZE / 6;

interface Uses {
  chunks: Chunks;
  coder: Coder;
  reporter: Reporter;
  /** Gets the entities that turn out to have nothing that can be stored. */
  unstorable: WeakMap<Slot, Slot["layers"]>;
}

/** The rows of one transaction. */
export class RowBatch {
  size = 0;
  readonly #rows = new Map<Slot, Packed>();
  /** The size of each chunk's changed rows. Urgent ones count as nothing, so that an outcome is one small put. */
  readonly #changes = new Map<Chunk, number>();
  readonly #rewrites = new Set<Chunk>();
  readonly #placed = new Set<Slot>();
  /** What the chunks that were rewritten are still like on the disk, if the transaction aborts. */
  readonly #before = new Map<Chunk, Pick<Chunk, "rev" | "logged" | "slots">>();
  #reported = false;

  constructor(
    readonly uses: Uses,
    readonly transaction: Transaction,
    readonly rev: number,
  ) {}

  add(slot: Slot, urgent: boolean): void {
    if (this.#rows.has(slot)) return;
    // A row that is on the disk must stay current even if nothing needs it now: a query may come to list it.
    // An outcome's row goes even if its entity has left, since there may be no room to rewrite the chunk without it.
    const row = slot.home && (urgent || !slot.left) ? this.#encode(slot) : this.#encodeIfWanted(slot);
    if (!row) {
      if (slot.home) this.uses.chunks.stale.add(homeOf(slot)!);
      return;
    }
    const { length } = row.json;
    const chunk = homeOf(slot) ?? this.#place(slot, length);
    this.#rows.set(slot, row);
    this.size += length;
    const changed = (this.#changes.get(chunk) ?? 0) + (urgent ? 0 : length);
    this.#changes.set(chunk, changed);
    if (changed >= WORTH_A_REWRITE) this.#rewrites.add(chunk);
  }

  compact(limit: number): void {
    for (const chunk of this.#changes.keys()) this.#rewrites.add(chunk);
    for (const chunk of this.uses.chunks.stale) {
      if (this.size > limit && this.#rewrites.size > this.#changes.size) break;
      this.#rewrites.add(chunk);
      this.size += chunk.size;
    }
  }

  write(): Pick<LogEntry, "rows" | "chunks" | "hot"> {
    for (const chunk of this.#rewrites) this.#rewrite(chunk);
    const logged = [...this.#changes.keys()].every((chunk) => this.#rewrites.has(chunk))
      ? []
      : [...this.#rows].filter(([slot]) => slot.home && !this.#rewrites.has(homeOf(slot)!));
    for (const [slot] of logged) this.uses.chunks.noteLogged(slot, homeOf(slot)!, this.rev);
    const homes = logged.map(([slot]) => homeOf(slot)!.id);
    const news = [...this.#rows.keys()].filter((slot) => slot.changedAt && slot.map.local.has(slot));
    const hot = new Set(news.map(homeOf));
    return {
      hot: [...this.#rewrites].filter((chunk) => hot.has(chunk)).map(({ id }) => id),
      chunks: [...this.#rewrites].map(({ id }) => id),
      rows: logged.length ? { ...joinRows(logged.map(([, row]) => row)), homes } : undefined,
    };
  }

  aborted(): void {
    const { chunks } = this.uses;
    for (const slot of this.#placed) chunks.evict(slot);
    for (const [chunk, before] of this.#before) {
      Object.assign(chunk, before);
      for (const slot of before.slots) slot.home = chunk;
    }
    for (const chunk of this.#rewrites) chunks.stale.add(chunk);
  }

  #place(slot: Slot, size: number): Chunk {
    this.#placed.add(slot);
    return this.uses.chunks.place(slot, size);
  }

  /** A tab that has caught up holds all that the disk does, so a chunk is written from memory, with no read. */
  #rewrite(chunk: Chunk): void {
    const { chunks } = this.uses;
    const rows = [...(chunk.foreign?.values() ?? [])];
    const { residents } = chunk;
    const overflow: [Slot, Packed][] = [];
    const slots = residents.filter((slot) => !this.#placed.has(slot));
    if (!this.#before.has(chunk)) this.#before.set(chunk, { rev: chunk.rev, logged: chunk.logged, slots });
    Object.assign(chunk, { slots: [], size: 0, rev: this.rev, logged: undefined });
    chunks.stale.delete(chunk);
    for (const slot of residents) {
      const row = (!slot.left && this.#rows.get(slot)) || this.#encodeIfWanted(slot);
      if (!row) chunks.evict(slot);
      else if (chunk.size > 2 * CHUNK_SIZE) overflow.push([slot, row]);
      else {
        chunk.slots.push(slot);
        chunk.size += row.json.length;
        rows.push(row);
      }
    }
    if (rows.length)
      this.transaction.put("chunks", { ...joinRows(rows), rev: this.rev } satisfies StoredChunk, chunk.id);
    else this.transaction.delete("chunks", chunk.id);

    // Rows grow, as when a detail record joins a list's. A set visits what is added, or added again, while it is read.
    for (const [slot, row] of overflow) {
      const next = this.#place(slot, row.json.length);
      this.#rows.set(slot, row);
      this.#rewrites.delete(next);
      this.#rewrites.add(next);
    }
  }

  #encodeIfWanted(slot: Slot): Packed | undefined {
    const stays = (this.uses.chunks.isPartial && slot.home) || (!slot.left && isWanted(slot));
    return stays ? this.#encode(slot) : undefined;
  }

  #encode(slot: Slot): Packed | undefined {
    const { coder, reporter, unstorable } = this.uses;
    const attachments: unknown[] = [];
    const layers: unknown[][] = [];
    const isGone = isTombstoneOnly(slot);
    for (const layer of isGone ? slot.layers.filter(({ kind }) => kind === "deleted") : slot.layers) {
      try {
        if (!layer.volatile) layers.push(encodeLayer(layer, slot.map.name, coder, attachments));
      } catch (error) {
        if (!this.#reported) reporter.report(error);
        this.#reported = true;
      }
    }
    const fragments = isGone ? [] : storedFragments(slot);
    if (layers.length || fragments.length)
      return packed(encodeRow(slot, layers, coder, attachments, fragments), attachments);
    unstorable.set(slot, slot.layers);
    return undefined;
  }
}

/** Whether anything that is stored needs the entity. */
export function isWanted(slot: Slot): boolean {
  for (const holder of slot.holders) {
    if (holder.owner && isTombstoneOnly(holder.owner)) continue;
    if (!(holder instanceof Entry) || holder.stored) return true;
  }
  if (!slot.map.local.has(slot)) return false;
  // A row that is there stays while it is news. A new one needs a list that takes it, which may be none that is stored.
  const needs = (list: Entry): boolean => (slot.home || !slot.visible ? list.stamp < slot.changedAt : list.takes(slot));
  return runInAction(() => ([...slot.map.adopters] as Entry[]).some((list) => list.stored && needs(list)));
}
