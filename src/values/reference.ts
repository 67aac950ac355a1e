/** Stands for an entity inside a snapshot, so that a snapshot neither copies the entity nor needs it built. */
export abstract class Reference {
  abstract readonly entity: object | undefined;
}

interface Bookkeeping {
  readonly slot: Reference | undefined;
}

/** An entity's bookkeeping, or `undefined` for any other value. */
export let bookkeepingOf: (value: object) => Bookkeeping | undefined;

/** The base of every entity. A private field costs the garbage collector far less than a WeakMap's entry. */
export abstract class Bookkept {
  readonly #bookkeeping: Bookkeeping;

  static {
    bookkeepingOf = (value) => (#bookkeeping in value ? value.#bookkeeping : undefined);
  }

  /** @internal */
  constructor(begin: (entity: object) => Bookkeeping) {
    this.#bookkeeping = begin(this);
  }
}
