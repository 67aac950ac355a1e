import type { EntityConstructorAny } from "../entities/entity.js";
import { DeltaSource } from "../queries/delta-source.js";
import type { QueryDeltaOptions } from "../queries/query-options.js";
import { DELTA } from "../queries/shapes.js";
import { FetchedListQuery } from "./query-many.js";

/** A query for a list that fetches only what has changed since its cursor. */
export class QueryDelta<
  TArgs = void,
  TMeta = void,
  TEntity extends EntityConstructorAny = EntityConstructorAny,
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a `queryFn` reads its cursor before it returns one
  TCursor = any,
  TResponse = unknown,
  TInfo = unknown,
> extends FetchedListQuery<TArgs, TMeta, TEntity, TInfo> {
  constructor(options: QueryDeltaOptions<TArgs, TMeta, TEntity, TCursor, TResponse, TInfo>) {
    super(DELTA, options, DeltaSource);
  }
}
