import { DeleteMutation, Entity, generateEntityId } from "@mobx-query/core";
import { observable } from "mobx";
import { send } from "./api";

export interface LabelDraft {
  noteId: string;
  name: string;
}

export interface LabelRecord extends LabelDraft {
  id: number;
}

/** The server numbers labels. Until it has, a label has a temporary id, and its queued writes follow the change. */
export class Label extends Entity<LabelRecord | LabelDraft, string | number> {
  id: string | number = generateEntityId(Label);
  noteId = "";
  @observable accessor name = "";

  readonly remove = new DeleteMutation({
    entity: Label,
    instance: this,
    mutationFn: (_, context) => send(context, "DELETE", `/labels/${this.id}`),
    invalidationStrategy: "all-queries",
  });

  hydrate(data: LabelRecord | LabelDraft) {
    if ("id" in data) this.id = data.id;
    this.noteId = data.noteId;
    this.name = data.name;
  }
}

/** A push can bring a new label before the answer to its create says that the two are one. Show it once meanwhile. */
export function withoutTwins(labels: Label[]) {
  const isConfirmed = (label: Label) => label.state === "confirmed";
  const confirmedNames = labels.filter(isConfirmed).map(({ name }) => name);
  return labels.filter((label) => isConfirmed(label) || !confirmedNames.includes(label.name));
}
