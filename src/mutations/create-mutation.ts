import { runInAction } from "mobx";
import { within } from "../entities/ambient.js";
import type { AnyEntity, EntityConstructorAny } from "../entities/entity.js";
import { defaultsOf, fieldsOf, hydrateInput, trackedFields } from "../entities/hydration.js";
import { construct, isEntityId } from "../entities/instances.js";
import { isOnServer, type Layer } from "../entities/layers.js";
import { requireRegistry } from "../entities/registry.js";
import type { Slot } from "../entities/slot.js";
import type { Part, Write } from "../outbox/write.js";
import { equal } from "../values/equal.js";
import { fail } from "../values/errors.js";
import { revive, snapshot } from "../values/snapshot.js";
import { referencesIn } from "../values/visit.js";
import { definitionOf, Mutation } from "./mutation.js";
import type { CreateMutationOptions } from "./mutation-options.js";
import { outcomeOf, prepareWrite, save } from "./save.js";

/** A scratch instance finds the id and the defaults. The real one is then built as it would be after a reload. */
function saveCreate(mutation: Mutation, given: unknown): Write {
  const definition = definitionOf(mutation)!;
  const registry = definition.registry ?? requireRegistry();
  const map = registry.mapOf(definition.options.entity);
  return runInAction(() => {
    const input = registry.follow(snapshot(given));
    const write = prepareWrite(definition, map, new Map());
    const draft: Layer = { kind: "draft", stamp: 0, data: { input }, source: write.name ?? "", volatile: false };
    write.draft = draft;
    // Before `hydrate`, where MobX would overflow the stack on an input that contains itself.
    write.outbox.admit(write);

    const scratch = construct(map, "scratch");
    const seeds: (() => void)[] = [];
    const lookups: Slot[] = [];
    within({ registry, seeding: seeds, lookups }, () => hydrateInput(scratch, revive(input)));

    const { id } = scratch;
    if (!isEntityId(id))
      fail(`A new ${map.name} needs an id. Give \`id\` an initial value, such as crypto.randomUUID().`);
    if (map.find(id)?.visible) fail(`A ${map.name} with the id ${JSON.stringify(id)} exists. A new one needs its own.`);
    const slot = map.slot(id);
    write.parts.set(slot, differences(slot, scratch));
    draft.defaults = defaultsOf(scratch, input);
    const links = [...lookups, ...(referencesIn([input, draft.defaults]) as Slot[])];
    if (links.length) draft.links = links;
    slot.rank = registry.clock.tick();
    slot.broken = false;
    within({ seeding: { began: slot.rank, volatile: !write.persist } }, () => seeds.forEach((seed) => seed()));
    save(write);
    return write;
  });
}

/** An id that is created again while its delete is on its way must show the new values over the server's. */
function differences(slot: Slot, scratch: AnyEntity): Part {
  const part: Part = { changes: {}, previous: {} };
  if (!(isOnServer(slot.layers) || slot.pendingCreate) || !slot.entity) return part;
  const saved = slot.tracker!.savedValues(trackedFields(scratch));
  for (const field in saved) {
    const value = fieldsOf(scratch)[field];
    if (!equal(value, saved[field])) [part.changes[field], part.previous[field]] = [snapshot(value), saved[field]];
  }
  return part;
}

/** Creates an entity, and shows it at once. Define it in a store. */
export class CreateMutation<
  TInput = void,
  TEntity extends EntityConstructorAny = EntityConstructorAny,
  TResult = unknown,
  TOnMutate = unknown,
> extends Mutation {
  #trigger: ((input: TInput) => InstanceType<TEntity>) | undefined;

  constructor(options: CreateMutationOptions<TInput, TEntity, TResult, TOnMutate>) {
    super("create", options);
  }

  /** Returns the new entity, hydrated from the input. It throws only if that can't be built or stored. */
  mutate(input: TInput): InstanceType<TEntity> {
    return saveCreate(this, input).slots[0]!.entity as InstanceType<TEntity>;
  }

  /** Like `mutate`. Resolves with `mutationFn`'s result. */
  mutateAsync(input: TInput): Promise<TResult> {
    return outcomeOf(() => saveCreate(this, input)) as Promise<TResult>;
  }

  /** `mutate` as a function that keeps its identity. */
  useMutation(): (input: TInput) => InstanceType<TEntity> {
    return (this.#trigger ??= (input) => this.mutate(input));
  }
}
