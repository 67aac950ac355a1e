import { within } from "../entities/ambient.js";
import { hydrateInput } from "../entities/hydration.js";
import type { IdentityMap } from "../entities/identity-map.js";
import { construct, isEntityId } from "../entities/instances.js";
import { isOnServer, type Layer } from "../entities/layers.js";
import type { EntityId } from "../entities/pending-write.js";
import type { Registry } from "../entities/registry.js";
import { rename } from "../entities/rename.js";
import { equal } from "../values/equal.js";
import { guarded } from "../values/errors.js";
import { revive } from "../values/snapshot.js";
import type { Ledger } from "./ledger.js";
import type { Mirror } from "./mirror.js";
import type { Part, Write } from "./write.js";

/** What `generateEntityId()` and `crypto.randomUUID()` give. */
const MADE_UP = /^(entityClientOnlyId_|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$)/;

/** Keeps temporary ids from the server: they follow their creates, and those whose create is gone stop a write. */
export class TemporaryIds {
  /** The ids whose create was refused or discarded. A retry of that create can still bring one back. */
  readonly dead = new Set<string>();

  constructor(
    readonly registry: Registry,
    readonly ledger: Ledger,
    readonly mirror: Mirror,
  ) {
    // A fetch has shown that the create did arrive. With the entity gone, nothing else could tell.
    registry.leaveListeners.push(({ id, layers }) => isOnServer(layers) && this.dead.delete(id as string));
  }

  /** Call when a create has ended without making its entity. A name that the input chose as its id may yet exist. */
  noteUncreated({ draft, slots: [slot], map }: Write): void {
    if (!draft || typeof slot?.id !== "string" || isOnServer(slot.layers)) return;
    if (MADE_UP.test(slot.id) || idChosenBy(map, draft) !== slot.id) this.dead.add(slot.id);
  }

  /** The dead ids in a write, leaving out those that are being created again or that a fetch has since found. */
  deadIn(write: Write): string[] {
    if (!this.dead.size) return [];
    const { unconfirmed, maps } = this.registry;
    const isAlive = (id: string): boolean =>
      unconfirmed.has(id) || [...maps.values()].some((map) => isOnServer(map.find(id)?.layers ?? []));
    const ids = new Set([...write.mentions, ...write.needs.map(({ id }) => id)]);
    return [...ids].filter((id): id is string => typeof id === "string" && this.dead.has(id) && !isAlive(id));
  }

  /** Stores a write's dead ids with it. After a reload, nothing else may know of them. */
  rememberDeadIn(write: Write): void {
    const known = write.progress.deadIds ?? [];
    const found = this.deadIn(write).filter((id) => !known.includes(id));
    if (found.length) this.ledger.advance(write, { type: "deadIdsFound", deadIds: [...known, ...found] });
  }

  /** Puts the server's ids in place of temporary ones, in all that a write will send. */
  follow(write: Write, isConfirmed = false): void {
    const { registry, ledger } = this;
    // A closing page can store a create's new id and not its outcome. The create then goes again just as it went.
    const isAnswered = write.progress.attempts > 0 && Boolean(write.slots[0]?.aliases.length);
    const { draft, payload } = write;
    const followPart = (part: Part): Part => {
      const [changes, previous, maybeSent] = registry.follow([part.changes, part.previous, part.maybeSent] as const);
      return { ...part, changes, previous, maybeSent };
    };
    ledger.revise(write, () => {
      write.parts = new Map([...write.parts].map(([slot, part]) => [slot.current, followPart(part)]));
      write.holder = write.holder?.current;
      write.action &&= { input: registry.follow(write.action.input) };
      if (!draft || (isAnswered && !isConfirmed)) return;
      const before = [draft.data.input, draft.defaults] as const;
      const [input, defaults] = registry.follow(before);
      if (!equal([input, defaults], before)) write.draft = { ...draft, data: { input }, defaults };
    });
    if (write.progress.pinned && !equal(payload, write.payload)) ledger.advance(write, { type: "payloadChanged" });
    this.mirror.describe(write);

    // An id that `hydrate` builds from the input is built again.
    const [slot] = write.slots;
    if (!draft || write.draft === draft || idGivenBy(write.map, draft) !== slot!.id) return;
    const id = idGivenBy(write.map, write.draft!);
    if (id !== undefined && id !== slot!.id) rename(slot!, id);
  }

  /** For a write that is new to this tab, and may be older than a create's answer. */
  followIfOld(write: Write): void {
    const { temporaryIds } = this.registry;
    const hasOldIds = temporaryIds.size > 0 && [...write.mentions].some((id) => temporaryIds.has(id));
    if (hasOldIds || write.needs.some((slot) => slot.mergedInto)) this.follow(write);
  }
}

/** The id that a create's input decides. `undefined` if the entity makes one up. */
export function idChosenBy(map: IdentityMap, draft: Layer): EntityId | undefined {
  const id = idGivenBy(map, draft);
  return id === idGivenBy(map, draft) ? id : undefined;
}

function idGivenBy(map: IdentityMap, draft: Layer): EntityId | undefined {
  const scratch = construct(map, "scratch");
  guarded(() =>
    within({ client: map.client, seeding: "muted" }, () => hydrateInput(scratch, revive(draft.data.input))),
  );
  return isEntityId(scratch.id) ? scratch.id : undefined;
}
