import fc from "fast-check";
import { often, oneOf, pick, step, type ValueOf } from "../arbitraries";

const setups = fc
  .record({
    /** How many tabs each device starts with. */
    tabs: fc.tuple(oneOf(1, 1, 2), oneOf(1, 1, 1, 2)),
    /** The server refuses an update that wasn't made on its present version. */
    ifMatch: fc.boolean(),
    /** The server answers a repeated idempotency key from memory. */
    keys: fc.boolean(),
    trims: oneOf(false, false, true),
    /** An update is a PUT of the whole record, or a PATCH of the changes. */
    method: oneOf("PUT", "PATCH"),
    /** The server pushes each change at once to the tabs that are online. Steps push old ones in any case. */
    live: oneOf(false, false, true),
    fromResult: fc.boolean(),
    coalesce: fc.boolean(),
    strategy: oneOf("keep", "rollback"),
    invalidation: oneOf("none", "referenced-queries"),
    /** The class declares `$version`. */
    versioned: oneOf(true, true, false),
    /** The kind of field that `If-Match` is read from. */
    etag: oneOf("plain", "observable"),
    list: oneOf("query", "delta"),
    matches: oneOf(true, true, false),
    /** How the users settle the conflicts that are left at the end. */
    lastAnswer: oneOf("mine", "theirs", "both"),
    /** Extra turns of the event loop for each request to a disk. */
    latency: often(fc.constant(0), 5, fc.constant(2)),
  })
  // Only `fromResult` can tell a client what the server made of a value.
  .map((setup) => ({ ...setup, fromResult: setup.fromResult || setup.trims }));

/** Most steps go to one note, so that the devices meet there. The others stay as they are, for a gap to show in. */
const note = often(fc.constant(0), 4, pick);
const typing = {
  note,
  field: oneOf("body", "body", "title", "tags"),
  does: oneOf("add", "add", "add", "replace", "remove"),
  at: pick,
  /** It ends in a space, which a server may trim. */
  padded: oneOf(false, false, true),
};
const request = oneOf("write", "latest", "list");

const kinds = [
  step(24, "change", typing),
  step(8, "edit", typing),
  step(5, "save", { note }),
  step(1, "reset", { note }),
  step(3, "create", {}),
  step(2, "remove", { note: pick }),
  step(8, "answer", { pick, with: oneOf("mine", "theirs", "both") }),
  step(3, "retry", { pick }),
  step(4, "discard", { pick }),
  step(8, "refetch", {}),
  step(5, "reload", {}),
  step(2, "open", {}),
  step(4, "crash", {
    after: fc.nat(4),
    at: oneOf(undefined, "begin", "commit", "committed", "request", "response"),
  }),
  step(4, "disconnect", { silently: oneOf(false, false, true) }),
  step(6, "reconnect", {}),
  step(3, "loseAnswer", { of: oneOf("write", "write", "latest", "list") }),
  step(5, "delay", { of: request, part: oneOf("answer", "request") }),
  step(7, "deliver", { pick }),
  step(2, "outage", { of: request, after: fc.nat(1) }),
  step(2, "refuse", { status: oneOf(409, 412, 422, 422), times: oneOf(1, 1, 1, 6) }),
  step(8, "push", { pick: often(fc.nat(2), 2, pick), count: oneOf(1, 1, 3) }),
  step(3, "lag", { of: oneOf("latest", "list"), changes: oneOf(1, 2, 4) }),
  step(3, "expireCursors", {}),
  step(6, "loseCache", { by: oneOf("expiry", "buster", "removeQueries", "setQueryData"), pick }),
  step(1, "fillDisk", { room: oneOf(0, 300, 1000) }),
  step(1, "catchUp", { with: oneOf("mine", "theirs", "both") }),
  step(4, "wait", { seconds: oneOf(2, 2, 40) }),
];
const actions = fc.oneof(...kinds.map(({ weight, arbitrary }) => ({ weight, arbitrary })));
type AnyAction = ValueOf<typeof actions>;

const stepOf = (action: fc.Arbitrary<AnyAction>, device: fc.Arbitrary<number>, calm: number) =>
  fc.record({
    action,
    device,
    /** Which of the device's tabs acts. With none, it is the one that acted or opened last. */
    tab: often(fc.constant(undefined), calm, fc.nat(1)),
    /** Until the next step: everything comes to rest, or the event loop turns so often. */
    then: often(fc.constant("rest" as const), calm, fc.nat(40)),
  });

/** Makes a device's steps in a scene: one of these kinds, with some fields fixed. `undefined` makes no step. */
const beatsOf =
  (device: number) =>
  (names: (AnyAction["kind"] | undefined)[], fixed = {}) => {
    const ofKind = (name: string) => kinds.find(({ kind }) => kind === name)!.arbitrary as fc.Arbitrary<AnyAction>;
    const action = (name: string) => ofKind(name).map((action) => ({ ...action, note: 0, ...fixed }));
    const one = (name: string) => stepOf(action(name), fc.constant(device), 7).map((step) => [step]);
    const drawn = fc.oneof(...names.map((name) => (name ? one(name) : fc.constant([]))));
    // A failing story is shortened by leaving the step out.
    return fc.oneof(
      { withCrossShrink: true },
      { arbitrary: fc.constant([]), weight: 0 },
      { arbitrary: drawn, weight: 1 },
    );
  };
const [one, other] = [beatsOf(0), beatsOf(1)];

/** Either device may take either part. Most scenes begin with no faults or conflicts in their way. */
const scene = (...beats: ReturnType<typeof one>[]) =>
  fc
    .tuple(fc.nat(1), fc.tuple(one(["catchUp", "catchUp", undefined]), ...beats))
    .map(([swap, steps]) => steps.flat().map((step) => ({ ...step, device: step.device ^ swap })));

const [body, tags] = [{ field: "body" }, { field: "tags" }];

/** The answer to a merged request is lost. */
const lostMerge = (field: object) =>
  scene(
    other(["change"], field),
    one(["loseAnswer", "loseAnswer", "crash"], { of: "write", at: "response", after: 1 }),
    one(["change"], field),
    other(["change", "refetch", undefined], field),
    other(["change", undefined], field),
    one(["reload", "change", "retry", "lag", undefined], { ...field, of: "latest" }),
    one(["wait"]),
  );

/** A request arrives after its sender has died and the next has looked at the server. */
const lateRequest = (field: object) =>
  scene(
    other(["change", undefined], field),
    one(["delay"], { of: "write", part: "request" }),
    one(["change"], field),
    one(["delay"], { of: "latest", part: "answer" }),
    one(["reload"]),
    one(["deliver"], { pick: 1 }),
    other(["refetch", undefined]),
    other(["change", undefined], field),
    one(["deliver"]),
  );

/** Steps that reach a hard place only together, which chance alone would seldom line up. */
const scenes = fc.oneof(
  // The user types on while a merge is out.
  scene(
    other(["change"], body),
    one(["delay"], { of: "write" }),
    one(["change"], body),
    one(["edit", "change"], body),
    other(["change", undefined]),
    one(["edit", "refetch", "push", "reload", undefined]),
    one(["deliver"]),
    one(["save", "change"]),
  ),
  lostMerge(body),
  lostMerge(tags),
  fc.oneof(lateRequest(body), lateRequest(tags)),
  // A conflict is met in one tab, and answered in another or after a reload.
  scene(
    one(["disconnect"]),
    one(["change"], { field: "title" }),
    one(["change", "edit", undefined]),
    other(["change"], { field: "title" }),
    one(["reconnect"]),
    one(["change", "retry", "edit", "crash", undefined]),
    one(["reload", "open"]),
    other(["change", undefined]),
    one(["answer", "answer", "answer", "discard"]),
  ),
  // The other device's change comes in while the user types.
  scene(one(["edit"]), other(["change"]), one(["refetch", "push"]), one(["edit", undefined]), one(["save"])),
  // The other device writes between the fetch and the send.
  scene(
    one(["delay"], { of: "latest", part: "answer" }),
    one(["change"]),
    other(["change"]),
    one(["push", "refetch", "change", undefined]),
    one(["deliver"]),
  ),
  // A backlog meets the other device's work.
  scene(
    one(["disconnect"]),
    one(["change"]),
    one(["change"]),
    other(["change"]),
    other(["change", "remove", undefined]),
    one(["change", "reload", "refuse", "loseAnswer"]),
    one(["reconnect"]),
    one(["answer", "retry", "wait"]),
  ),
  // A write is refused, with others built on it.
  scene(
    other(["change", undefined], body),
    one(["disconnect", "delay"], { of: "write" }),
    one(["refuse"], { status: 422 }),
    one(["change"], body),
    one(["change", "edit"], body),
    one(["reconnect"]),
    one(["deliver"]),
    other(["change", undefined], body),
    one(["retry", "discard", "change", "reload"], body),
  ),
  // A note is deleted while the other device works on it.
  scene(
    one(["disconnect", "delay", undefined]),
    one(["edit", "change", undefined]),
    other(["remove"]),
    one(["push", "push", "refetch"], { pick: 0 }),
    one(["save", "push", "reload", "lag"]),
    one(["reconnect"]),
    one(["answer", "refetch", "reset"]),
  ),
  // A write's answer is overtaken by the news of that write, or of a later one.
  scene(
    one(["delay", "delay", "loseAnswer"], { of: "write", part: "answer" }),
    one(["change", "change", "create", "remove"], body),
    other(["refetch"]),
    other(["change", "change", "remove", undefined], body),
    one(["refetch", "push"], { pick: 0 }),
    one(["edit", "change", undefined], body),
    one(["deliver"]),
  ),
  // Old news comes after new.
  scene(
    other(["change"]),
    one(["change", "refetch", "push"], { pick: 0 }),
    one(["reload", "open", undefined]),
    one(["lag"]),
    one(["refetch", "push"]),
    one(["change", undefined]),
  ),
  // A sync of several pages is cut short.
  scene(
    other(["change", "create", "remove"], { note: 1 }),
    other(["change", "create"], { note: 2 }),
    other(["change"]),
    one(["expireCursors", "loseCache", "loseCache", "fillDisk", undefined]),
    one(["crash", "crash", "outage"], { of: "list", after: 1, at: "response" }),
    one(["refetch"]),
    one(["reload", "open"]),
  ),
  // A page of changes meets a disk that is full, or a tab that dies as it stores the page.
  scene(
    other(["change", "create", "remove"], { note: 1 }),
    other(["change", "create", undefined], { note: 2 }),
    one(["fillDisk", "crash"], { at: "committed", after: 0 }),
    one(["refetch"]),
    one(["loseCache", undefined]),
    one(["reload"]),
    one(["refetch"]),
  ),
);

const parts = often(
  stepOf(actions, fc.nat(1), 3).map((step) => [step]),
  2,
  scenes,
);
const steps = fc.array(parts, { maxLength: 8, size: "max" }).map((parts) => parts.flat());

export const stories = fc.noBias(fc.record({ setup: setups, steps }));

export type Story = ValueOf<typeof stories>;
export type Setup = Story["setup"];
export type Step = Story["steps"][number];
export type Action<Kind = string> = Extract<Step["action"], { kind: Kind }>;
