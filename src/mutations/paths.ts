import { isObject, kindOf, observableFields } from "../values/kinds.js";

const MAX_LEVELS = 8;

/** A node's children, without running any getter of the app's. Entities are data, not places for stores. */
function childrenOf(node: object): [string, unknown][] {
  const kind = kindOf(node);
  if (kind === "map") return Array.from(node as Map<unknown, unknown>, ([key, child]) => [String(key), child]);
  if (kind === "bytes") return [];
  const isData = (key: string): boolean => kind === "array" || "value" in Object.getOwnPropertyDescriptor(node, key)!;
  const observables = kind === "model" || kind === "entity" ? observableFields(node) : [];
  const keys = kind === "object" ? Object.keys(node) : [...Object.keys(node).filter(isData), ...observables];
  return keys.map((key) => [key, Reflect.get(node, key)]);
}

/** Goes breadth first through what `root` holds, until `isWanted` accepts something. */
export function search(
  root: unknown,
  isWanted: (node: object, path: string) => boolean,
  within?: string,
): [object, string] | undefined {
  if (!isObject(root)) return undefined;
  const seen = new Set([root]);
  let level: [object, string][] = [[root, ""]];
  for (let depth = 0; depth < MAX_LEVELS; depth++) {
    const next: typeof level = [];
    for (const [node, prefix] of level) {
      for (const [key, child] of childrenOf(node)) {
        if (!isObject(child)) continue;
        const path = prefix + key;
        if (isWanted(child, path)) return [child, path];
        const leadsThere = within === undefined ? !seen.has(child) : within.startsWith(`${path}.`);
        if (leadsThere && kindOf(child) !== "entity") next.push([child, `${path}.`]);
        seen.add(child);
      }
    }
    level = next;
  }
  return undefined;
}

export function pathTo(root: unknown, target: object): string | undefined {
  return search(root, (node) => node === target)?.[1];
}

/** The usual place of an entity's mutation, found without a search. */
export function propertyHolding(root: object, target: object): string | undefined {
  return Object.keys(root).find((key) => ownValue(root, key) === target);
}

function ownValue(root: object, key: string): unknown {
  return Object.getOwnPropertyDescriptor(root, key)?.value;
}

export function valueAt(root: unknown, path: string): object | undefined {
  const own = isObject(root) && ownValue(root, path);
  if (isObject(own)) return own;
  return search(root, (_, found) => found === path, path)?.[0];
}
