import type { Registry } from "../entities/registry.js";
import type { Outbox } from "../outbox/outbox.js";
import type { Catalog } from "../queries/catalog.js";

/** The parts of a client that a persister plugs into. */
export interface ClientParts {
  registry: Registry;
  catalog: Catalog;
  outbox: Outbox;
}

/** A persister at work for one client. */
export interface Attachment {
  /** Resolves when the stored data is restored. Never rejects. */
  ready: Promise<void>;
  /** Whether the app's plain TanStack queries are still to come. Observable. */
  readonly restoringPlainQueries: boolean;
  dispose(): void;
}

export const attach = Symbol("attach");

/** What `createIndexedDbPersister` returns, and `MQClient` takes as its `persister`. */
export interface Persister {
  /** Observable. It is `memory-only` while storage is unusable. */
  readonly status: "restoring" | "ready" | "memory-only";
  /** Observable. Why storage is unusable, or `null`. */
  readonly error: Error | null;
  /** Resolves once everything saved so far is committed. Rejects if it can't be. */
  flush(): Promise<void>;
  /** Empties disk and memory in every tab. Rejects while writes are unsent, unless told to discard them. */
  clear(options?: { discardWrites?: boolean }): Promise<void>;
  /** @internal */
  [attach](parts: ClientParts): Attachment;
}
