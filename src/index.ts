export { MQClient, type MQClientOptions } from "./client/mq-client.js";
export { Entity, type EntityConstructorAny, type EntityState } from "./entities/entity.js";
export { EntityCollection } from "./entities/entity-collection.js";
export { generateEntityId } from "./entities/generate-entity-id.js";
export type { OutboxWrite, RejectedWrite } from "./entities/pending-write.js";
export { ActionMutation } from "./mutations/action-mutation.js";
export { BatchUpdateMutation } from "./mutations/batch-update-mutation.js";
export { CreateMutation } from "./mutations/create-mutation.js";
export { DeleteMutation } from "./mutations/delete-mutation.js";
export type {
  ActionMutationOptions,
  BatchUpdateMutationOptions,
  CreateMutationOptions,
  DeleteMutationOptions,
  MutationContext,
  OptimisticMutationErrorStrategy,
  UpdateMutationOptions,
} from "./mutations/mutation-options.js";
export { UpdateMutation } from "./mutations/update-mutation.js";
export { DependencyError } from "./outbox/dependency-error.js";
export type { OutboxOptions } from "./outbox/options.js";
export type { MQClientContext } from "./queries/context.js";
export type { OptimisticMutationInvalidationStrategy } from "./queries/invalidator.js";
export type {
  QueryContext,
  QueryFragmentManyOptions,
  QueryFragmentOneOptions,
  QueryInfiniteOptions,
  QueryManyOptions,
  QueryOneOptions,
} from "./queries/query-options.js";
export { createReactContext } from "./react/create-react-context.js";
export { QueryDelta } from "./react/query-delta.js";
export { QueryFragmentMany, QueryFragmentOne } from "./react/query-fragments.js";
export { QueryInfinite } from "./react/query-infinite.js";
export { QueryMany } from "./react/query-many.js";
export { QueryOne } from "./react/query-one.js";
