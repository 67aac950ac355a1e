import { when } from "mobx";
import type { AnyEntity } from "../entities/entity.js";
import type { EntityId } from "../entities/pending-write.js";
import { catchUp } from "./catching-up.js";
import type { Entry } from "./entry.js";
import { QuerySource } from "./query-source.js";

/** What a `QueryDelta` does otherwise than a `QueryMany`. */
export class DeltaSource extends QuerySource {
  protected override readonly fetchIds = catchUp;

  /** The first page is enough to show. */
  override suspension(entry: Entry, fetching: PromiseLike<unknown>): PromiseLike<unknown> {
    const firstPage = when(() => (entry.observeData(), entry.hasData));
    return Promise.race([fetching, firstPage]).finally(() => firstPage.cancel());
  }

  /** Leaves out the members that don't match, unless a change that the server doesn't have may be why. */
  override cachedIds(args: unknown): EntityId[] {
    const { matches, entity } = this.options;
    const { registry } = this.catalog;
    const ids = super.cachedIds(args);
    if (!matches) return ids;
    const map = registry.mapOf(entity);
    const current = registry.follow(args);
    return ids.filter((id) => {
      const slot = map.find(id)!;
      if (slot.writes.length || slot.tracker?.hasUnsavedEdits || !slot.entity) return true;
      return matches(slot.entity as AnyEntity, current, { isListed: true, isNew: false });
    });
  }
}
