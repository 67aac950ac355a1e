import {
  ActionMutation,
  BatchUpdateMutation,
  CreateMutation,
  QueryDelta,
  QueryInfinite,
  QueryMany,
  QueryOne,
} from "@mobx-query/core";
import { action } from "mobx";
import { get, send } from "./api";
import { Folder, type FolderRecord } from "./folder";
import { Label, type LabelDraft, type LabelRecord } from "./label";
import { Note, type NoteDraft, type NoteRecord } from "./note";

interface NotesPage {
  notes: NoteRecord[];
  next: string | null;
}

interface Changes {
  records: NoteRecord[];
  deletedIds: string[];
  cursor: string;
  hasMore: boolean;
  reset: boolean;
}

export class Store {
  readonly folders = new QueryMany({
    entity: Folder,
    queryKey: () => ["all"],
    queryFn: (_: void, context) => get<FolderRecord[]>("/folders", context),
  });

  /** Every note, so that each folder opens offline. After the first sync, a fetch brings only what has changed. */
  readonly notes = new QueryDelta({
    entity: Note,
    queryKey: () => ["synced"],
    queryFn: (_: void, context) =>
      get<Changes>(context.cursor ? `/changes?cursor=${context.cursor}` : "/changes", context),
    // Only a list with `matches` takes in pushed notes.
    matches: () => true,
    compare: (a, b) => Number(b.pinned) - Number(a.pinned) || b.position - a.position,
    whileUnfetched: "local",
  });

  readonly allNotes = new QueryInfinite({
    entity: Note,
    queryKey: () => ["newestFirst"],
    initialPageParam: "",
    queryFn: (_: void, context) =>
      get<NotesPage>(context.pageParam ? `/notes/pages?after=${context.pageParam}` : "/notes/pages", context),
    getRecords: (page) => page.notes,
    getNextPageParam: (page) => page.next,
  });

  /** Until the server answers, and so offline, `whileUnfetched` shows the notes on this device that match. */
  readonly search = new QueryMany({
    entity: Note,
    queryKey: () => ["search"],
    queryFn: (text: string, context) => get<NoteRecord[]>(`/notes/search?${new URLSearchParams({ text })}`, context),
    matches: ({ title, body }, text) => [title, body].some((each) => each.toLowerCase().includes(text.toLowerCase())),
    compare: (a, b) => b.createdAt.getTime() - a.createdAt.getTime(),
    whileUnfetched: "local",
    maxStored: 10,
  });

  /** `entityId` shows a note that some list has already brought, so it opens offline. */
  readonly note = new QueryOne({
    entity: Note,
    queryKey: () => ["byId"],
    queryFn: (id: string, context) => get<NoteRecord>(`/notes/${id}`, context),
    entityId: (id) => id,
  });

  readonly createFolder = new CreateMutation({
    entity: Folder,
    mutationFn: (folder: FolderRecord, _, context) => send(context, "POST", "/folders", folder),
    errorStrategy: "keep",
  });

  readonly createNote = new CreateMutation({
    entity: Note,
    mutationFn: (draft: NoteDraft, _, context) => send<NoteRecord>(context, "POST", "/notes", draft),
    fromResult: (record) => record,
    errorStrategy: "keep",
  });

  readonly createLabel = new CreateMutation({
    entity: Label,
    mutationFn: (draft: LabelDraft, _, context) => send<LabelRecord>(context, "POST", "/labels", draft),
    fromResult: (record) => record,
    invalidationStrategy: "all-queries",
  });

  readonly saveOrder = new BatchUpdateMutation({
    entity: Note,
    fields: ["position"],
    mutationFn: (notes, context) => {
      const order = notes.map(({ id, position }) => ({ id, position }));
      return send(context, "PATCH", "/notes/order", order);
    },
  });

  /** An action, since the server picks the position: another device may have added a note above the `top` that we know. */
  readonly moveToTop = new ActionMutation({
    entity: Note,
    optimistic: ({ note, top }: { note: Note; top: number }) => {
      note.position = top + 1;
    },
    mutationFn: ({ note }, context) => send<NoteRecord>(context, "POST", `/notes/${note.id}/raise`),
    fromResult: (record) => [record],
  });

  addFolder(name: string) {
    return this.createFolder.mutate({ id: crypto.randomUUID(), name, createdAt: new Date().toISOString() });
  }

  addNote(folderId: string, title = "", body = "") {
    const now = new Date();
    return this.createNote.mutate({
      id: crypto.randomUUID(),
      folderId,
      title,
      body,
      pinned: false,
      position: now.getTime(),
      createdAt: now.toISOString(),
    });
  }

  @action swap(a: Note, b: Note) {
    [a.position, b.position] = [b.position, a.position];
    this.saveOrder.mutate([a, b]);
  }
}
