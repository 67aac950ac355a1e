import fc from "fast-check";
import { often, oneOf, pick, step, type ValueOf } from "./arbitraries";

const strategy = oneOf("rollback", "keep");
const setups = fc.record({
  tabs: oneOf(1, 1, 2, 2, 3),
  ids: oneOf("client", "server"),
  strategies: fc.record({
    create: strategy,
    update: strategy,
    autosave: strategy,
    batch: strategy,
    action: strategy,
    remove: strategy,
  }),
  invalidation: oneOf("none", "referenced-queries", "all-entity-queries", "all-queries"),
  invalidateOnError: fc.boolean(),
  coalesce: fc.boolean(),
  fromResult: fc.boolean(),
  /** Whether a note's update also sends the fields that it didn't change. */
  wholeEntity: fc.boolean(),
  concurrency: oneOf(1, 1, 2, 3),
  /** The list beside those of all folders and all notes: a folder's notes, as a query or a fragment, or notes in pages. */
  someNotes: oneOf("query", "fragment", "pages"),
  /** With `only`, a closing page's transactions are dropped, as in WebKit, and only its localStorage survives. */
  localStorage: oneOf(false, true, "only"),
  startsOffline: fc.boolean(),
  /** Characters of ballast in each note's record. With 20,000, two notes fill a chunk and five fill the log. */
  ballast: often(fc.constant(0), 4, fc.constant(20_000)),
  /** Extra turns of the event loop for each request to the disk. */
  latency: often(fc.constant(0), 3, oneOf(1, 4)),
});

const field = oneOf("title", "body", "tags");
const opening = { lazy: fc.boolean() };

const kinds = [
  step(14, "change", { pick, field }),
  step(4, "edit", { pick, field }),
  step(3, "save", { pick, field }),
  step(6, "createNote", { pick }),
  step(3, "createFolder", {}),
  step(1, "renameFolder", { pick }),
  step(3, "move", { pick, to: pick }),
  step(3, "file", { pick, to: pick }),
  step(4, "batch", { pick, size: fc.integer({ min: 1, max: 3 }) }),
  step(4, "remove", { pick }),
  step(1, "type", { pick, times: fc.integer({ min: 2, max: 24 }) }),
  step(3, "reset", { pick }),
  step(5, "retry", { pick }),
  step(4, "revive", { pick, all: fc.boolean() }),
  step(1, "saveTooLate", { pick, field }),
  step(4, "discard", { pick }),
  step(4, "refetch", {}),
  step(4, "slowRefetch", {}),
  step(4, "nextPage", {}),
  step(5, "reload", opening),
  step(2, "open", opening),
  step(6, "leave", { pick, field, saves: fc.nat(2), away: fc.nat(60), returns: fc.boolean() }),
  step(5, "crash", {
    after: fc.nat(5),
    at: oneOf(undefined, "open", "begin", "commit", "committed", "request", "response"),
  }),
  step(4, "freeze", { warning: oneOf(undefined, undefined, "freeze", "pagehide") }),
  step(3, "thaw", { pick }),
  step(2, "deploy", { pick, field, saves: fc.nat(2), overlap: often(fc.constant(0), 1, fc.nat(60)), ...opening }),
  step(2, "clear", { discardWrites: fc.boolean() }),
  step(3, "disconnect", { silently: fc.boolean() }),
  step(5, "reconnect", {}),
  step(3, "loseAnswer", {}),
  step(5, "delay", { of: oneOf("write", "fetch"), part: oneOf("answer", "request") }),
  step(6, "deliver", { pick }),
  step(10, "refuse", { status: oneOf(422, 500, 503) }),
  step(2, "outage", { seconds: oneOf(1, 10, 70) }),
  step(2, "garble", { times: oneOf(1, 1, 6) }),
  step(1, "expireLogin", {}),
  step(2, "logIn", {}),
  step(2, "elsewhere", { pick, does: oneOf("title", "body", "add", "remove") }),
  step(1, "fillDisk", { room: oneOf(0, 600, 3000, 30_000) }),
  step(1, "freeDisk", {}),
  step(1, "jump", { days: oneOf(-1, 1, -400, 40) }),
  step(4, "wait", { seconds: oneOf(2, 40) }),
];
const actions = fc.oneof(...kinds.map(({ weight, arbitrary }) => ({ weight, arbitrary })));

type AnyAction = ValueOf<typeof actions>;

const stepOf = (action: fc.Arbitrary<AnyAction>, calm = 2) =>
  fc.record({
    action,
    /** Which of the open tabs acts. With none, it is the one that acted or opened last. */
    tab: often(fc.constant(undefined), calm - 1, fc.nat(2)),
    /** Until the next step: everything comes to rest, a `flush()` resolves, or the event loop turns so often. */
    then: often(fc.constant("rest" as const), calm, often(fc.nat(40), 5, fc.constant("flush" as const))),
  });

/** A step of a scene: one of these kinds, with some of its fields fixed. A kind that is `undefined` makes no step. */
function beat(names: (AnyAction["kind"] | undefined)[], fixed = {}) {
  const ofKind = (name: string) => kinds.find(({ kind }) => kind === name)!.arbitrary as fc.Arbitrary<AnyAction>;
  const one = (name: string) =>
    stepOf(
      ofKind(name).map((action) => ({ ...action, ...fixed })),
      6,
    ).map((step) => [step]);
  return fc.oneof(...names.map((name) => (name ? one(name) : fc.constant([]))));
}

const scene = (...beats: ReturnType<typeof beat>[]) => fc.tuple(...beats).map((steps) => steps.flat());
const anySave = beat(["change", "change", "createNote", "createFolder", "move", "file", "batch", "remove"], {
  pick: 0,
});

/** Steps that reach a hard place only together, which chance alone would seldom line up. */
const scenes = fc.oneof(
  // A sender freezes with a request out, and another tab takes over.
  scene(
    beat(["delay"], { of: "write" }),
    beat(["refuse", undefined]),
    anySave,
    beat(["freeze"], { warning: undefined }),
    beat(["deliver", undefined]),
    beat(["wait"], { seconds: 40 }),
    beat(["retry", "change", "type", undefined], { pick: 0 }),
    beat(["thaw", undefined]),
  ),
  // A backlog meets a refusal.
  scene(
    beat(["disconnect"]),
    anySave,
    anySave,
    beat(["reload", "deploy", "freeze", "change", undefined]),
    beat(["refuse"], { status: 422 }),
    beat(["reconnect"]),
    beat(["retry", "change", "remove", "reload", undefined], { pick: 0 }),
    beat(["retry", "revive", "revive"]),
  ),
  // A backlog meets answers that stay unclear.
  scene(
    beat(["disconnect"]),
    anySave,
    anySave,
    beat(["garble", undefined], { times: 6 }),
    beat(["refuse"], { status: 500 }),
    beat(["reconnect"]),
    beat(["outage", "wait"], { seconds: 70 }),
    beat(["change", "refetch", "reload", undefined], { pick: 0 }),
    beat(["retry", "revive"]),
  ),
  // An answer is lost, and the note changes on the server before the write goes again.
  scene(
    beat(["loseAnswer"]),
    beat(["change", "change", "remove"], { pick: 0, field: "title" }),
    beat(["elsewhere"], { pick: 0, does: "body" }),
    beat(["refetch"]),
    beat(["wait", "reload", "deploy", "open"]),
  ),
  // Another device has deleted the note.
  scene(
    beat(["disconnect", undefined]),
    beat(["elsewhere"], { pick: 0, does: "remove" }),
    beat(["remove", "saveTooLate"], { pick: 0 }),
    beat(["reconnect"]),
  ),
);

const parts = often(
  stepOf(actions).map((step) => [step]),
  9,
  scenes,
);
const steps = fc.array(parts, { maxLength: 20, size: "max" }).map((parts) => parts.flat());

export const stories = fc.noBias(fc.record({ setup: setups, steps }));

export type Story = ValueOf<typeof stories>;
export type Setup = Story["setup"];
export type Step = Story["steps"][number];
export type Action<Kind = string> = Extract<Step["action"], { kind: Kind }>;
