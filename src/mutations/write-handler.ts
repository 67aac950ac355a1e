import { runInAction } from "mobx";
import type { Slot } from "../entities/identity-map.js";
import { trackerOf } from "../entities/tracker.js";
import type { Handler, Request, Settings, WriteContext } from "../outbox/handler.js";
import { mutationKeyOf } from "../outbox/mirror.js";
import type { Write } from "../outbox/write.js";
import type { PinnedEntity } from "../outbox/write-state.js";
import { extendContext } from "../queries/context.js";
import { fail, guarded } from "../values/errors.js";
import type { Fields } from "../values/kinds.js";
import { revive } from "../values/snapshot.js";
import { hasNodeEnv, type Process } from "../values/warnings.js";
import type { Definition } from "./definition.js";
import { StandIns } from "./detached-copy.js";
import type { Directory } from "./directory.js";
import { correctInput } from "./draft.js";
import { insideMutationFn, warnIfIdIsLost } from "./mistakes.js";
import { definitionOf } from "./mutation.js";
import type { AnyMutationOptions } from "./mutation-options.js";
import { resolveStrategies } from "./strategies.js";

declare const process: Process;

/** The handler of a write that was not saved here, if its mutation is there. */
export function findHandler(directory: Directory, write: Write): Handler | undefined {
  const { kind, slots } = write;
  const holder = holderOf(write);
  if ([...slots, holder].some((slot) => slot && !slot.entity)) return undefined;
  const found = definitionOf(directory.lookUp(write, holder?.tracker));
  if (found?.kind !== write.mutationKind) return undefined;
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
    readonly write: Write,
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

  get name(): string | undefined {
    return this.directory.nameOf(this.definition);
  }

  get hasFromResult(): boolean {
    return this.definition.options.fromResult !== undefined;
  }

  get hasConflictStrategy(): boolean {
    return this.definition.options.conflictStrategy !== undefined;
  }

  request(pinned: readonly PinnedEntity[] | undefined): Request {
    const { persist, action } = this.write;
    const { options } = this.definition;
    const { durable } = this.directory.outbox.journal;
    const merges = this.hasConflictStrategy;
    if (!durable && !action && !merges) return { pinned, send: (context) => this.#send(options, context) };
    try {
      const standIns = new StandIns(this.write, pinned);
      const ownOptions = this.#optionsOn(standIns);
      standIns.connect(this.write);
      const theirs = merges && { previous: revive(serverValuesUnder(this.write)) };
      return {
        pinned: (persist && durable) || merges ? standIns.pinned : undefined,
        send: (context) => this.#send(ownOptions, Object.assign(context, theirs), standIns),
      };
    } catch (error) {
      return { pinned, send: () => fail(`A copy of the entity could not be built: ${String(error)}`, error) };
    }
  }

  correctInput(input: unknown): void {
    correctInput(this.directory.outbox, this.write, input);
  }

  recordsIn(result: unknown): readonly unknown[] {
    const { kind, options } = this.definition;
    if (hasNodeEnv && process.env.NODE_ENV !== "production") {
      if (kind === "create" && !options.fromResult) warnIfIdIsLost(this.write, this.mutation, result);
    }
    const found = kind === "delete" ? undefined : options.fromResult?.(result);
    if (found == null) return [];
    if (this.write.kind !== "batch") return [found];
    return Array.isArray(found) ? found : fail(`This ${kind}'s \`fromResult\` must return an array of records.`);
  }

  saved(): unknown {
    const { write } = this;
    const { onMutate } = this.definition.options;
    return onMutate && guarded(() => onMutate(...subjectOf(write), this.#context(write.context())));
  }

  settled(error: Error | null): void {
    const { write } = this;
    const { onSuccess, onError, onSettled } = this.definition.options;
    if (!onSuccess && !onError && !onSettled) return;
    const subject = subjectOf(write);
    const context = this.#context(write.context());
    const given = write.progress.onMutateResult;
    const isBatch = write.mutationKind === "batch";
    const rest = write.action ? [context] : isBatch ? [context, given] : [given, context];
    runInAction(() => {
      guarded(() => (error ? onError?.(error, ...subject, ...rest) : onSuccess?.(...subject, ...rest)));
      guarded(() => onSettled?.(...subject, ...(isBatch ? [...rest, error] : [error, ...rest])));
    });
  }

  #send(options: AnyMutationOptions, attempt: WriteContext, standIns?: StandIns): unknown {
    const { write } = this;
    const subject = write.kind === "update" || write.kind === "delete" ? [undefined] : subjectOf(write, standIns);
    if (standIns && write.needs.length > write.parts.size) {
      Object.assign(attempt, standIns.within({ changes: attempt.changes, previous: attempt.previous }));
    }
    const call = (): unknown => options.mutationFn(...subject, this.#context(attempt));
    return hasNodeEnv && process.env.NODE_ENV !== "production" ? insideMutationFn(call) : call();
  }

  /** An entity's `mutationFn` reads its own `this`, so it has to be the copy's. One made outside the class has none. */
  #optionsOn(standIns: StandIns): AnyMutationOptions {
    const { options } = this.definition;
    const own = standIns.of(holderOf(this.write));
    return (own && definitionOf(this.directory.lookUp(this.write, trackerOf(own)))?.options) ?? options;
  }

  #context(write: WriteContext): object {
    return extendContext(this.directory.catalog.context, { write });
  }
}

/** The entity in which a write's mutation is defined, if any. */
function holderOf({ kind, slots, holder }: Write): Slot | undefined {
  return kind === "update" || kind === "delete" ? slots[0] : holder;
}

/** What the server has in the fields that an update changes. */
export function serverValuesUnder({ parts, slots: [slot] }: Write): Fields {
  return slot!.tracker!.serverValues(Object.keys(parts.get(slot!)!.changes));
}

function subjectOf(write: Write, standIns?: StandIns): unknown[] {
  const entities = write.slots.map((slot) => standIns?.of(slot) ?? slot.entity);
  if (write.mutationKind === "batch") return [entities];
  if (!write.draft && !write.action) return entities;
  const input = standIns ? standIns.within(write.input) : write.input;
  return write.action ? [input] : [input, entities[0]];
}
