import type { Reference } from "../values/reference.js";

/** An `MQClient`, as the `client` option of a query or a mutation. */
export interface ClientHandle {
  readonly ready: Promise<void>;
  dispose(): void;
}

/**
 * What an instance is for. `live` is the one that the app sees. A `scratch` one finds out what `hydrate` does with a
 * record, a `detached` one shows a `mutationFn` the entity as its write saved it, and a `loose` one was made with `new`.
 */
export type Role = "live" | "scratch" | "detached" | "loose";

/** How a set of records came to us. */
export interface Delivery {
  /** The clock when their request began. */
  began: number;
  /** `Date.now()` at that moment, if they were fetched. */
  time?: number;
  /** Whether they must stay off the disk. */
  volatile: boolean;
  /** They are part of a record of an older version, and seed only what has no data. */
  isOutdated?: boolean;
}

/** What the library is in the middle of, for the app's constructors and `hydrate` methods that call back into it. */
export interface Ambient {
  /** The client whose root store or entity is being built. */
  client?: ClientHandle;
  /** The instance being constructed. Its base constructor fills in `entity`. */
  building?: { role: Role; entity?: object };
  /**
   * What `setQueryData` does inside `hydrate`: nothing, wait in a list, or join the parent's delivery. While this is
   * set, an assignment to a field is the library's and not an edit.
   */
  seeding?: "muted" | (() => void)[] | Delivery;
  /** Collects the entities that `hydrate` looks up. */
  lookups?: Reference[];
}

export let ambient: Ambient = {};

export function within<T>(next: Ambient, run: () => T): T {
  const outer = ambient;
  ambient = next;
  try {
    return run();
  } finally {
    ambient = outer;
  }
}
