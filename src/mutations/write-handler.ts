import { runInAction } from "mobx";
import type { AnyEntity } from "../entities/entity.js";
import { detachedCopy, takePlainFields } from "../entities/instances.js";
import { trackerOf } from "../entities/tracker.js";
import type { Handler, Settings, WriteContext } from "../outbox/handler.js";
import { mutationKeyOf } from "../outbox/mirror.js";
import type { Write } from "../outbox/write.js";
import { extendContext } from "../queries/context.js";
import { fail, guarded } from "../values/errors.js";
import type { Directory } from "./directory.js";
import { type Definition, definitionOf } from "./mutation.js";
import { resolveStrategies } from "./strategies.js";

/** The handler of a write that was not saved here, if its mutation is there. */
export function findHandler(directory: Directory, write: Write): Handler | undefined {
  const { kind, slots } = write;
  const holder = kind === "update" || kind === "delete" ? slots[0] : write.holder;
  if ([...slots, holder].some((slot) => slot && !slot.entity)) return undefined;
  const found = definitionOf(directory.lookUp(write, holder?.tracker));
  if (found?.kind !== kind) return undefined;
  const isAboutIt =
    kind === "update" || kind === "delete" || directory.catalog.registry.findMap(found.options.entity) === write.map;
  return isAboutIt ? new WriteHandler(directory, found, write) : undefined;
}

/** Calls a mutation's functions for one write, each with the arguments that its kind is documented to get. */
export class WriteHandler implements Handler {
  readonly settings: Settings;

  constructor(
    readonly directory: Directory,
    readonly definition: Definition,
    write: Write,
  ) {
    const { kind, options } = definition;
    const defaults = directory.catalog.queryClient.defaultMutationOptions({
      mutationKey: mutationKeyOf(write),
    }) as Partial<Settings>;
    const { networkMode, retry, retryDelay, scope, meta, gcTime } = options;
    this.settings = {
      ...resolveStrategies(kind, options, directory.defaults),
      networkMode: networkMode ?? defaults.networkMode,
      retry: retry ?? defaults.retry,
      retryDelay: retryDelay ?? defaults.retryDelay,
      scope: scope ?? defaults.scope,
      meta,
      gcTime,
    };
  }

  get mutation(): object {
    return this.definition.mutation;
  }

  send(write: Write, attempt: WriteContext): unknown {
    const { kind } = write;
    const context = this.#context(attempt);
    const isDetached = this.directory.outbox.journal.durable;
    let { options } = this.definition;
    const entities = runInAction(() =>
      write.slots.map((slot) => {
        if (!isDetached) return slot.entity!;
        const copy = detachedCopy(slot, write);
        // The closure reads its own `this`, so it has to be the copy's. One made outside the class has no copy.
        if (kind === "update" || kind === "delete") {
          options = definitionOf(this.directory.lookUp(write, trackerOf(copy)))?.options ?? options;
        }
        takePlainFields(copy, slot.entity!);
        return copy;
      }),
    );
    if (kind === "update" || kind === "delete") return options.mutationFn(undefined, context);
    return options.mutationFn(...subjectOf(write, entities), context);
  }

  recordsIn(result: unknown): readonly unknown[] {
    const { kind, options } = this.definition;
    const found = kind === "delete" ? undefined : options.fromResult?.(result);
    if (found == null) return [];
    if (kind !== "batch") return [found];
    return Array.isArray(found) ? found : fail("A batch's `fromResult` must return an array of records.");
  }

  saved(write: Write): unknown {
    const { onMutate } = this.definition.options;
    return onMutate && guarded(() => onMutate(...subjectOf(write), this.#context(write.context())));
  }

  settled(write: Write, error: Error | null): void {
    const { onSuccess, onError, onSettled } = this.definition.options;
    if (!onSuccess && !onError && !onSettled) return;
    const subject = subjectOf(write);
    const context = this.#context(write.context());
    const given = write.progress.onMutateResult;
    const isBatch = write.kind === "batch";
    const rest = isBatch ? [context, given] : [given, context];
    runInAction(() => {
      guarded(() => (error ? onError?.(error, ...subject, ...rest) : onSuccess?.(...subject, ...rest)));
      guarded(() => onSettled?.(...subject, ...(isBatch ? [...rest, error] : [error, ...rest])));
    });
  }

  #context(write: WriteContext): object {
    return extendContext(this.directory.catalog.context, { write });
  }
}

function subjectOf(
  write: Write,
  entities: (AnyEntity | undefined)[] = write.slots.map((slot) => slot.entity),
): unknown[] {
  if (write.kind === "batch") return [entities];
  return write.kind === "create" ? [write.input, entities[0]] : entities;
}
