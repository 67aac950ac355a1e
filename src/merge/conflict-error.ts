const CODE = "MOBX_QUERY_CONFLICT";

/** Why a write was not sent: another device changed the same field, or deleted the entity. See `$sync.conflict`. */
export class ConflictError extends Error {
  override name = "ConflictError";
  readonly code: string = CODE;

  /** A stored error comes back with its members and without its class, which the persister doesn't bundle. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== ConflictError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return value instanceof Error && (value as ConflictError).code === CODE;
  }
}
