// What `static $version` says of a record, and how that is compared.
import { libraryError } from "../values/errors.js";

export type Version = number | bigint | string | Date;

/** Where a layer stands among the versions of its entity. */
export interface Standing {
  readonly version: Version | undefined;
  /** It came after the records of that version, and before those of the next. */
  readonly isAfter?: boolean;
  /** A record has its `own` version, and a write has the one that it was `sent` on. Others take the highest `known`. */
  readonly basis: "own" | "sent" | "known";
}

/** An entity class, under the name that the client knows it by. */
interface NamedClass {
  readonly name: string;
  readonly entityClass: { new (): unknown; $version?(record: unknown): unknown };
}

/** Versions of one type can be compared. Gives `undefined` for what is no version. */
export function typeOfVersion(value: unknown): string | undefined {
  if (typeof value === "string") return "string";
  if (typeof value === "bigint" || Number.isFinite(value)) return "number";
  return value instanceof Date && !Number.isNaN(+value) ? "Date" : undefined;
}

/** No version comes first. Types that don't go together are ordered too, so that a sort never contradicts itself. */
export function compareStandings(a: Standing | undefined, b: Standing | undefined): number {
  const [left, right] = [a?.version, b?.version];
  if (left === undefined || right === undefined) return Number(left !== undefined) - Number(right !== undefined);
  return (
    compare(typeOfVersion(left)!, typeOfVersion(right)!) ||
    compare(left, right) ||
    Number(a!.isAfter ?? false) - Number(b!.isAfter ?? false)
  );
}

function compare(a: Version, b: Version): number {
  return a < b ? -1 : Number(a > b);
}

export function highestOf(layers: readonly { standing?: Standing }[]): Standing | undefined {
  let highest: Standing | undefined;
  for (const { standing } of layers) if (compareStandings(standing, highest) > 0) highest = standing;
  return highest;
}

/** Asks the class for a record's version. If that fails, `onError` hears why, and the record counts as having none. */
export function standingOf(map: NamedClass, record: unknown, onError?: (error: Error) => void): Standing | undefined {
  try {
    const version = map.entityClass.$version?.(record);
    if (version == null) return undefined;
    if (typeOfVersion(version)) return { version: version as Version, basis: "own" };
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- "Invalid Date" and "[object Object]" both tell
    onError?.(versionError(map, `returned ${String(version)}`));
  } catch (cause) {
    onError?.(versionError(map, `threw (${String(cause)})`, cause));
  }
  return undefined;
}

export function versionError({ name }: NamedClass, problem: string, cause?: unknown): Error {
  return libraryError(
    `${name}.$version ${problem}, so the record is taken in the order of its arrival. Have it return numbers, ` +
      "bigints, Dates or strings that sort, always of one type, or undefined for a record without a version.",
    cause,
  );
}
