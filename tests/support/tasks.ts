import { Entity, UpdateMutation } from "@mobx-query/core";
import { action, observable } from "mobx";

export type TaskRow = { id: string; title: string };

/** The smallest entity that can be saved, for tests that count work. `send` stands for the server. */
export function defineTask(send: (task: TaskRow) => Promise<unknown>) {
  class Task extends Entity<TaskRow> {
    id = "";
    @observable accessor title = "";
    readonly update = new UpdateMutation({ entity: Task, instance: this, mutationFn: () => send(this) });

    hydrate(row: TaskRow) {
      this.id = row.id;
      this.title = row.title;
    }

    @action rename(title: string) {
      this.title = title;
      this.update.mutate();
    }
  }
  return Task;
}
