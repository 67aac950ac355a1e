import { computed, createAtom } from "mobx";

/** How many groups a section has, and how many sections a larger one. */
const FAN_OUT = 16;
const LEVELS = 3;

/** A group of items, or a section of smaller nodes. */
interface Node<TItem> {
  readonly parent: Node<TItem> | undefined;
  readonly children: Set<TItem | Node<TItem>>;
  /** Made anew when something that MobX can't see has changed under it. */
  check?: { get(): unknown } | undefined;
}

/**
 * Runs `look` on many items, and again only on those for which something that it read has changed. The items are in
 * small groups under a tree of MobX computeds, so finding the changed ones doesn't take a walk past all the others.
 */
export class Watchlist<TItem> {
  readonly #top = new Set<Node<TItem>>();
  readonly #groupOf = new Map<TItem, Node<TItem>>();
  /** For each level, from the groups up, the node that takes what is added next. */
  readonly #newest: Node<TItem>[] = [];
  /** Never changes. MobX can be set to warn of a computed that reads nothing, as a look may. */
  readonly #atom = createAtom("Watchlist");

  /**
   * `look` returns whether it found news, which it must keep for later: MobX may run it before `run` is called.
   * Without `observes` it reads nothing observable, and MobX is left out.
   */
  constructor(
    private readonly groupSize: number,
    private readonly observes: boolean,
    private readonly look: (item: TItem) => boolean,
  ) {}

  has(item: TItem): boolean {
    return this.#groupOf.has(item);
  }

  /** Adds an item, or has it looked at again. */
  put(item: TItem): void {
    let group = this.#groupOf.get(item);
    if (!group) this.#groupOf.set(item, (group = this.#withRoom(0)));
    for (let node: Node<TItem> | undefined = group, child: TItem | Node<TItem> = item; node; node = node.parent) {
      node.children.add(child);
      node.check = undefined;
      if (!node.parent) this.#top.add(node);
      child = node;
    }
  }

  delete(item: TItem): void {
    let node = this.#groupOf.get(item);
    this.#groupOf.delete(item);
    for (node?.children.delete(item); node; node = node.parent) {
      node.check = undefined;
      if (!node.children.size) (node.parent?.children ?? this.#top).delete(node);
    }
  }

  /** Call it in a MobX derivation, which then runs again whenever there is news. */
  run(): void {
    for (const node of this.#top) this.#run(node, LEVELS - 1);
  }

  #withRoom(level: number): Node<TItem> {
    const newest = this.#newest[level];
    if (newest && newest.children.size < (level ? FAN_OUT : this.groupSize)) return newest;
    return (this.#newest[level] = {
      parent: level < LEVELS - 1 ? this.#withRoom(level + 1) : undefined,
      children: new Set(),
    });
  }

  #run(node: Node<TItem>, level: number): void {
    (node.check ??= this.#checkOf([...node.children], level)).get();
  }

  /** Its value changes with each piece of news. A section runs again only for news, so its value always does. */
  #checkOf(children: readonly (TItem | Node<TItem>)[], level: number): { get(): unknown } {
    let news = 0;
    const check = (): number => {
      this.#atom.reportObserved();
      for (const child of children) {
        if (level) this.#run(child as Node<TItem>, level - 1);
        if (level || this.look(child as TItem)) news++;
      }
      return news;
    };
    if (this.observes) return computed(check, { requiresReaction: false });
    return { get: () => news || (check(), (news = 1)) };
  }
}
