import { BatchUpdateMutation, CreateMutation, DeleteMutation, UpdateMutation } from "@mobx-query/core";
import { Note } from "./notes";
import type { NoteRecord } from "./server";

/** Each of these defines a mutation like the notes app's own, with the options that a test is about. */
export function defineCreate(options: object = {}) {
  return new CreateMutation({
    entity: Note,
    mutationFn: (input: Partial<NoteRecord>, note, { api }) => api.create(note.id, input),
    ...options,
  });
}

export function defineUpdate(note: Note, options: object = {}) {
  return new UpdateMutation({
    entity: Note,
    instance: note,
    mutationFn: (_, { api, write }) => api.update(note.id, { ...write.changes }),
    ...options,
  });
}

export function defineDelete(note: Note, options: object = {}) {
  return new DeleteMutation({
    entity: Note,
    instance: note,
    mutationFn: (_, { api }) => api.delete(note.id),
    ...options,
  });
}

export function defineBatch(options: object = {}) {
  return new BatchUpdateMutation({
    entity: Note,
    mutationFn: (notes, { api }) => api.batch(notes.map(({ id, rank }) => ({ id, rank }))),
    ...options,
  });
}

/** One write of each kind. A kind is also its route on the server; all but the create act on the given note. */
export const writeKinds = [
  {
    kind: "create",
    write: (_: Note, options?: object) => defineCreate(options).mutateAsync({ id: "new", title: "Dates" }),
  },
  {
    kind: "update",
    write(note: Note, options?: object) {
      note.edit({ title: "Avocados" });
      return defineUpdate(note, options).mutateAsync();
    },
  },
  { kind: "delete", write: (note: Note, options?: object) => defineDelete(note, options).mutateAsync() },
  {
    kind: "batch",
    write(note: Note, options?: object) {
      note.edit({ rank: 9 });
      return defineBatch(options).mutateAsync([note]);
    },
  },
] as const;
