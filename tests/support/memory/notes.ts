import {
  BatchUpdateMutation,
  CreateMutation,
  DeleteMutation,
  Entity,
  QueryFragmentMany,
  QueryFragmentOne,
  QueryInfinite,
  QueryMany,
  QueryOne,
  UpdateMutation,
  type MQClientContext,
} from "@mobx-query/core";
import { action, observable } from "mobx";
import type { NamedRecord, NoteRecord, Server } from "./server";

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- The library reads the context's type from here.
  namespace MobXQuery {
    interface RegisteredContext {
      context: MQClientContext & { api: Server };
    }
  }
}

export class Label extends Entity<NamedRecord> {
  id = "";
  @observable accessor name = "";

  hydrate(record: NamedRecord) {
    this.id = record.id;
    this.name = record.name;
  }
}

export class Author extends Label {}

export class Note extends Entity<NoteRecord> {
  id: string = crypto.randomUUID();
  @observable accessor title = "Untitled";
  @observable accessor pinned = false;
  @observable accessor rank = 0;
  @observable accessor folderId = "inbox";
  @observable accessor tags: string[] = [];

  readonly labels = new QueryFragmentMany({
    entity: Label,
    queryKey: () => ["ofNote", this.id],
    queryFn: (_: void, { api }) => api.labels(this.id),
  });

  readonly author = new QueryFragmentOne({ entity: Author, queryKey: () => ["ofNote", this.id] });

  readonly update = new UpdateMutation({
    entity: Note,
    instance: this,
    mutationFn: (_, { api, write }) => api.update(this.id, { ...write.changes }),
  });

  readonly remove = new DeleteMutation({
    entity: Note,
    instance: this,
    mutationFn: (_, { api }) => api.delete(this.id),
  });

  hydrate(record: NoteRecord) {
    this.id = record.id;
    this.title = record.title;
    this.pinned = record.pinned;
    this.rank = record.rank;
    this.folderId = record.folderId;
    this.tags = record.tags;
    if (record.labels) this.labels.setQueryData(record.labels);
    if (record.author) this.author.setQueryData(record.author);
  }

  @action edit(values: Partial<Omit<NoteRecord, "id" | "labels" | "author">>) {
    Object.assign(this, values);
  }

  @action save(values: Parameters<Note["edit"]>[0]) {
    this.edit(values);
    this.update.mutate();
  }
}

export class NotesStore {
  readonly all = new QueryMany({ entity: Note, queryKey: () => ["all"], queryFn: (_: void, { api }) => api.list() });

  readonly inFolder = new QueryMany({
    entity: Note,
    queryKey: () => ["inFolder"],
    queryFn: (folderId: string, { api }) => api.list(folderId),
  });

  readonly byId = new QueryOne({
    entity: Note,
    queryKey: () => ["byId"],
    queryFn: (id: string, { api }) => api.get(id),
  });

  readonly paged = new QueryInfinite({
    entity: Note,
    queryKey: () => ["paged"],
    initialPageParam: 0,
    queryFn: (_: void, { api, pageParam }) => api.page(pageParam),
    getNextPageParam: (page) => page.next,
    getRecords: (page) => page.rows,
  });

  readonly create = new CreateMutation({
    entity: Note,
    mutationFn: (input: Partial<NoteRecord>, note, { api }) => api.create(note.id, input),
  });

  readonly reorder = new BatchUpdateMutation({
    entity: Note,
    mutationFn: (notes, { api }) => api.batch(notes.map(({ id, rank }) => ({ id, rank }))),
  });
}
