import type { ConflictStrategy, MutationContext } from "../mutations/mutation-options.js";
import type { Outbox } from "../outbox/outbox.js";
import { requireFunction } from "../values/errors.js";
import { OutboxMerging } from "./outbox-merging.js";
import { noteStrategy, type Strategy } from "./strategy.js";

interface ThreeWayMergeOptions<TEntity> {
  /** Gets the server's record, before each send. `null`, a 404 and a 410 mean that the entity is deleted. */
  fetchLatest: (context: MutationContext) => unknown;
  /** For each field that can be merged, how. Returning `undefined` or throwing asks the user. */
  merge?: {
    [TField in keyof TEntity]?: (
      base: TEntity[TField],
      mine: TEntity[TField],
      theirs: TEntity[TField],
    ) => TEntity[TField] | undefined;
  };
}

/** An `UpdateMutation`'s `conflictStrategy`: merges each write with what other devices have saved, or asks the user. */
export function threeWayMerge<TEntity = Record<string, never>>(
  options: ThreeWayMergeOptions<NoInfer<TEntity>>,
): ConflictStrategy<TEntity> {
  requireFunction("`threeWayMerge`", "fetchLatest", options?.fetchLatest);
  for (const [field, merger] of Object.entries(options.merge ?? {})) {
    if (merger !== undefined) requireFunction("`threeWayMerge`", `merge.${field}`, merger);
  }
  return (outbox: Outbox, entity: TEntity | undefined) => {
    outbox.merging ??= new OutboxMerging(outbox);
    if (entity) noteStrategy(entity, options as Strategy);
    return options;
  };
}
