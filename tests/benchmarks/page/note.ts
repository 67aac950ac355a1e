import { DeleteMutation, Entity, UpdateMutation } from "@mobx-query/core";
import { action, observable } from "mobx";
import { server } from "./network.js";

export class Note extends Entity {
  id = "";
  @observable accessor folderId = "";
  @observable accessor title = "";
  @observable accessor body = "";
  @observable accessor tags = [];
  @observable accessor isPinned = false;
  @observable accessor position = 0;
  @observable accessor updatedAt = "";

  readonly updateMutation = new UpdateMutation({
    entity: Note,
    instance: this,
    mutationFn: () => server.send({ id: this.id, title: this.title }),
  });

  readonly deleteMutation = new DeleteMutation({
    entity: Note,
    instance: this,
    mutationFn: () => server.send({ id: this.id }),
  });

  hydrate(data) {
    this.id = data.id;
    this.folderId = data.folderId;
    this.title = data.title;
    this.body = data.body;
    this.tags = data.tags;
    this.isPinned = data.isPinned;
    this.position = data.position;
    this.updatedAt = data.updatedAt;
  }

  @action rename(title) {
    this.title = title;
    this.updateMutation.mutate();
  }
}
