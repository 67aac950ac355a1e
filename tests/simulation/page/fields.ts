import type { Fields } from "../model/events";

export const FIELDS = { notes: ["title", "body", "tags", "order", "folderId"], folders: ["name"] };

export function pickFields(source: any, fields: string[]) {
  const picked: Fields = {};
  for (const field of fields) {
    const value = source[field];
    picked[field] = Array.isArray(value) ? value.slice() : value;
  }
  return picked;
}
