// An app with a file picker: each picked file becomes the text of the note whose id is in the address.
import { CreateMutation, Entity, MQClient } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient } from "@tanstack/react-query";
import { send } from "../../../examples/notes/src/model/api";

interface Picked {
  id: string;
  noteId: string;
  file: File;
}

class Upload extends Entity<Picked> {
  id = "";

  hydrate({ id }: Picked) {
    this.id = id;
  }
}

const persister = createIndexedDbPersister({ name: "uploads" });
const client = new MQClient({
  context: { queryClient: new QueryClient() },
  entities: { Upload },
  rootStore: () => ({
    upload: new CreateMutation({
      entity: Upload,
      mutationFn: async ({ noteId, file }: Picked, _, context) =>
        send(context, "PATCH", `/notes/${noteId}`, { title: file.name, body: await file.text() }),
    }),
  }),
  persister,
});

const picker = Object.assign(document.createElement("input"), { type: "file" });
picker.onchange = () =>
  client.rootStore.upload.mutate({ id: crypto.randomUUID(), noteId: location.hash.slice(1), file: picker.files![0] });
document.body.append(picker);

Object.assign(window, { notes: { client, persister } });
