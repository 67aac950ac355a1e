import { fail } from "../values/errors.js";
import { Groups } from "../values/groups.js";
import { isObject, kindOf, referenceTo } from "../values/kinds.js";
import { same } from "./same.js";

type Members = readonly unknown[] | ReadonlySet<unknown> | null | undefined;

/** Joins what each side added to and removed from an array or a Set. Their order is kept, and my additions come last. */
export function mergeSet<T extends Members>(base: T, mine: T, theirs: T): T {
  const [before, myMembers, theirMembers] = [membersOf(base), membersOf(mine), membersOf(theirs)];
  const [wasThere, isMine, isTheirs] = [finderFor(before), finderFor(myMembers), finderFor(theirMembers)];
  const merged = [
    ...theirMembers.filter((member) => isMine(member) || !wasThere(member)),
    ...myMembers.filter((member) => !wasThere(member) && !isTheirs(member)),
  ];
  const model = mine ?? theirs ?? base;
  // A side may use `null` for no members. `undefined` won't do: from a merger, that means a conflict.
  if (!merged.length && (mine === null || theirs === null || model == null)) return null as T;
  return (Array.isArray(model) ? merged : new Set(merged)) as unknown as T;
}

function membersOf(value: Members): unknown[] {
  if (value == null) return [];
  if (isObject(value) && ["array", "set"].includes(kindOf(value))) return [...value];
  return fail("`mergeSet` takes arrays and Sets, and got something else. Give this field another merger.");
}

/** Objects count as the same member if they have the same content. They are sorted into groups first, to compare few. */
function finderFor(members: unknown[]): (member: unknown) => boolean {
  const groups = new Groups<unknown, unknown>();
  for (const member of members) groups.add(groupOf(member), member);
  return (member) => [...groups.get(groupOf(member))].some((other) => same(member, other));
}

function groupOf(member: unknown): unknown {
  if (!isObject(member)) return member;
  if (kindOf(member) === "entity") return referenceTo(member);
  const values = kindOf(member) === "object" ? Object.values(member) : [];
  return values
    .map((value) => (isObject(value) ? "" : String(value)))
    .sort()
    .join();
}
