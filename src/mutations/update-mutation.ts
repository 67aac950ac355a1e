import type { Write } from "../outbox/write.js";
import { definitionOf, Mutation } from "./mutation.js";
import type { EntityClass, UpdateMutationOptions } from "./mutation-options.js";
import { outcomeOf } from "./save.js";
import { saveEdits } from "./save-edits.js";

function saveUpdate(mutation: Mutation): Write | undefined {
  const definition = definitionOf(mutation)!;
  return saveEdits(definition, [definition.options.instance!]);
}

/** Saves one entity's edits. Define it as a property of the entity. */
export class UpdateMutation<
  TEntity extends EntityClass = EntityClass,
  TResult = unknown,
  TOnMutate = unknown,
> extends Mutation {
  #trigger: (() => void) | undefined;

  constructor(options: UpdateMutationOptions<TEntity, TResult, TOnMutate>) {
    super("update", options);
  }

  /** Saves the edits, if there are any. It throws only if they can't be stored. */
  mutate(): void {
    saveUpdate(this);
  }

  /** Like `mutate`. Resolves with `mutationFn`'s result, or with `undefined` if there was nothing to save. */
  mutateAsync(): Promise<TResult | undefined> {
    return outcomeOf(() => saveUpdate(this)) as Promise<TResult | undefined>;
  }

  /** `mutate` as a function that keeps its identity, for `onClick={save}`. */
  useMutation(): () => void {
    return (this.#trigger ??= () => this.mutate());
  }
}
