import { DeleteMutation, Entity, UpdateMutation } from "@mobx-query/core";
import { action, observable } from "mobx";
import { send } from "./api";

export interface FolderRecord {
  id: string;
  name: string;
  createdAt: string;
}

export class Folder extends Entity<FolderRecord> {
  id: string = crypto.randomUUID();
  @observable accessor name = "";

  readonly saveName = new UpdateMutation({
    entity: Folder,
    instance: this,
    mutationFn: (_, context) => send(context, "PATCH", `/folders/${this.id}`, context.write.changes),
  });

  readonly remove = new DeleteMutation({
    entity: Folder,
    instance: this,
    mutationFn: (_, context) => send(context, "DELETE", `/folders/${this.id}`),
  });

  @action rename(name: string) {
    this.name = name;
    this.saveName.mutate();
  }

  hydrate(data: FolderRecord) {
    this.id = data.id;
    this.name = data.name;
  }
}
