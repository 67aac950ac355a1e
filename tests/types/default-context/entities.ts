import {
  DeleteMutation,
  Entity,
  generateEntityId,
  MQClient,
  UpdateMutation,
  type EntityCollection,
  type EntityConstructorAny,
  type EntityState,
} from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { QueryClient } from "@tanstack/react-query";
import { expectTypeOf } from "vitest";
import { Book, book, Library, Shelf, Writer, type WriterData } from "./library";

expectTypeOf<EntityState>().toEqualTypeOf<"pending" | "confirmed" | "failed">();
expectTypeOf(book.state).toEqualTypeOf<EntityState>();
expectTypeOf(book.isDirty).toEqualTypeOf<boolean>();
expectTypeOf(book.$sync.hasUnsavedChanges).toEqualTypeOf<boolean>();
expectTypeOf(book.$sync.dirtyFields).toExtend<readonly string[]>();
expectTypeOf(book.$sync.error).not.toBeAny();
expectTypeOf(book.$sync.writes[0].discard).toBeFunction();
expectTypeOf(generateEntityId(Book)).toEqualTypeOf<string>();

/** Autocomplete on an entity offers its own members and the documented ones. */
type Inherited = "state" | "isDirty" | "queryHashes" | "reset" | "_clearDirty" | "$sync";
expectTypeOf<keyof Writer>().toEqualTypeOf<"id" | "name" | "hydrate" | Inherited>();

// @ts-expect-error The state follows from the writes.
book.state = "pending";

// @ts-expect-error An entity needs a hydrate method.
export class NoHydrate extends Entity<WriterData> {
  id = "";
}

// @ts-expect-error An entity needs an id.
export class NoId extends Entity<WriterData> {
  hydrate() {}
}

// @ts-expect-error An id is a string or a number.
export type BooleanId = Entity<WriterData, boolean>;

/** A base class can hold the mutations of all its subclasses. */
export abstract class Resource<Data> extends Entity<Data> {
  abstract readonly path: string;

  readonly save = new UpdateMutation({
    entity: this.constructor as EntityConstructorAny,
    instance: this,
    mutationFn: async () => void (await fetch(`${this.path}/${this.id}`, { method: "PUT" })),
  });

  readonly remove = new DeleteMutation({
    entity: this.constructor as EntityConstructorAny,
    instance: this,
    mutationFn: async () => void (await fetch(`${this.path}/${this.id}`, { method: "DELETE" })),
  });
}

const context = { queryClient: new QueryClient() };
const rootStore = () => new Library();
const client = new MQClient({
  context,
  entities: { Book, Shelf, Writer },
  rootStore,
  persister: createIndexedDbPersister({ name: "library" }),
  invalidationStrategy: "referenced-queries",
  errorStrategy: "keep",
  invalidateOnError: false,
});

expectTypeOf(client).toEqualTypeOf(new MQClient<Library>({ context, entities: [Book, Shelf, Writer], rootStore }));
expectTypeOf(client.rootStore).toEqualTypeOf<Library>();
expectTypeOf(client.ready).toEqualTypeOf<Promise<void>>();
expectTypeOf(client.outbox.status).toEqualTypeOf<"idle" | "sending" | "waiting" | "held">();
expectTypeOf(client.outbox.writes[0].status).toEqualTypeOf<"queued" | "sending" | "failed" | "parked">();
expectTypeOf(client.outbox.writes[0].input).not.toBeAny();

const writers = client.getEntityCollection(Writer);
expectTypeOf(writers).toExtend<Pick<EntityCollection<Writer>, "size">>();
expectTypeOf(writers.entities[0]).toEqualTypeOf<Writer>();
expectTypeOf(writers.getEntityById(1)).toEqualTypeOf<Writer | undefined>();
expectTypeOf(writers.find((writer) => writer.name === "")).toEqualTypeOf<Writer | undefined>();
expectTypeOf(writers.map((writer) => writer.name)).toEqualTypeOf<string[]>();
expectTypeOf([...writers.deletedRecordIds]).toEqualTypeOf<number[]>();

// @ts-expect-error A writer's id is a number.
writers.getEntityById("1");
// @ts-expect-error Only entity classes have collections.
client.getEntityCollection(Library);
// @ts-expect-error Only entity classes can be registered.
new MQClient({ context, entities: [Library], rootStore });
// @ts-expect-error The context needs a QueryClient.
new MQClient({ context: {}, entities: [Book], rootStore });
// @ts-expect-error There is no such strategy.
new MQClient({ context, entities: [Book], rootStore, errorStrategy: "ignore" });
