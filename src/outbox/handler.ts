import type { NetworkMode } from "@tanstack/react-query";
import type { WriteValues } from "../entities/pending-write.js";
import type { Write } from "./write.js";

/** `context.write`: the write that a `mutationFn` is sending. */
export interface WriteContext {
  /** A UUID that is the same across retries, reloads and tabs. Send it as the `Idempotency-Key` header. */
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Whether the write came from storage. */
  readonly resumed: boolean;
  /** The changed fields, and their earlier values. For a batch: Maps of these by entity id. */
  readonly changes: WriteValues;
  readonly previous: WriteValues;
  /** Aborts on discard, on `dispose()` and after the outbox's `timeout`. */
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

/** A write is data. This is the code that goes with it: its mutation, as the outbox sees it. */
export interface Handler {
  readonly mutation: object;
  readonly settings: Settings;
  send(write: Write, context: WriteContext): unknown;
  /** The records that `fromResult` finds in a result. */
  recordsIn(result: unknown): readonly unknown[];
  /** Runs the callbacks of a write that has succeeded, or failed with `error`. */
  settled(write: Write, error: Error | null): void;
}
