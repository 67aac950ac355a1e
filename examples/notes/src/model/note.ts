import { DeleteMutation, Entity, QueryFragmentMany, QueryFragmentOne, UpdateMutation } from "@mobx-query/core";
import { mergeText, threeWayMerge } from "@mobx-query/core/merge";
import { action, computed, observable } from "mobx";
import { get, send } from "./api";
import { Label, type LabelRecord } from "./label";
import { Revision, type RevisionRecord } from "./revision";

export interface NoteDraft {
  id: string;
  folderId: string;
  title: string;
  body: string;
  pinned: boolean;
  position: number;
  createdAt: string;
}

export interface NoteRecord extends NoteDraft {
  version: number;
  labels: LabelRecord[];
  revision: RevisionRecord;
}

export class Note extends Entity<NoteRecord | NoteDraft> {
  /** Pushes and answers can cross on their way here. With this, the older one never replaces the newer. */
  static $version(record: NoteRecord | NoteDraft) {
    return "version" in record ? record.version : undefined;
  }

  id: string = crypto.randomUUID();
  version = 0;
  createdAt = new Date();
  @observable accessor folderId = "";
  @observable accessor title = "";
  @observable accessor body = "";
  @observable accessor pinned = false;
  @observable accessor position = 0;

  readonly labels = new QueryFragmentMany({
    entity: Label,
    queryKey: () => ["ofNote", this.id],
    matches: (label) => label.noteId === this.id,
  });

  readonly revision = new QueryFragmentOne({ entity: Revision, queryKey: () => ["ofNote", this.id] });

  /**
   * Runs on every keystroke. Saves that pile up become one, and refused text stays on screen. Each is merged with what
   * other devices wrote, and `If-Match` has the server refuse it, to be merged again, if one writes in between.
   */
  readonly saveText = new UpdateMutation({
    entity: Note,
    instance: this,
    fields: ["title", "body"],
    mutationFn: (_, context) =>
      send<NoteRecord>(context, "PATCH", `/notes/${this.id}`, context.write.changes, {
        "If-Match": `"${this.version}"`,
      }),
    conflictStrategy: threeWayMerge({
      fetchLatest: (context) => get<NoteRecord>(`/notes/${this.id}`, context.write),
      merge: { title: mergeText, body: mergeText },
    }),
    fromResult: (record) => record,
    coalesce: true,
    errorStrategy: "keep",
    invalidationStrategy: "none",
  });

  readonly savePin = new UpdateMutation({
    entity: Note,
    instance: this,
    fields: ["pinned"],
    mutationFn: (_, context) => send(context, "PATCH", `/notes/${this.id}`, context.write.changes),
    errorStrategy: "rollback",
    invalidationStrategy: "referenced-queries",
  });

  readonly saveFolder = new UpdateMutation({
    entity: Note,
    instance: this,
    fields: ["folderId"],
    mutationFn: (_, context) => send(context, "PATCH", `/notes/${this.id}`, context.write.changes),
    invalidationStrategy: "all-entity-queries",
  });

  readonly remove = new DeleteMutation({
    entity: Note,
    instance: this,
    mutationFn: (_, context) => send(context, "DELETE", `/notes/${this.id}`),
  });

  @computed get displayTitle() {
    return this.title.trim() || "Untitled";
  }

  @action edit(text: { title?: string; body?: string }) {
    Object.assign(this, text);
    this.saveText.mutate();
  }

  @action togglePin() {
    this.pinned = !this.pinned;
    this.savePin.mutate();
  }

  @action moveTo(folderId: string) {
    this.folderId = folderId;
    this.saveFolder.mutate();
  }

  hydrate(data: NoteRecord | NoteDraft) {
    this.id = data.id;
    this.createdAt = new Date(data.createdAt);
    this.folderId = data.folderId;
    this.title = data.title;
    this.body = data.body;
    this.pinned = data.pinned;
    this.position = data.position;
    if ("revision" in data) {
      this.version = data.version;
      this.labels.setQueryData(data.labels);
      this.revision.setQueryData(data.revision);
    }
  }
}
