import { DeleteMutation, Entity, UpdateMutation } from "@mobx-query/core";
import { ConflictError, mergeSet, mergeText, threeWayMerge } from "@mobx-query/core/merge";
import { observable } from "mobx";
import { expectTypeOf } from "vitest";

declare function request(path: string): Promise<{ id: string }>;

export class Page extends Entity<{ id: string }> {
  id = "";
  @observable accessor text = "";
  @observable accessor summary: string | null = null;
  @observable accessor tags: string[] = [];
  @observable accessor readers = new Set<number>();
  @observable accessor views = 0;

  readonly save = new UpdateMutation({
    entity: Page,
    instance: this,
    mutationFn: () => request(`/pages/${this.id}`),
    fromResult: (record) => record,
    conflictStrategy: threeWayMerge({
      fetchLatest: ({ write }) => request(`/pages/${this.id}?${write.id}`),
      merge: {
        text: mergeText,
        summary: mergeText,
        tags: mergeSet,
        readers: mergeSet,
        views: (base, mine, theirs) => {
          expectTypeOf([base, mine, theirs]).toEqualTypeOf<number[]>();
          return mine === base ? undefined : Math.max(mine, theirs);
        },
      },
    }),
  });

  readonly plain = new UpdateMutation({
    entity: Page,
    instance: this,
    mutationFn: () => null,
    conflictStrategy: threeWayMerge({ fetchLatest: () => request(this.id), merge: { text: mergeText } }),
  });

  readonly wrongMerger = new UpdateMutation({
    entity: Page,
    instance: this,
    mutationFn: () => null,
    // @ts-expect-error A number is no text.
    conflictStrategy: threeWayMerge({ fetchLatest: () => null, merge: { views: mergeText } }),
  });

  readonly wrongField = new UpdateMutation({
    entity: Page,
    instance: this,
    mutationFn: () => null,
    // @ts-expect-error There is no such field.
    conflictStrategy: threeWayMerge({ fetchLatest: () => null, merge: { body: mergeText } }),
  });

  readonly remove = new DeleteMutation({
    entity: Page,
    instance: this,
    mutationFn: () => null,
    // @ts-expect-error Only an update is merged.
    conflictStrategy: threeWayMerge({ fetchLatest: () => null }),
  });

  hydrate({ id }: { id: string }) {
    this.id = id;
  }
}

declare const page: Page;
const conflict = page.$sync.conflict!;

expectTypeOf(page.save.mutateAsync()).toEqualTypeOf<Promise<{ id: string } | undefined>>();
expectTypeOf(conflict.fields.text?.theirs).toEqualTypeOf<string | undefined>();
expectTypeOf(page.$sync.error instanceof ConflictError).toEqualTypeOf<boolean>();
conflict.resolve("mine");
conflict.resolve({ text: "Ours", views: 1 });
// @ts-expect-error The answer has the field's type.
conflict.resolve({ views: "many" });
// @ts-expect-error It is one of two words.
conflict.resolve("ours");

export const statuses: Entity["$sync"][] = [page.$sync];
export const conflicts = Object.values((page as Entity).$sync.conflict?.fields ?? {}).map(({ mine }) => mine);
