import { MQClient, QueryMany, type EntityConstructorAny, type MQClientOptions } from "@mobx-query/core";
import { focusManager, onlineManager, QueryClient, type QueryClientConfig } from "@tanstack/react-query";
import { onTestFinished, vi } from "vitest";
import "./console";
import { Author, Label, Note, NotesStore } from "./notes";
import { noteRecord, Server, type NoteRecord } from "./server";

type Settings = Omit<MQClientOptions<unknown>, "context" | "entities" | "rootStore"> & {
  notes?: NoteRecord[];
  tanstack?: QueryClientConfig;
};

const groceries = [
  noteRecord("a", "Apples", { rank: 1 }),
  noteRecord("b", "Bread", { rank: 2 }),
  noteRecord("c", "Cheese", { rank: 3, folderId: "archive" }),
];

/** A client with no persister, disposed when the test ends. */
export function openClient<Store>(
  entities: MQClientOptions<Store>["entities"],
  rootStore: () => Store,
  { notes = groceries, tanstack, ...options }: Settings = {},
) {
  const server = new Server(notes);
  const queryClient = new QueryClient({ defaultOptions: { queries: { retry: false } }, ...tanstack });
  const client = new MQClient({ ...options, context: { queryClient, api: server }, entities, rootStore });
  onTestFinished(() => {
    client.dispose();
    queryClient.clear();
    onlineManager.setOnline(true);
    focusManager.setFocused(undefined);
    vi.useRealTimers();
  });
  return { client, queryClient, server, store: client.rootStore };
}

/** The notes app before its first fetch. */
export function openApp(settings?: Settings) {
  const app = openClient({ Note, Label, Author }, () => new NotesStore(), settings);
  const notes = app.client.getEntityCollection(Note);
  return { ...app, notes, note: (id: string) => notes.getEntityById(id)! };
}

/** The notes app with its list fetched. */
export async function loadApp(settings?: Settings) {
  const app = openApp(settings);
  await app.store.all.prefetch();
  return { ...app, refetch: () => app.store.all.prefetch() };
}

/** A client with one entity class, whose records arrive through `receive`. */
export function openWith<Class extends EntityConstructorAny>(
  entity: Class,
  records: Parameters<InstanceType<Class>["hydrate"]>[0][],
) {
  const app = openClient([entity], () => new QueryMany({ entity, queryKey: () => ["all"], queryFn: () => [] }));
  const receive = (next: typeof records) => app.store.setQueryData(structuredClone(next));
  receive(records);
  const collection = app.client.getEntityCollection(entity);
  return { ...app, receive, collection, first: collection.entities[0] };
}

/** Lets all work run that waits for neither the server nor a real delay. */
export async function settle() {
  for (let turn = 0; turn < 8; turn++) await new Promise((resolve) => setTimeout(resolve));
}

export function titles(notes: readonly Note[]) {
  return notes.map((note) => note.title);
}
