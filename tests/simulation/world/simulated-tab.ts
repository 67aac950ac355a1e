import { reaction } from "mobx";
import { PageEvents } from "../../support/page-events";
import type { Screen } from "../../support/screen";
import { Tab } from "../../support/tab";
import type { Fields, Id, ShownList, Sight, Table } from "../model/events";
import { FIELDS, pickFields, program, type Store } from "./program";
import { tap } from "./wire";
import type { World } from "./world";

type Rendered = Omit<ShownList, "entities"> & { entities: (ShownList["entities"][number] & { entity: any })[] };

/** A tab with three lists on screen: the folders, the notes of the last folder, and all notes. */
export class SimulatedTab extends Tab<Store> {
  /** The signal of the write that it is sending. */
  request?: AbortSignal;
  readonly events: PageEvents;
  isReady = false;
  wasClosed = false;
  #screens: Screen<Rendered[]>[] = [];

  /** A `lazy` tab asks for all notes only once the restore is done, so the user can act on a part of the data. */
  constructor(
    readonly world: World,
    lazy: boolean,
  ) {
    const { setup } = world;
    const onSettled = (key: string, error: unknown) => world.calledBack(this, key, error);
    const client = { invalidationStrategy: setup.invalidation };
    const definitions = (api: any) => program(tap(api, world, () => this), setup, onSettled); // prettier-ignore
    const events = (world.browser.nextEvents = new PageEvents());
    super(world.browser, definitions, { client });
    this.events = events;

    const { folders, notes, inFolder } = this.store;
    const showAllNotes = () => this.#screens.push(this.show(() => [this.#render("notes", notes.all)]));
    this.#screens.push(
      this.show(() => {
        const list = this.#render("folders", folders.all);
        return [list, this.#render("notes", inFolder, list.entities.at(-1)?.id ?? "f1")];
      }),
    );
    if (!lazy) showAllNotes();
    void this.client.ready.then(() => {
      this.isReady = true;
      if (lazy && this.page.alive) showAllNotes();
    });
    const noteUnshared = () => this.page.alive && this.isMemoryOnly && world.storageFailed(this);
    this.page.onDeath(reaction(() => this.persister.status, noteUnshared));
  }

  /** Ends the tab on the story's orders, as opposed to a crash at a boundary. */
  override crash() {
    this.wasClosed = true;
    super.crash();
  }

  get name() {
    return this.page.id;
  }

  get isMemoryOnly() {
    return this.persister.status === "memory-only";
  }

  /** The entities that the user can click on. */
  onScreen(table: Table): any[] {
    const lists = this.#lists.filter((list) => list.table === table);
    const entities = new Set(lists.flatMap((list) => list.entities.map(({ entity }) => entity)));
    const collection = this.collection(table === "notes" ? "Note" : "Folder");
    return [...entities].filter((entity) => collection.getEntityById(entity.id) === entity);
  }

  get sight(): Sight {
    const { world, outbox } = this;
    // `id` is a plain field: a component that shows it reads it again, and nothing has to render for that.
    const withPresentIds = (list: Rendered) => ({
      ...list,
      entities: list.entities.map(({ entity, ...shown }) => ({ ...shown, id: entity.id })),
    });
    return {
      tab: this.name,
      lists: this.#lists.map(withPresentIds),
      earlier: this.#screens.flatMap(({ frames }) => frames.slice(0, -1).flat()),
      rejected: outbox.rejected.map(({ id }) => world.nameOf(id)),
      outbox: outbox.writes.map(({ id, status, kind, entityIds, changes }) => ({
        write: world.nameOf(id) + (status === "parked" ? " (parked)" : ""),
        key: id,
        failed: status === "failed",
        changes: kind === "batch" ? [...(changes as Map<Id, Fields>)] : [[entityIds[0], changes]],
      })),
    };
  }

  forgetFrames() {
    for (const { frames } of this.#screens) frames.splice(0, frames.length - 1);
  }

  get #lists() {
    return this.#screens.flatMap((screen) => screen.current ?? []);
  }

  #render(table: Table, query: any, folderId?: Id): Rendered {
    const entities = query.useQuery(folderId).map((entity: any) => {
      const { id, state, isDirty, $sync } = entity;
      const values = pickFields(entity, FIELDS[table]);
      return { entity, id, values, state, isDirty, hasUnsavedChanges: $sync.hasUnsavedChanges };
    });
    const hasData = this.queryClient.getQueryData(query.getQueryKey(folderId)) !== undefined;
    return { table, folderId, hasData, entities };
  }
}
