import type { NetworkMode } from "@tanstack/react-query";
import type { WriteValues } from "../entities/pending-write.js";
import type { PinnedEntity } from "./write-state.js";

/** `context.write`: the write that a `mutationFn` is sending. */
export interface WriteContext {
  /** A UUID for the `Idempotency-Key` header. Attempts, reloads and tabs share it; a retry after a refusal has a new one. */
  readonly id: string;
  /** An earlier attempt got no clear answer. On a server that ignores `id`, look before you create again. */
  readonly mayHaveArrived: boolean;
  /** Counts from 1. */
  readonly attempt: number;
  /** Whether the write came from storage. */
  readonly resumed: boolean;
  /** The changed fields, and their earlier values. For a batch: Maps of these by entity id. */
  readonly changes: WriteValues;
  readonly previous: WriteValues;
  /** Aborts on discard, on `dispose()`, after the outbox's `timeout`, and when another tab takes over the sending. */
  readonly signal: AbortSignal;
}

/** The options that mean what they mean in TanStack Query. */
export interface TanStackSettings {
  networkMode?: NetworkMode;
  retry?: boolean | number | ((failureCount: number, error: Error) => boolean);
  retryDelay?: number | ((failureCount: number, error: Error) => number);
  /** Writes of one scope are sent one at a time, in order. */
  scope?: { id: string };
  meta?: Record<string, unknown>;
  gcTime?: number;
}

/** A mutation's options, with every default filled in. */
export interface Settings extends TanStackSettings {
  errorStrategy: "rollback" | "keep";
  invalidationStrategy: string;
  invalidateOnError: boolean;
}

/** One attempt that is ready to go. */
export interface Request {
  /** What later attempts under the same id are built from. With no persister, `mutationFn` reads the live entity. */
  pinned: readonly PinnedEntity[] | undefined;
  send(context: WriteContext): unknown;
}

/** A write is data. This is the code that goes with one write: its mutation, as the outbox sees it. */
export interface Handler {
  readonly mutation: object;
  readonly name: string | undefined;
  readonly settings: Settings;
  readonly hasFromResult: boolean;
  readonly hasConflictStrategy: boolean;
  /** Builds what `mutationFn` will see, from `pinned` if the write has been sent before. It never throws. */
  request(pinned: readonly PinnedEntity[] | undefined): Request;
  /** The records that `fromResult` finds in a result. */
  recordsIn(result: unknown): readonly unknown[];
  /** Gives a create another input. If it throws, nothing has changed. */
  correctInput(input: unknown): void;
  /** Runs the callbacks, after a success or a failure with `error`. */
  settled(error: Error | null): void;
}
