const NONE: ReadonlySet<never> = new Set();

/** Sets of members by key. A key lasts as long as it has members. */
export class Groups<TKey, TMember> {
  readonly #sets = new Map<TKey, Set<TMember>>();

  get size(): number {
    return this.#sets.size;
  }

  has(key: TKey): boolean {
    return this.#sets.has(key);
  }

  get(key: TKey): ReadonlySet<TMember> {
    return this.#sets.get(key) ?? NONE;
  }

  members(): TMember[] {
    return [...this.#sets.values()].flatMap((members) => [...members]);
  }

  add(key: TKey, member: TMember): void {
    if (!this.#sets.get(key)?.add(member)) this.#sets.set(key, new Set([member]));
  }

  delete(key: TKey, member: TMember): void {
    const members = this.#sets.get(key);
    if (members?.delete(member) && !members.size) this.#sets.delete(key);
  }

  /** Removes a key, and returns the members that it had. */
  take(key: TKey): ReadonlySet<TMember> {
    const members = this.get(key);
    this.#sets.delete(key);
    return members;
  }
}
