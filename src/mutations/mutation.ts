import { findRegistry, type Registry, registryOf } from "../entities/registry.js";
import { type Tracker, trackerBeingBuilt, trackerOf } from "../entities/tracker.js";
import type { MutationKind } from "../outbox/write.js";
import { fail, requireFunction } from "../values/errors.js";
import type { Definition } from "./definition.js";
import { directoryOf } from "./directory.js";
import type { AnyMutationOptions } from "./mutation-options.js";
import { checkStrategies } from "./strategies.js";

/** Reaches a mutation's insides without showing them in autocomplete. Anything else gives `undefined`. */
export let definitionOf: (value: unknown) => Definition | undefined;

/** What the five mutation classes share. Every entity instance has its own, so it holds as little as it can. */
export abstract class Mutation {
  readonly #kind: MutationKind;
  readonly #options: AnyMutationOptions;
  readonly #holder: Tracker | undefined;
  readonly #registry: Registry | undefined;

  static {
    definitionOf = (mutation) => {
      if (!(mutation instanceof Mutation)) return undefined;
      return {
        mutation,
        kind: mutation.#kind,
        options: mutation.#options,
        holder: mutation.#holder,
        registry: mutation.#registry,
      };
    };
  }

  protected constructor(kind: MutationKind, given: object) {
    const options = given as AnyMutationOptions;
    requireFunction("A mutation", "entity", options.entity);
    requireFunction("A mutation", "mutationFn", options.mutationFn);
    checkStrategies(options, kind);
    this.#kind = kind;
    this.#options = options;
    if (kind === "update" || kind === "delete") {
      this.#holder = trackerOf(options.instance!) ?? fail("This mutation needs its entity as the `instance` option.");
      this.#registry = this.#holder.client && registryOf({ client: this.#holder.client });
      if (!((options.instance as object) instanceof options.entity)) {
        fail(`This mutation's \`instance\` is no ${options.entity.name}. Give \`entity\` the class of the instance.`);
      }
    } else {
      this.#holder = trackerBeingBuilt();
      this.#registry = findRegistry(options.client);
      this.#registry?.mapOf(options.entity);
    }
    if (options.conflictStrategy !== undefined) this.#setUpMerging();
    const isPlainMember = this.#holder && options.name === undefined;
    if (this.#registry && !isPlainMember) directoryOf(this.#registry).add(definitionOf(this)!);
  }

  #setUpMerging(): void {
    const { conflictStrategy } = this.#options;
    if (this.#kind !== "update")
      fail("`conflictStrategy` is an option of UpdateMutation only. Take it off this mutation.");
    if (typeof conflictStrategy !== "function")
      fail("`conflictStrategy` must be what `threeWayMerge({ ... })` returns.");
    if (this.#registry) conflictStrategy(directoryOf(this.#registry).outbox, this.#holder!.entity);
  }
}
