import type { Registry } from "./registry.js";
import type { Slot } from "./slot.js";
import type { Role, Tracker } from "./tracker.js";

/** How a set of records came to us. */
export interface Delivery {
  /** The clock when their request began. */
  began: number;
  /** Whether they must stay off the disk. */
  volatile: boolean;
}

/** What the library is in the middle of, for the app's constructors and `hydrate` methods that call back into it. */
export interface Ambient {
  /** The client whose root store or entity is being built. */
  registry?: Registry;
  /** The entity being constructed. Its base constructor fills in `tracker`. */
  building?: { role: Role; tracker?: Tracker };
  /** What `setQueryData` does inside `hydrate`: nothing, wait in a list, or join the parent's delivery. */
  seeding?: "muted" | (() => void)[] | Delivery;
  /** Collects the entities that `hydrate` looks up. */
  lookups?: Slot[];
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
