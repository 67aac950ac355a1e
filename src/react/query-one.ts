import { useDeferredValue } from "react";
import type { DataOf, EntityConstructorAny, IdOf } from "../entities/entity.js";
import type { QueryOneOptions } from "../queries/query-options.js";
import { ONE } from "../queries/shapes.js";
import { fail } from "../values/errors.js";
import { BaseQuery, sourceOf } from "./base-query.js";
import { useFetchedView } from "./use-view.js";

/** What the two queries for one entity have. */
export abstract class SingleQuery<TArgs, TEntity extends EntityConstructorAny> extends BaseQuery<
  TArgs,
  DataOf<TEntity>
> {
  /** The cached id, fetched first if there is none. */
  async ensureData(args: TArgs): Promise<IdOf<TEntity>> {
    return (await sourceOf(this).ensureData(args))[0]!;
  }
}

/** A query for one entity. */
export class QueryOne<
  TArgs = void,
  TMeta = void,
  TEntity extends EntityConstructorAny = EntityConstructorAny,
> extends SingleQuery<TArgs, TEntity> {
  constructor(options: QueryOneOptions<TArgs, TMeta, TEntity>) {
    super(ONE, options);
  }

  /** The entity, or `null` until it is here and once it is deleted. `meta` goes to the `enabled` option. */
  useQuery(args: TArgs, meta: TMeta): InstanceType<TEntity> | null {
    const [view] = useFetchedView(sourceOf(this), args, { suspend: false, meta });
    return (view.entities[0] ?? null) as InstanceType<TEntity> | null;
  }

  /** The entity. Suspends until it is here, and keeps it after it is deleted. */
  useSuspenseQuery(args: TArgs): InstanceType<TEntity> {
    const [{ last }] = useFetchedView(sourceOf(this), args, { suspend: true });
    if (!last) fail(`The entity of ${JSON.stringify(this.getQueryKey(args))} can't be built: its \`hydrate\` threw.`);
    return last as InstanceType<TEntity>;
  }

  /** Like `useSuspenseQuery`, but keeps the last entity on screen while new arguments load. */
  useDeferredQuery(args: TArgs): InstanceType<TEntity> {
    return this.useSuspenseQuery(useDeferredValue(args));
  }
}
