import type { ClientHandle } from "../entities/ambient.js";
import type { AnyEntity, DataOf, EntityConstructorAny, IdOf } from "../entities/entity.js";
import type { TanStackSettings, WriteContext } from "../outbox/handler.js";
import type { AppContext } from "../queries/context.js";
import type { OptimisticMutationInvalidationStrategy } from "../queries/invalidator.js";

/** What happens to the local change when a write fails: it is taken back, or kept for a retry. */
export type OptimisticMutationErrorStrategy = "rollback" | "keep";

/** What `mutationFn` and the callbacks get: the client's context, and the write. */
export type MutationContext<TValues = Readonly<Record<string, unknown>>> = AppContext & {
  readonly write: Omit<WriteContext, "changes" | "previous"> & {
    readonly changes: TValues;
    readonly previous: TValues;
  };
};

/** An abstract base entity may hold mutations too. */
export type EntityClass = abstract new () => AnyEntity;

/** Set on a mutation, or on the client for all of them. */
export interface StrategyOptions {
  /** Default: `referenced-queries`; for a create or an action, `all-entity-queries`. */
  invalidationStrategy?: OptimisticMutationInvalidationStrategy;
  /** Default: `rollback`. */
  errorStrategy?: OptimisticMutationErrorStrategy;
  /** Whether a failure invalidates too. Default: `true`. */
  invalidateOnError?: boolean;
}

interface CommonOptions<TEntity> extends StrategyOptions, TanStackSettings {
  entity: TEntity;
  /** What stored writes know this mutation by. Default: the property, or the root store's path, that holds it. */
  name?: string;
  /** `false` keeps its writes off the disk, and treats every error as a failure. */
  persist?: boolean;
  /** Needed only outside `rootStore()` and entities, while several clients are live. */
  client?: ClientHandle;
}

type Given<TOnMutate> = Awaited<TOnMutate> | undefined;

interface FieldOptions<TEntity extends EntityClass> {
  /** The fields whose edits this mutation saves. Default: all. */
  fields?: readonly (keyof InstanceType<TEntity> & string)[];
}

export interface CreateMutationOptions<
  TInput,
  TEntity extends EntityConstructorAny,
  TResult = unknown,
  TOnMutate = unknown,
> extends CommonOptions<TEntity> {
  invalidationStrategy?: Exclude<OptimisticMutationInvalidationStrategy, "referenced-queries">;
  mutationFn: (input: TInput, entity: InstanceType<TEntity>, context: MutationContext) => TResult | Promise<TResult>;
  /** The server's record in `mutationFn`'s result. If its id differs, the entity takes it. */
  fromResult?: (result: TResult) => DataOf<TEntity> | undefined;
  onMutate?: (input: TInput, entity: InstanceType<TEntity>, context: MutationContext) => TOnMutate;
  onSuccess?: (
    input: TInput,
    entity: InstanceType<TEntity>,
    onMutateResult: Given<TOnMutate>,
    context: MutationContext,
  ) => unknown;
  onError?: (
    error: Error,
    input: TInput,
    entity: InstanceType<TEntity>,
    onMutateResult: Given<TOnMutate>,
    context: MutationContext,
  ) => unknown;
  onSettled?: (
    input: TInput,
    entity: InstanceType<TEntity>,
    error: Error | null,
    onMutateResult: Given<TOnMutate>,
    context: MutationContext,
  ) => unknown;
}

export interface DeleteMutationOptions<
  TEntity extends EntityClass,
  TResult = unknown,
  TOnMutate = unknown,
> extends CommonOptions<TEntity> {
  /** The entity that it acts on: `this`. */
  instance: NoInfer<InstanceType<TEntity>>;
  mutationFn: (input: void, context: MutationContext) => TResult | Promise<TResult>;
  onMutate?: (entity: InstanceType<TEntity>, context: MutationContext) => TOnMutate;
  onSuccess?: (entity: InstanceType<TEntity>, onMutateResult: Given<TOnMutate>, context: MutationContext) => unknown;
  onError?: (
    error: Error,
    entity: InstanceType<TEntity>,
    onMutateResult: Given<TOnMutate>,
    context: MutationContext,
  ) => unknown;
  onSettled?: (
    entity: InstanceType<TEntity>,
    error: Error | null,
    onMutateResult: Given<TOnMutate>,
    context: MutationContext,
  ) => unknown;
}

export interface UpdateMutationOptions<TEntity extends EntityClass, TResult = unknown, TOnMutate = unknown>
  extends DeleteMutationOptions<TEntity, TResult, TOnMutate>, FieldOptions<TEntity> {
  /** The server's record in `mutationFn`'s result. */
  fromResult?: (result: TResult) => DataOf<TEntity> | undefined;
  /** Merges a save into the outbox's last write, if that is this mutation's and has never been tried. */
  coalesce?: boolean;
  /** Checks each write against the server's latest record. Make one with `threeWayMerge` of `@mobx-query/core/merge`. */
  conflictStrategy?: ConflictStrategy<NoInfer<InstanceType<TEntity>>>;
}

/** What `threeWayMerge` returns. Only the library calls it. As a function, it gets its entity's type from its place. */
export type ConflictStrategy<TEntity> = (internals: never, entity: TEntity) => unknown;

type BatchContext<TEntity extends EntityClass> = MutationContext<
  ReadonlyMap<IdOf<TEntity>, Readonly<Record<string, unknown>>>
>;

export interface BatchUpdateMutationOptions<
  TEntity extends EntityConstructorAny,
  TResult = unknown,
  TOnMutate = unknown,
>
  extends CommonOptions<TEntity>, FieldOptions<TEntity> {
  mutationFn: (entities: InstanceType<TEntity>[], context: BatchContext<TEntity>) => TResult | Promise<TResult>;
  /** The server's records in `mutationFn`'s result. */
  fromResult?: (result: TResult) => readonly DataOf<TEntity>[] | undefined;
  onMutate?: (entities: InstanceType<TEntity>[], context: BatchContext<TEntity>) => TOnMutate;
  onSuccess?: (
    entities: InstanceType<TEntity>[],
    context: BatchContext<TEntity>,
    onMutateResult: Given<TOnMutate>,
  ) => unknown;
  onError?: (
    error: Error,
    entities: InstanceType<TEntity>[],
    context: BatchContext<TEntity>,
    onMutateResult: Given<TOnMutate>,
  ) => unknown;
  onSettled?: (
    entities: InstanceType<TEntity>[],
    context: BatchContext<TEntity>,
    onMutateResult: Given<TOnMutate>,
    error: Error | null,
  ) => unknown;
}

export interface ActionMutationOptions<
  TInput,
  TEntity extends EntityConstructorAny,
  TResult = unknown,
> extends CommonOptions<TEntity> {
  /** Edits entities of any class, at once. Those edits are the write: they are confirmed or rolled back together. */
  optimistic?: (input: TInput) => void;
  /** Entities in the input come as this write saved them. */
  mutationFn: (input: TInput, context: BatchContext<TEntity>) => TResult | Promise<TResult>;
  /** The server's records of `entity` in `mutationFn`'s result. */
  fromResult?: (result: TResult) => readonly DataOf<TEntity>[] | undefined;
  onMutate?: (input: TInput, context: BatchContext<TEntity>) => unknown;
  onSuccess?: (input: TInput, context: BatchContext<TEntity>) => unknown;
  onError?: (error: Error, input: TInput, context: BatchContext<TEntity>) => unknown;
  onSettled?: (input: TInput, error: Error | null, context: BatchContext<TEntity>) => unknown;
}

type Callback = (...args: unknown[]) => unknown;

/** The options of any mutation class, with the app's types erased. */
export interface AnyMutationOptions extends CommonOptions<EntityClass> {
  instance?: AnyEntity;
  fields?: readonly string[];
  coalesce?: boolean;
  /** Gives the outbox what it needs to merge the writes of a class, and returns the strategy's options. */
  conflictStrategy?: Callback;
  optimistic?: Callback;
  mutationFn: Callback;
  fromResult?: Callback;
  onMutate?: Callback;
  onSuccess?: Callback;
  onError?: Callback;
  onSettled?: Callback;
}
