import type { QueryKey } from "@tanstack/react-query";
import type { Adoption, Entry } from "./entry.js";
import type { Members } from "./members.js";

/** A query as it is stored, or as it moves to another key. */
export interface QueryImage {
  key: QueryKey;
  data: unknown;
  stamp: number;
  updatedAt: number;
  invalidated: boolean;
  adoption: Adoption;
  info?: unknown;
  hasArgs?: boolean;
  usedAt?: number;
  /** Of a `QueryDelta` with a cursor. `data` is then their ids. */
  members?: Members;
}

export function imageOf({ query, data, stamp, adoption, info, hasArgs, usedAt, members }: Entry): QueryImage {
  const { dataUpdatedAt: updatedAt, isInvalidated: invalidated } = query.state;
  const image: QueryImage = { key: query.queryKey, data, stamp, updatedAt, invalidated, adoption };
  if (info !== undefined) image.info = info;
  if (hasArgs) image.hasArgs = true;
  if (usedAt !== undefined) image.usedAt = usedAt;
  if (members) image.members = members;
  return image;
}
