import { DeleteMutation, Entity, MQClient, QueryMany, UpdateMutation } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient } from "@tanstack/react-query";
import { action, observable } from "mobx";
import { server } from "../page/network.js";

class Note extends Entity {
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

class RootStore {
  readonly list = new QueryMany({ entity: Note, queryKey: () => ["list"], queryFn: (name) => server.get(name) });
}

export function open() {
  const queryClient = new QueryClient({ defaultOptions: { queries: { staleTime: Infinity } } });
  queryClient.mount();
  const persister = createIndexedDbPersister({ name: "notes" });
  const client = new MQClient({
    context: { queryClient },
    entities: { Note },
    rootStore: () => new RootStore(),
    persister,
  });
  const { list } = client.rootStore;

  async function read(name) {
    const ids = await list.ensureData(name);
    const notes = client.getEntityCollection(Note);
    return ids.map((id) => notes.getEntityById(id));
  }

  return {
    ready: client.ready,
    read,
    readLive: read,
    async fetch(name) {
      await list.invalidate(name);
      await list.prefetch(name);
    },
    rename: (note, title) => note.rename(title),
    flush: () => persister.flush(),
    drain: () => client.outbox.drain().then(() => persister.flush()),
    unsent: () => client.outbox.writes.length,
  };
}
