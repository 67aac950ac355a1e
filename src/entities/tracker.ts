import { computed, createAtom, type IAtom, type IComputedValue, intercept } from "mobx";
import { equal } from "../values/equal.js";
import { type Fields, isEmpty, isObject, kindOf } from "../values/kinds.js";
import { bookkeepingOf, type Reference } from "../values/reference.js";
import { restore, snapshot } from "../values/snapshot.js";
import { ambient, type ClientHandle, type Role, within } from "./ambient.js";
import { assign, fieldsOf, type Instance, trackedFields } from "./hydration.js";

const NONE: never[] = [];
const NO_CHANGES: Fields = {};

export function trackerOf(entity: object): Tracker {
  return (isObject(entity) ? bookkeepingOf(entity) : undefined) as Tracker;
}

/** The tracker of the entity whose constructor is running, if any. */
export function trackerBeingBuilt(): Tracker | undefined {
  return ambient.building?.entity && trackerOf(ambient.building.entity);
}

/**
 * Keeps one instance showing the server's values, its writes over those, and its unsaved edits on top. An edit is
 * whatever differs from `#saved`, which is how a change in place is seen at any depth, at no cost until someone asks.
 */
export class Tracker {
  /** The entity that the instance shows. `slotOf` reads it. */
  slot: Reference | undefined;
  /** Its mutations that have a `name` option. */
  named: Map<string, object> | undefined;
  #fields: readonly string[] = NONE;
  /** For each field: the server's value, and that with the writes on top. One array while there are no writes. */
  #server: unknown[] = NONE;
  #saved: unknown[] = NONE;
  /** What its writes change, taken together. */
  #written: Fields = NO_CHANGES;
  /** The values that unsaved edits started from, for those whose saved value has moved since. */
  #bases: Map<string, unknown> | undefined;
  /** Fields that the app has assigned: their arrays and maps may be shared, so they are never rewritten in place. */
  #assigned: Set<unknown> | undefined;
  #atom: IAtom | undefined;
  #memos: Map<string, IComputedValue<unknown>> | undefined;

  constructor(
    readonly entity: Instance,
    readonly role: Role,
    readonly client: ClientHandle | undefined,
  ) {}

  /** Takes the instance's present values as the server's. */
  start(): void {
    this.#fields = trackedFields(this.entity);
    this.#bases = undefined;
    this.#capture();
  }

  get started(): boolean {
    return this.#fields !== NONE;
  }

  get unsavedFields(): string[] {
    this.#observe();
    return this.#fields.filter((field, index) => !equal(fieldsOf(this.entity)[field], this.#saved[index]));
  }

  get hasUnsavedEdits(): boolean {
    return this.memo("unsaved", () => this.unsavedFields.length > 0);
  }

  get dirtyFields(): string[] {
    const dirty = new Set([...this.unsavedFields, ...Object.keys(this.#written)]);
    return this.#fields.filter((field) => dirty.has(field));
  }

  currentValues(fields: readonly string[]): Fields {
    return Object.fromEntries(fields.map((field) => [field, snapshot(fieldsOf(this.entity)[field])]));
  }

  /** Calls `see` for each field whose server value is an object, with a plain copy of that value. */
  forEachObject(see: (field: string, copy: object) => void): void {
    this.#server.forEach((value, index) => isObject(value) && see(this.#fields[index]!, value));
  }

  savedValues(fields: readonly string[]): Fields {
    return Object.fromEntries(fields.map((field) => [field, this.#savedValue(field)]));
  }

  serverValues(fields: readonly string[]): Fields {
    return Object.fromEntries(fields.map((field) => [field, this.#server[this.#fields.indexOf(field)]]));
  }

  /** What each field showed when its unsaved edit began. A refetch that lands meanwhile doesn't move that. */
  baseValues(fields: readonly string[]): Fields {
    const moved = [...(this.#bases ?? NONE)].filter(([field]) => fields.includes(field));
    return { ...this.savedValues(fields), ...Object.fromEntries(moved) };
  }

  /** Has an unsaved edit count as made to another value. */
  setBase(field: string, value: unknown): void {
    (this.#bases ??= new Map()).set(field, value);
  }

  /** Sets fields on the library's behalf. */
  show(values: Fields): void {
    within({ seeding: "muted" }, () => {
      for (const field in values) assign(this.entity, field, values[field], !this.#assigned?.has(field));
    });
    this.#forgetEndedEdits();
  }

  dropEdits(): void {
    this.show(this.savedValues(this.unsavedFields));
  }

  /** Takes over the unsaved edits of another instance of the same entity. */
  takeEditsFrom(other: Tracker): void {
    const fields = other.unsavedFields;
    this.#bases = new Map([...(this.#bases ?? NONE), ...Object.entries(other.baseValues(fields))]);
    this.show(other.currentValues(fields));
  }

  /** Call when the app has changed a field: `assignedField` if it assigned an object, which it may share. */
  edited(assignedField?: unknown): void {
    if (assignedField) (this.#assigned ??= new Set()).add(assignedField);
    this.#forgetEndedEdits();
  }

  /** Shows what its writes change now, under the unsaved edits. */
  showWrites(changes: Fields): void {
    this.#written = changes;
    const before = this.#saved;
    const after = (this.#saved = this.#withChanges(this.#server, changes));
    this.#fields.forEach((field, index) => {
      if (before[index] === after[index]) return;
      if (equal(fieldsOf(this.entity)[field], before[index])) this.show({ [field]: after[index] });
      else this.#keepBase(field, before[index]);
    });
    this.#forgetEndedEdits();
    this.changed();
  }

  /** Puts confirmed changes among the server's values. */
  confirm(changes: readonly Fields[]): void {
    this.#server = changes.reduce((values, fields) => this.#withChanges(values, fields), this.#server);
    this.showWrites(this.#written);
  }

  /** Has `hydrate` set new server values. It may read the fields, so meanwhile they hold server values only. */
  rehydrate(hydrate: () => void): void {
    const fields = fieldsOf(this.entity);
    const edits = this.currentValues(this.unsavedFields);
    for (const field in edits) this.#keepBase(field, this.#savedValue(field));
    const covered = new Map<string, unknown>();
    within({ seeding: "muted" }, () => {
      this.#fields.forEach((field, index) => {
        if (!(field in edits) && this.#saved[index] === this.#server[index]) return;
        covered.set(field, fields[field]);
        fields[field] = restore(this.#server[index]);
      });
      const stop = this.#fields.length ? intercept(this.entity, (change) => this.#unlessSame(change)) : undefined;
      hydrate();
      stop?.();
      this.#capture();
      for (const [field, value] of covered) fields[field] = value;
    });
    this.#saved = this.#withChanges(this.#server, this.#written);
    this.show({ ...this.savedValues(this.#fields), ...edits });
    this.changed();
  }

  /** A derived value that renders its readers only when it changes. */
  memo<T>(name: string, derive: () => T, equals?: (a: T, b: T) => boolean): T {
    let value = (this.#memos ??= new Map()).get(name) as IComputedValue<T> | undefined;
    if (!value) {
      const tracked = (): T => (this.#observe(), derive());
      this.#memos.set(name, (value = computed(tracked, { name, equals, requiresReaction: false })));
    }
    return value.get();
  }

  /** Has the derived values work themselves out again. */
  changed(): void {
    this.#atom?.reportChanged();
  }

  #observe(): void {
    (this.#atom ??= createAtom("Entity")).reportObserved();
  }

  #savedValue(field: string): unknown {
    return this.#saved[this.#fields.indexOf(field)];
  }

  #keepBase(field: string, value: unknown): void {
    if (!this.#bases?.has(field)) (this.#bases ??= new Map()).set(field, value);
  }

  /** An edit ends when it is saved, dropped or typed back. The next one starts from what the field shows then. */
  #forgetEndedEdits(): void {
    for (const field of this.#bases?.keys() ?? NONE) {
      if (equal(fieldsOf(this.entity)[field], this.#savedValue(field))) this.#bases!.delete(field);
    }
  }

  /** An array, object or Date with the same content is no change, and must not render anything. */
  #unlessSame<T extends { name: PropertyKey; newValue?: unknown }>(change: T): T | null {
    const { name, newValue } = change;
    const comparable = isObject(newValue) && kindOf(newValue) !== "model";
    return comparable && equal(newValue, fieldsOf(this.entity)[name as string]) ? null : change;
  }

  #capture(): void {
    this.#saved = this.#server = this.#fields.map((field) => snapshot(fieldsOf(this.entity)[field]));
  }

  #withChanges(values: unknown[], changes: Fields): unknown[] {
    if (isEmpty(changes)) return values;
    return this.#fields.map((field, index) => (Object.hasOwn(changes, field) ? changes[field] : values[index]));
  }
}
