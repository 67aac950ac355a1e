import {
  BatchUpdateMutation,
  CreateMutation,
  DeleteMutation,
  Entity,
  QueryFragmentMany,
  QueryFragmentOne,
  QueryInfinite,
  QueryMany,
  QueryOne,
  UpdateMutation,
} from "@mobx-query/core";
import { action, computed, observable } from "mobx";

export interface WriterData {
  id: number;
  name: string;
}

export interface BookData {
  id: string;
  title: string;
  lent: boolean;
  writer?: WriterData;
  translators?: WriterData[];
}

export type ShelfData = { id: string; label: string; builtAt: Date } | { label: string };

export declare function load<T>(path: string): Promise<T>;

export class Writer extends Entity<WriterData, number> {
  id = 0;
  @observable accessor name = "";

  hydrate(data: WriterData) {
    this.id = data.id;
    this.name = data.name;
  }
}

/** Its queries and mutations name the class and `this` inside their own initializers. */
export class Book extends Entity<BookData> {
  id: string = crypto.randomUUID();
  @observable accessor title = "";
  @observable accessor lent = false;

  readonly writer = new QueryFragmentOne({ entity: Writer, queryKey: () => ["writer", this.id] });

  readonly translators = new QueryFragmentMany({
    entity: Writer,
    queryKey: () => ["translators", this.id],
    queryFn: async () => (await fetch(`/books/${this.id}/translators`)).json(),
  });

  readonly sequels = new QueryMany({
    entity: Book,
    queryKey: () => ["sequels", this.id],
    queryFn: () => load<BookData[]>(`/books/${this.id}/sequels`),
  });

  readonly save = new UpdateMutation({
    entity: Book,
    instance: this,
    mutationFn: async () => {
      await fetch(`/books/${this.id}`, { method: "PUT", body: JSON.stringify({ title: this.title }) });
    },
    invalidationStrategy: "all-entity-queries",
    errorStrategy: "keep",
  });

  readonly lend = new UpdateMutation({
    entity: Book,
    instance: this,
    fields: ["lent"],
    coalesce: true,
    mutationFn: () => load<BookData>(`/books/${this.id}/lend`),
    fromResult: (record) => record,
    onSuccess: (book) => console.log(book.title),
  });

  readonly remove = new DeleteMutation({
    entity: Book,
    instance: this,
    mutationFn: async () => {
      await fetch(`/books/${this.id}`, { method: "DELETE" });
    },
  });

  @computed get spine() {
    return this.title.toUpperCase();
  }

  @action toggleLent() {
    this.lent = !this.lent;
    this.lend.mutate();
  }

  hydrate(data: BookData) {
    this.id = data.id;
    this.title = data.title;
    this.lent = data.lent;
    if (data.writer) this.writer.setQueryData(data.writer);
    if (data.translators) this.translators.setQueryData(data.translators);
  }
}

export class Shelf extends Entity<ShelfData> {
  id: string = crypto.randomUUID();
  builtAt = new Date();
  @observable accessor label = "";

  readonly books = new QueryMany({
    entity: Book,
    queryKey: () => ["onShelf", this.id],
    queryFn: async (filter: { lent: boolean }) => (await fetch(`/shelves/${this.id}?lent=${filter.lent}`)).json(),
  });

  hydrate(data: ShelfData) {
    if ("id" in data) Object.assign(this, data);
    else this.label = data.label;
  }
}

export class Library {
  readonly books = new QueryMany({ entity: Book, queryKey: () => ["all"], queryFn: () => load<BookData[]>("/books") });

  readonly book = new QueryOne({
    entity: Book,
    queryKey: () => ["one"],
    queryFn: (id: string) => load<BookData>(`/books/${id}`),
    entityId: (id) => id,
  });

  readonly writers = new QueryMany<void, { open: boolean } | void, typeof Writer>({
    entity: Writer,
    queryKey: () => ["all"],
    queryFn: () => load<WriterData[]>("/writers"),
    enabled: (meta) => !meta || meta.open,
  });

  readonly search = new QueryInfinite({
    entity: Book,
    queryKey: () => ["search"],
    initialPageParam: 0,
    queryFn: (text: string, { pageParam }) => load<{ hits: BookData[]; next?: number }>(`/?q=${text}&at=${pageParam}`),
    getNextPageParam: (page) => page.next,
    getRecords: (page) => page.hits,
  });

  readonly addBook = new CreateMutation({
    entity: Book,
    mutationFn: async (input: { title: string }, book) => {
      await fetch("/books", { method: "POST", body: JSON.stringify({ id: book.id, ...input }) });
    },
  });

  readonly addShelf = new CreateMutation<{ label: string }, typeof Shelf>({
    entity: Shelf,
    mutationFn: async (input, shelf) => {
      await fetch("/shelves", { method: "POST", body: JSON.stringify({ id: shelf.id, ...input }) });
    },
    onMutate: (input, shelf) => {
      console.log(input.label, shelf.builtAt);
    },
    onSuccess: (input, shelf) => console.log(input.label, shelf.id),
    onError: (error) => console.log(error.message),
  });

  readonly saveAll = new BatchUpdateMutation<typeof Book>({
    entity: Book,
    mutationFn: async (books) => {
      await fetch("/books", { method: "PATCH", body: JSON.stringify(books.map((book) => book.title)) });
    },
  });
}

export declare const library: Library;
export declare const book: Book;
export declare const shelf: Shelf;
