import { Entity } from "@mobx-query/core";
import { observable } from "mobx";

export interface RevisionRecord {
  noteId: string;
  number: number;
  savedAt: string;
}

/** One version of a note on the server. It has no id of its own, so `hydrate` derives one. */
export class Revision extends Entity<RevisionRecord> {
  id = "";
  @observable accessor number = 0;
  @observable accessor savedAt = new Date(0);

  hydrate(data: RevisionRecord) {
    this.id = `${data.noteId}:${data.number}`;
    this.number = data.number;
    this.savedAt = new Date(data.savedAt);
  }
}
