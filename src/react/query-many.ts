import { useDeferredValue } from "react";
import type { DataOf, EntityConstructorAny, IdOf } from "../entities/entity.js";
import type { RecordsOrEnvelopeOptions } from "../queries/query-options.js";
import { MANY } from "../queries/shapes.js";
import { BaseQuery, sourceOf } from "./base-query.js";
import { useInfo } from "./use-info.js";
import { useFetchedView } from "./use-view.js";

/** What the list queries have. */
export abstract class ListQuery<TArgs, TEntity extends EntityConstructorAny> extends BaseQuery<
  TArgs,
  readonly DataOf<TEntity>[]
> {
  /** The cached ids, fetched first if there are none. */
  ensureData(args: TArgs): Promise<IdOf<TEntity>[]> {
    return sourceOf(this).ensureData(args) as Promise<IdOf<TEntity>[]>;
  }

  /** The cached ids, without optimistic additions or removals. */
  getQueryIds(args: TArgs): IdOf<TEntity>[] {
    return sourceOf(this).cachedIds(args);
  }

  /** Replaces the cached ids. Each must be that of an entity in the collection. */
  setQueryIds(ids: readonly IdOf<TEntity>[], args: TArgs): void {
    sourceOf(this).setIds(ids, args);
  }
}

/** The hooks of a list that is fetched. */
export abstract class FetchedListQuery<TArgs, TMeta, TEntity extends EntityConstructorAny, TInfo> extends ListQuery<
  TArgs,
  TEntity
> {
  /** The entities, or an empty list until there are some. `meta` goes to the `enabled` option. */
  useQuery(args: TArgs, meta: TMeta): InstanceType<TEntity>[] {
    return useFetchedView(sourceOf(this), args, { suspend: false, meta })[0].entities as InstanceType<TEntity>[];
  }

  /** The entities. Suspends until they are here. */
  useSuspenseQuery(args: TArgs): InstanceType<TEntity>[] {
    return useFetchedView(sourceOf(this), args, { suspend: true })[0].entities as InstanceType<TEntity>[];
  }

  /** Like `useSuspenseQuery`, but keeps the last list on screen while new arguments load. */
  useDeferredQuery(args: TArgs): InstanceType<TEntity>[] {
    return this.useSuspenseQuery(useDeferredValue(args));
  }

  /** What `getInfo` took from the answer, or `undefined` until there is one. This hook starts no fetch. */
  useInfo(args: TArgs): TInfo | undefined {
    return useInfo(sourceOf(this), args) as TInfo | undefined;
  }
}

/** A query for a list of entities. */
export class QueryMany<
  TArgs = void,
  TMeta = void,
  TEntity extends EntityConstructorAny = EntityConstructorAny,
  TResponse = readonly DataOf<TEntity>[],
  TInfo = unknown,
> extends FetchedListQuery<TArgs, TMeta, TEntity, TInfo> {
  constructor(options: RecordsOrEnvelopeOptions<TArgs, TMeta, TEntity, TResponse, TInfo>) {
    super(MANY, options);
  }
}
