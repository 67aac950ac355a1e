import type { Id, Round, ShownEntity, ShownList, Sight } from "./events";
import { mayPass } from "./requests";
import { ANY_TAB, changesTo, demand, isFailed, same, sorted, type State, text, type Write } from "./state";

/**
 * Demands that a tab shows server values, then writes, then its own unsaved edits. Where the model allowed more than
 * one server value, it keeps the one that it sees, so that other tabs and later page loads have to show that one.
 */
export function checkSight(state: State, round: Round, sight: Sight) {
  checkOutbox(state, round, sight);
  for (const list of sight.lists) {
    const ids = list.entities.map(({ id }) => id);
    demand(new Set(ids).size === ids.length, () => `${sight.tab} lists an entity twice: ${text(ids)}.`);
    if (list.holds === "all") checkTable(state, round, sight.tab, list);
    else checkPart(state, sight, list);
    for (const entity of list.entities) checkEntity(state, round, sight.tab, entity);
  }
}

/** Writes that had no storage take their places when it returns: behind the stored ones, each tab's in order. */
export function adoptOrder(state: State, round: Round, { outbox }: Sight) {
  const place = ({ name }: Write) => outbox.findIndex(({ write }) => write === name);
  const isAllowed = state.writes.every((write, index) =>
    state.writes.slice(0, index).every((other) => place(other) < place(write) || mayPass(write, other, round)),
  );
  if (isAllowed) state.reorder(state.writes.toSorted((a, b) => place(a) - place(b)));
}

function checkOutbox(state: State, round: Round, { tab, outbox, rejected }: Sight) {
  const describe = (name: string, failed: boolean, parts: [Id, object][]) =>
    `${name}${failed ? " (failed)" : ""} ${parts.map(([id, changes]) => `${text(id)} ${sorted(changes)}`)}`;
  const shown = outbox.map(({ write, failed, changes }) => describe(write, failed, changes));
  const expected = state.writes.map((write) => describe(write.name, isFailed(write), write.whole ? [] : write.parts));
  demand(same(shown, expected), () => `${tab}'s outbox is\n  ${shown.join("; ")}\nand not\n  ${expected.join("; ")}`);
  for (const { write, key } of outbox) {
    const { keys, mayChangeId } = state.write(write)!;
    demand(mayChangeId || keys.includes(key), () => `${tab} has ${write} under another id.`);
  }
  for (const name of rejected) {
    const ending = state.ended.get(name);
    demand(ending?.how === "rolled back" && ending.isRejected !== false, () => `${tab} lists ${name} as rejected.`);
  }
  for (const [name, { isRejected, round: when }] of state.ended) {
    const mayHaveExpired = round.lossy && when < round.number;
    demand(!isRejected || mayHaveExpired || rejected.includes(name), () => `${tab} doesn't list ${name} as rejected.`);
  }
}

function checkTable(state: State, round: Round, tab: string, { table, hasData, entities }: ShownList) {
  demand(hasData || round.lossy || !state.storedLists.includes(table), () => `${tab} has lost its list of ${table}.`);
  const known = [...state.known].flatMap(([id, known]) => (known.table === table ? [id] : []));
  for (const id of new Set([...known, ...entities.map(({ id }) => id)])) {
    const isShown = entities.some((entity) => entity.id === id);
    const isCreating = state.writesOf(id).some(({ input }) => input);
    if (!hasData && !isShown && !isCreating) continue;
    demand(state.listed(id).includes(isShown), () => `${tab} ${isShown ? "lists" : "doesn't list"} ${text(id)}.`);
    if (!state.writesOf(id).some(({ input, mutation }) => input || mutation === "remove")) {
      pin(state, round, id, "listed", isShown);
    }
  }
}

/** The server decides who is in a folder, except for notes that have writes: there `matches` does. */
function checkPart(state: State, { tab, lists }: Sight, { holds, folderId, entities }: ShownList) {
  for (const { id } of entities) {
    // A rejected create is retried behind the entity's failed delete.
    const last = state.writesOf(id).findLast(({ input, mutation }) => input || mutation === "remove");
    const isDeleted = last ? !last.input : state.about(id).isDeleted;
    demand(!isDeleted, () => `${tab} shows the deleted ${text(id)} in its ${holds}.`);
  }
  if (holds === "pages") {
    const created = state.writes.flatMap(({ table, input, parts }) => (input && table === "notes" ? parts[0][0] : []));
    const missing = created.find((id) => state.listed(id)[0] && !entities.some((entity) => entity.id === id));
    return demand(missing === undefined, () => `${tab} doesn't show the new ${text(missing)} in its pages.`);
  }
  for (const { id, values } of lists.flatMap((list) => (list.table === "notes" ? list.entities : []))) {
    const isShown = entities.some((entity) => entity.id === id);
    demand(!state.writesOf(id).length || isShown === (values.folderId === folderId), () => {
      return `${tab} ${isShown ? "shows" : "doesn't show"} ${text(id)} in the folder ${text(folderId)}.`;
    });
  }
}

function checkEntity(state: State, round: Round, tab: string, { id, values, ...flags }: ShownEntity) {
  const expect = (what: string, shown: unknown, allowed: unknown[]) =>
    demand(
      allowed.some((value) => same(value, shown)),
      () => `${tab} shows ${text(shown)} as the ${what} of ${text(id)}, not ${allowed.map(text).join(" or ")}.`,
    );
  const writes = state.writesOf(id);
  const edits = state.editsOf(tab, id);
  const isCreating = writes.some(({ input }) => input);
  for (const field in values) {
    expect(field, values[field], state.values(tab, id, field));
    const isCovered = isCreating || field in edits || writes.some((write) => field in changesTo(write, id)!);
    if (!isCovered) pin(state, round, id, field, values[field]);
  }

  const hasEdits = Object.keys(edits).length > 0;
  const hasChanges = writes.some((write) => Object.keys(changesTo(write, id)!).length > 0);
  expect("hasUnsavedChanges", flags.hasUnsavedChanges, [hasEdits]);
  expect("isDirty", flags.isDirty, [hasEdits || hasChanges, ...(isCreating ? [true] : [])]);
  if (writes.length) return expect("state", flags.state, [writes.every(isFailed) ? "failed" : "pending"]);
  const rolledBack = [...state.about(id).rolledBack, ...(round.lossy ? [false] : [])];
  expect("state", flags.state, [...new Set(rolledBack.map((failed) => (failed ? "failed" : "confirmed")))]);
  // One tab may have let go of a refused create before a fetch brought it back, and another not.
  if (mustTabsAgree(state, round, id) && !state.about(id).isUncreated)
    state.learn(id, { rolledBack: [flags.state === "failed"] });
}

function mustTabsAgree(state: State, round: Round, id: Id) {
  return !round.lossy && !(state.about(id).isKnownApart && !state.listed(id).includes(true));
}

function pin(state: State, round: Round, id: Id, field: string, shown: unknown) {
  const { told } = state.about(id);
  if (!mustTabsAgree(state, round, id) || told[field].length === 1) return;
  state.learn(id, { told: { ...told, [field]: told[field].filter(({ value }) => same(value, shown)) } });
}

/**
 * Demands that each outcome ran its callbacks once, in the right tab. Only a crash may keep them from running.
 * Those that a frozen tab may owe stay in `state.outcomes` until it wakes.
 */
export function checkCallbacks(state: State, round: Round, sights: Sight[], isCertain: boolean) {
  const { callbacks, deaths } = round;
  const { outcomes } = state;
  const isAsleep = (tab: string) => tab !== ANY_TAB && !deaths.has(tab) && !sights.some((sight) => sight.tab === tab);
  const left = [...callbacks];
  state.outcomes = [];
  // A call that fits two outcomes of one write goes first to the one that no sleeping tab could still run.
  const mayComeLater = ({ watchers }: (typeof outcomes)[number]) => Number(watchers.some(isAsleep));
  for (const outcome of outcomes.toSorted((a, b) => mayComeLater(a) - mayComeLater(b))) {
    const { write, failed, watchers } = outcome;
    const index = left.findIndex(
      (call) =>
        call.write === write && call.failed === failed && (watchers.includes(call.tab) || watchers.includes(ANY_TAB)),
    );
    if (index >= 0) left.splice(index, 1);
    else if (watchers.some(isAsleep)) {
      const doubts = isCertain ? {} : { mayRepeat: true, isOptional: true };
      // They may have been due in a tab that has died, and not in the sleeper.
      const mayHaveRun = callbacks.some((call) => call.write === write && watchers.includes(call.tab));
      const isOptional = outcome.isOptional || mayHaveRun || watchers.some((tab) => deaths.has(tab));
      state.outcomes.push({ ...outcome, isOptional, ...doubts, watchers: watchers.filter(isAsleep) });
    } else {
      const isExcused =
        !isCertain ||
        (watchers.includes(ANY_TAB) && deaths.size > 0) ||
        outcome.isOptional ||
        watchers.some((tab) => deaths.has(tab) || round.overslept.has(tab));
      demand(isExcused, () => `${write}'s callbacks didn't run in ${watchers[0]}.`);
    }
  }
  const mayRepeat = (name: string) =>
    round.answeredAway.has(name) || outcomes.some((outcome) => outcome.write === name && outcome.mayRepeat);
  const extra = left.find(({ write }) => !mayRepeat(write));
  demand(!isCertain || !extra, () => `${extra!.tab} ran callbacks of ${extra!.write} that were not due there.`);
}

/** Demands that every frame on the way showed what the model did at some point of the round: nothing flickers. */
export function checkFrames(states: State[], { events, number, lackedRoom }: Round, { tab, earlier }: Sight) {
  const last = states.at(-1)!;
  const latestFirst = states.toReversed();
  const idsOf = (id: Id) => [id, ...[...last.realIds].flatMap(([old, real]) => (real === id ? [old] : []))];
  const ever = (id: Id, holds: (state: State, id: Id) => boolean) =>
    latestFirst.some((state) => idsOf(last.real(id)).some((id) => holds(state, id)));
  // A fetch that beats the news of a create's id shows a second row, with the server's values.
  const newIds = [...last.realIds].flatMap(([old, real]) => (states[0].realIds.has(old) ? [] : [real]));
  const fetched = events.flatMap((event) => (event.type === "fetched" && event.tab === tab ? event.rows : []));
  const maySeeSecondRow = (id: Id) => newIds.includes(id) && fetched.some((row) => row.id === id);
  // Its own fetch may also beat the news of another tab's save. So may that tab's fetch, while the save waits for room.
  const mayComeFirst = lackedRoom ? events.flatMap((event) => (event.type === "fetched" ? event.rows : [])) : fetched;
  const hasHeardOf = ({ round, origins }: Write) => round < number || origins[0] === tab;
  const unaware = (state: State) => Object.assign(state.copy(), { writes: state.writes.filter(hasHeardOf) });
  const allowed = (state: State, id: Id, field: string) => [
    ...state.values(tab, id, field),
    ...(mayComeFirst.some((row) => row.id === id) && !state.writes.every(hasHeardOf)
      ? unaware(state).values(tab, id, field)
      : []),
    ...(newIds.includes(id) ? (state.about(id).told[field] ?? []).map(({ value }) => value) : []),
  ];

  for (const { table, holds, hasData, entities } of earlier) {
    for (const { id, values } of entities) {
      for (const [field, shown] of Object.entries(values)) {
        const fits = (value: any) =>
          field === "folderId" ? last.real(value) === last.real(shown) : same(value, shown);
        demand(
          ever(id, (state, id) => allowed(state, id, field).some(fits)),
          () => `${tab} flickered: it showed ${text(shown)} as the ${field} of ${text(id)}.`,
        );
      }
    }
    if (holds !== "all" || !hasData) continue;
    for (const [id, known] of last.known) {
      if (known.table !== table) continue;
      const isShown = entities.some((entity) => last.real(entity.id) === id);
      // The second row shows even while a delete hides the first.
      if (isShown && maySeeSecondRow(id)) continue;
      const fits = (state: State) => {
        const views = idsOf(id).map((id) => state.listed(id).includes(isShown));
        return isShown ? views.includes(true) : !views.includes(false);
      };
      demand(latestFirst.some(fits), () => `${tab} flickered: it ${isShown ? "listed" : "dropped"} ${text(id)}.`);
    }
  }
}
