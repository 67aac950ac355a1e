import type { NetworkMode, QueryObserverOptions } from "@tanstack/react-query";
import type { ClientHandle } from "../entities/ambient.js";
import type { DataOf, EntityConstructorAny, IdOf } from "../entities/entity.js";
import type { AppContext } from "./context.js";

/** What a `queryFn` gets: the client's context, and a signal that aborts when the fetch is cancelled. */
export type QueryContext = AppContext & { readonly signal: AbortSignal };

type QueryFn<TArgs, TResult, TContext = QueryContext> = (args: TArgs, context: TContext) => TResult | Promise<TResult>;

type Records<TEntity extends EntityConstructorAny> = readonly DataOf<TEntity>[];

/** Options that go to TanStack Query as they are. */
export const FETCH_SETTINGS = [
  "refetchInterval",
  "refetchIntervalInBackground",
  "refetchOnMount",
  "refetchOnWindowFocus",
  "refetchOnReconnect",
  "meta",
] as const;

/** What a list knows about the entity that `matches` is asked about. */
interface Membership {
  /** The server's answer has it. */
  readonly isListed: boolean;
  /** It was created on this device, and the list shows no fetch that began after its confirmation. */
  readonly isNew: boolean;
}

interface CommonOptions<TEntity extends EntityConstructorAny> {
  /** The class that the records become. */
  entity: TEntity;
  /** Names the query. The arguments are appended for you. */
  queryKey: () => readonly unknown[];
  networkMode?: NetworkMode;
  retry?: boolean | number | ((failureCount: number, error: Error) => boolean);
  retryDelay?: number | ((failureCount: number, error: Error) => number);
  /** `false` keeps its records, and the fragments that they seed, off the disk. */
  persist?: boolean;
  /** Needed only outside `rootStore()` and entities, while several clients are live. */
  client?: ClientHandle;
}

interface FetchingOptions<TArgs, TMeta, TEntity extends EntityConstructorAny>
  extends CommonOptions<TEntity>, Pick<QueryObserverOptions, (typeof FETCH_SETTINGS)[number]> {
  staleTime?: number;
  /** Has no effect on a query that is stored. */
  gcTime?: number;
  /** Whether `useQuery` fetches. `meta` is the hook's second argument. */
  enabled?: boolean | ((meta: TMeta, args: TArgs) => boolean);
  /** Keeps the data of only so many arguments: the most recently used, and any on screen. */
  maxStored?: number;
}

interface ListOptions<TArgs, TEntity extends EntityConstructorAny> {
  // A rest parameter, so that an app may also call a query's `matches` with two arguments.
  /** Whether a locally created or edited entity belongs in this list. The third argument is `{ isListed, isNew }`. */
  matches?: (entity: InstanceType<TEntity>, args: NoInfer<TArgs>, ...membership: Membership[]) => boolean;
  /** Keeps the list sorted. Without it: the server's order, then new entities. */
  compare?: (a: InstanceType<TEntity>, b: InstanceType<TEntity>) => number;
  /** What hooks show until there is data: the collection's entities that match, or their list for earlier arguments. */
  whileUnfetched?: "local" | "previous";
}

interface ManyOptions<TArgs, TMeta, TEntity extends EntityConstructorAny, TResponse, TInfo>
  extends FetchingOptions<TArgs, TMeta, TEntity>, ListOptions<TArgs, TEntity> {
  /** Finds the records in an envelope, such as `{ count, results }`. */
  getRecords?: (response: TResponse) => Records<TEntity>;
  /** Picks what else the answer says, such as a total, for `useInfo`. It is stored with the list. */
  getInfo?: (response: TResponse) => TInfo;
}

export interface QueryManyOptions<
  TArgs,
  TMeta,
  TEntity extends EntityConstructorAny,
  TResponse = Records<TEntity>,
  TInfo = unknown,
> extends ManyOptions<TArgs, TMeta, TEntity, TResponse, TInfo> {
  queryFn: QueryFn<TArgs, TResponse>;
}

/** What `new QueryMany` takes: a `queryFn` that returns records, or one that returns anything, with `getRecords`. */
export type RecordsOrEnvelopeOptions<
  TArgs,
  TMeta,
  TEntity extends EntityConstructorAny,
  TResponse,
  TInfo,
> = ManyOptions<TArgs, TMeta, TEntity, TResponse, TInfo> &
  (
    | { queryFn: QueryFn<TArgs, TResponse>; getRecords: (response: TResponse) => Records<TEntity> }
    | { queryFn: QueryFn<TArgs, Records<TEntity>> }
  );

/** What the `queryFn` of a `QueryDelta` returns: the changes since `context.cursor`. */
export interface Delta<TEntity extends EntityConstructorAny, TCursor> {
  /** They join the list, or update it. */
  records: Records<TEntity>;
  deletedIds?: readonly IdOf<TEntity>[];
  /** What to ask with next time: any value that can be stored, but `null` and `undefined`. */
  cursor: TCursor;
  /** Asks again at once. */
  hasMore?: boolean;
  /** Starts the list afresh with this page, for a cursor that the server no longer knows. */
  reset?: boolean;
}

export interface QueryDeltaOptions<
  TArgs,
  TMeta,
  TEntity extends EntityConstructorAny,
  TCursor,
  TResponse,
  TInfo,
> extends ManyOptions<TArgs, TMeta, TEntity, TResponse, TInfo> {
  queryFn: QueryFn<TArgs, TResponse & Delta<TEntity, TCursor>, QueryContext & { readonly cursor: TCursor | undefined }>;
}

export interface QueryOneOptions<TArgs, TMeta, TEntity extends EntityConstructorAny> extends FetchingOptions<
  TArgs,
  TMeta,
  TEntity
> {
  queryFn: QueryFn<TArgs, DataOf<TEntity>>;
  /** The id that the arguments ask for, so that an entity that is already here shows at once. */
  entityId?: (args: TArgs) => IdOf<TEntity> | undefined;
}

export interface QueryInfiniteOptions<
  TArgs,
  TMeta,
  TEntity extends EntityConstructorAny,
  TPage,
  TPageParam,
  TInfo = unknown,
>
  extends FetchingOptions<TArgs, TMeta, TEntity>, ListOptions<TArgs, TEntity> {
  initialPageParam: TPageParam;
  queryFn: QueryFn<TArgs, TPage, QueryContext & { readonly pageParam: TPageParam }>;
  /** `undefined` or `null` when this page is the last. */
  getNextPageParam: (page: TPage) => NoInfer<TPageParam> | undefined | null;
  getRecords: (page: TPage) => readonly DataOf<TEntity>[];
  /** Picks what else a page says, such as a total, for `useInfo`. The latest page's is stored with the list. */
  getInfo?: (page: TPage) => TInfo;
}

export interface QueryFragmentManyOptions<TArgs, TEntity extends EntityConstructorAny>
  extends CommonOptions<TEntity>, ListOptions<TArgs, TEntity> {
  /** Runs only from `prefetch` and `ensureData`. */
  queryFn?: QueryFn<TArgs, readonly DataOf<TEntity>[]>;
}

export interface QueryFragmentOneOptions<TArgs, TEntity extends EntityConstructorAny> extends CommonOptions<TEntity> {
  /** Runs only from `prefetch` and `ensureData`. */
  queryFn?: QueryFn<TArgs, DataOf<TEntity>>;
}

/** The options of any query class, with the app's types erased. */
export type AnyQueryOptions = CommonOptions<EntityConstructorAny> &
  Partial<
    QueryInfiniteOptions<unknown, unknown, EntityConstructorAny, unknown, unknown> &
      Pick<QueryOneOptions<unknown, unknown, EntityConstructorAny>, "entityId">
  >;

export function mayPersist({ persist, meta }: AnyQueryOptions): boolean {
  return persist !== false && meta?.persist !== false;
}
