import { CreateMutation, DeleteMutation, Entity, QueryDelta, QueryMany, UpdateMutation } from "@mobx-query/core";
import { mergeSet, mergeText, threeWayMerge } from "@mobx-query/core/merge";
import { observable } from "mobx";
import { type Row, valuesOf } from "../checks/words";
import type { Setup } from "../story";
import type { Backend } from "../world/wire";

/** Notes with a title that can't be merged, and a body and tags that can, under the options of one story. */
export function program(backend: Backend, setup: Setup) {
  const errorStrategy = setup.strategy;
  const result = setup.fromResult ? { fromResult: (row: Row) => row } : {};

  class Note extends Entity<Row> {
    static $version = setup.versioned ? (row: Row) => row.version : undefined;

    id = "";
    plainVersion = 0;
    @observable accessor version = 0;
    @observable accessor title = "";
    @observable accessor body = "";
    @observable accessor tags: string[] = [];

    readonly save = new UpdateMutation({
      entity: Note,
      instance: this,
      mutationFn: (_, { write }) => {
        const version = setup.etag === "plain" ? this.plainVersion : this.version;
        return backend.update(this.id, setup.method === "PUT" ? valuesOf(this) : write.changes, version, write);
      },
      conflictStrategy: threeWayMerge({
        fetchLatest: (context: any) => backend.latest(this.id, context.write),
        merge: { body: mergeText, tags: mergeSet },
      }),
      coalesce: setup.coalesce,
      errorStrategy,
      ...result,
    });

    readonly remove = new DeleteMutation({
      entity: Note,
      instance: this,
      mutationFn: (_, { write }) => backend.remove(this.id, write),
      errorStrategy,
    });

    hydrate(row: Row) {
      Object.assign(this, { id: row.id }, valuesOf(row));
      if (row.version && (setup.versioned || setup.ifMatch)) this.version = this.plainVersion = row.version;
    }
  }

  const list = { entity: Note, queryKey: () => ["all"], matches: setup.matches ? () => true : undefined };
  const rootStore = () => ({
    all:
      setup.list === "delta"
        ? new QueryDelta({ ...list, queryFn: (_: void, context: any) => backend.changes(context) })
        : new QueryMany({ ...list, queryFn: (_: void, context) => backend.list(context) }),
    create: new CreateMutation({
      entity: Note,
      mutationFn: (input: Row, _, { write }) => backend.create(input, write),
      errorStrategy,
      ...result,
    }),
  });

  return { entities: { Note }, rootStore };
}

export type Store = ReturnType<ReturnType<typeof program>["rootStore"]>;
