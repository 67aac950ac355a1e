import type { Catalog } from "../../src/queries/catalog.js";
import type { Entry } from "../../src/queries/entry.js";
import type { QueryImage } from "../../src/queries/query-image.js";
import { idsIn, shapeOfKey } from "../../src/queries/shapes.js";
import type { Transaction } from "../disk/disk.js";
import { check, isCount, isFields, isListOf } from "../format/checks.js";
import type { Coder } from "../format/codec.js";
import type { Packed, StoredQuery } from "../format/format.js";
import type { Reporter } from "../format/reporter.js";
import { checkImage } from "../format/rows.js";
import { applySteps } from "./apply-steps.js";
import type { CacheWriter } from "./cache-writer.js";
import { type FoundSteps, hasAllRows } from "./delta-steps.js";

/** With `steps`, its `data` has just the ids in those. */
type FoundImage = QueryImage & { steps?: FoundSteps };

export interface FoundQuery {
  hash: string;
  /** `missing` from the disk, `dead` for good, `busted`, or `foreign`: of a class that this client doesn't have. */
  state: "good" | "missing" | "dead" | "busted" | "foreign";
  image?: FoundImage;
  chunks: number[];
}

interface Uses {
  catalog: Catalog;
  cache: CacheWriter;
  coder: Coder;
  reporter: Reporter;
  buster: string;
  maxAge: number;
}

/** Reads entity queries from the disk, and puts them in TanStack's cache. */
export class StoredQueries {
  constructor(readonly uses: Uses) {}

  /** Whether reading the query could tell this tab anything. */
  isUnread(hash: string): boolean {
    const { cache } = this.uses;
    return !cache.onDisk.has(hash) && !cache.isLeaving(hash);
  }

  markUnread(hash: string): void {
    this.uses.cache.onDisk.delete(hash);
  }

  async read(transaction: Transaction, hash: string): Promise<FoundQuery> {
    const [stored, list] = await Promise.all([transaction.get("queries", hash), transaction.get("lists", hash)]);
    if (stored === undefined) return { hash, state: "missing", chunks: [] };
    const { coder, catalog, cache, reporter, maxAge } = this.uses;
    const header = (stored as StoredQuery | null)?.steps;
    const decodeSteps = header && (await cache.steps.read(transaction, hash, header, catalog.entries.get(hash)));
    const found = reporter.skipIfDamaged(`The stored query ${hash}`, (): FoundQuery => {
      check(isFields(stored) && isListOf(stored.chunks, isCount), "header");
      const { chunks, buster } = stored as unknown as StoredQuery;
      if (buster !== this.uses.buster) return { hash, state: "busted", chunks };
      const steps = decodeSteps?.(coder);
      const data = steps ? [...steps.stamps.keys()] : coder.unpack(list as Packed);
      const image = { ...(coder.unpack(stored as unknown as Packed) as object), data, steps };
      checkImage(image);
      if (Date.now() - image.updatedAt > maxAge) return { hash, state: "dead", chunks };
      const state = catalog.registry.maps.has(image.key[0] as string) ? "good" : "foreign";
      return { hash, state, image, chunks: steps?.chunks ?? chunks };
    });
    return found ?? { hash, state: "dead", chunks: [] };
  }

  hasAllEntities({ key, data, steps }: FoundImage): boolean {
    const map = this.uses.catalog.registry.maps.get(key[0] as string)!;
    if (steps) return hasAllRows(steps, map);
    return idsIn(shapeOfKey(key)!, data).every((id) => map.find(id)?.known);
  }

  /** Puts a stored query in the cache, unless the cache has a later one, or the app has removed it meanwhile. */
  apply({ hash, image }: FoundQuery): void {
    const { cache, catalog } = this.uses;
    if (cache.isRemoved(hash)) return;
    catalog.registry.clock.witness(image!.stamp);
    const entry = image!.steps
      ? applySteps(catalog, cache, hash, image!, image!.steps)
      : catalog.restore(image!, undefined);
    if (!image!.steps) cache.steps.forget(entry);
    cache.onDisk.add(hash);
    if (entry.hash !== hash) cache.drop(hash);
    if (entry.stored && (entry.stamp !== image!.stamp || entry.hash !== hash)) cache.queryChanged(entry, true);
  }

  /** One damaged entity shouldn't cost an offline user the whole list: the rest shows, stale and with no cursor. */
  applyWhatIsLeft(found: FoundQuery): void {
    const image = found.image!;
    if (this.hasAllEntities(image)) return this.apply(found);
    const map = this.uses.catalog.registry.maps.get(image.key[0] as string)!;
    const known = Array.isArray(image.data) ? image.data.filter((id: string) => map.find(id)?.known) : [];
    const { cache, catalog } = this.uses;
    const own = (): Entry | undefined => catalog.entries.get(found.hash);
    if (!known.length) this.drop(found.hash);
    else if (!own()?.members)
      this.apply({ ...found, image: { ...image, data: known, steps: undefined, invalidated: true } });
    // The cursor leaves the disk too, or a later record of the same entity would make it look right.
    if (image.steps && own()?.stored) cache.queryChanged(own()!, true);
  }

  drop(hash: string): void {
    this.uses.cache.drop(hash);
  }
}
