import { clear, discard, edit, reset, retry, revive, save } from "./decisions";
import type { Event, Round, Sight } from "./events";
import { adoptOrder, checkCallbacks, checkFrames, checkSight } from "./expectations";
import { answered, type Moment, type Rules } from "./outcomes";
import { noteSurroundings, sent } from "./requests";
import { fetched, froze, woke } from "./server-values";
import { ANY_TAB, type State, text, Violation } from "./state";
import { unsentEnding } from "./unsent";
import { noteStandstill, noteTrouble } from "./waiting";

const HANDLERS = { edit, save, reset, retry, revive, discard, clear, froze, woke, sent, answered, fetched };
/** Bounds the search for an explanation where there is none. Running out counts as a violation. */
const MAX_TRIES = 30_000;

const isArrival = ({ type }: Event) => type === "answered" || type === "fetched";
const isTraffic = (event: Event) => event.type === "sent" || isArrival(event);
const endsWrites = (event: Event) =>
  event.type === "discard" || event.type === "reset" || (event.type === "save" && event.replaced.length > 0);

/**
 * Finds a course of events that leads from `start` to what the tabs show, and returns the state that it ends in.
 * Two things can't be seen from outside, so each possibility is tried: in which order the doings of different tabs
 * took effect, and how many of a dead tab's last doings were stored. Throws if no course fits.
 */
export function explain(start: State, rules: Rules, round: Round, sights: Sight[]): State {
  const tabs = [...new Set(round.events.map(({ tab }) => tab))];
  const actors = new Set(
    round.events.flatMap(({ type, tab }) => (["fetched", "froze", "woke"].includes(type) ? [] : tab)),
  );
  const isRace = actors.size > 1;
  const tried = new Set<string>();
  /** What was wrong with the courses that got furthest. */
  const complaints = new Set<string>();
  let fewestLeft = Infinity;

  function attempt<T>(left: number, step: () => T) {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      if (left < fewestLeft) complaints.clear();
      if (left <= fewestLeft) complaints.add(error.message);
      fewestLeft = Math.min(fewestLeft, left);
    }
  }

  /** One state for each way in which the choices that `change` asks for can fall. */
  function statesAfter(before: State, tab: string, left: number, change: (moment: Moment) => void) {
    const states: State[] = [];
    const courses: boolean[][] = [[]];
    for (const choices of courses) {
      let asked = 0;
      const either = () => {
        if (asked === choices.length) courses.push([...choices, false]);
        return (choices[asked++] ??= true);
      };
      attempt(left, () => {
        const state = before.copy();
        change({ state, rules, round, tab, isRace, either });
        for (const write of state.turns(rules.concurrency)) {
          write.hadTurn = true;
          noteSurroundings(state, rules, write);
        }
        noteTrouble(state, round);
        states.push(state);
      });
    }
    return states;
  }

  function statesAfterUnsent(state: State, left: number) {
    const now = { state, rules, round, tab: ANY_TAB, isRace, either: () => true };
    return state.writes.flatMap((write) => {
      const ending = write.hadTurn && unsentEnding(now, write);
      return ending
        ? statesAfter(state, ANY_TAB, left, (moment) => ending(moment, moment.state.write(write.name)!))
        : [];
    });
  }

  function check(states: State[]) {
    const state = states.at(-1)!.copy();
    if (round.unshared) adoptOrder(state, round, sights[0]);
    for (const sight of sights) checkSight(state, round, sight);
    // In a race each tab passes through states of its own, which no single course has.
    if (!isRace || round.events.every(isTraffic)) {
      for (const sight of sights) if (!round.woken.has(sight.tab)) checkFrames(states, round, sight);
    }
    const isCertain = !round.unshared && !(isRace && round.events.some(endsWrites));
    checkCallbacks(state, round, sights, isCertain);
    if (!round.unshared) noteStandstill(state, rules.concurrency);
    return state;
  }

  function search(states: State[], events: Event[], mayReorder: boolean): State | undefined {
    for (const state of statesAfterUnsent(states.at(-1)!, events.length)) {
      const found = search([...states, state], events, mayReorder);
      if (found) return found;
    }
    if (!events.length) return attempt(0, () => check(states));
    if (complaints.size) {
      const { writes, edits, known, ended } = states.at(-1)!;
      const endings = [...ended].filter(([, ending]) => ending.round === round.number);
      // Two courses that meet are still not the same to `checkFrames`, if one has had an entity listed on the way.
      const wereListed = [...known.keys()].filter((id) => states.some((state) => state.listed(id).includes(true)));
      const position = text([events.map(({ time }) => time), writes, edits, [...known], endings, wereListed]);
      if (tried.has(position) || tried.size > MAX_TRIES) return undefined;
      tried.add(position);
    }
    const firsts = tabs.flatMap((tab) => nextOf(events.filter((event) => event.tab === tab)));
    for (const event of mayReorder ? firsts.sort((a, b) => a.time - b.time) : [events[0]]) {
      if (events.some((other) => other.time < event.time && mustPrecede(other, event, round))) continue;
      const rest = events.filter((other) => other !== event);
      for (const state of statesAfter(states.at(-1)!, event.tab, rest.length, (moment) =>
        HANDLERS[event.type](moment, event as never),
      )) {
        const found = search([...states, state], rest, mayReorder);
        if (found) return found;
      }
    }
    for (const event of firsts.filter(({ mayBeMissed }) => mayBeMissed)) {
      const rest = events.filter((other) => other !== event);
      const found = search(states, rest, mayReorder);
      if (found) return found;
    }
    for (const event of firsts.filter((event) => mayBeLost(event, round))) {
      const rest = events.filter((other) => other.tab !== event.tab || !mayBeLost(other, round));
      const found = search(states, rest, mayReorder);
      if (found) return found;
    }
  }

  for (const mayReorder of [false, true]) {
    tried.clear();
    const state = search([start], round.events, mayReorder);
    if (state) return state;
  }
  if (tried.size > MAX_TRIES) throw new Violation(`None of ${MAX_TRIES} courses fits: ${[...complaints][0]}`);
  throw new Violation([...complaints].slice(0, 3).join("\nOr, in another course of events: "));
}

/** A tab's events take effect in order, except that it may need a moment for its answers, in which its user acts. */
function nextOf([first, ...rest]: Event[]) {
  const second = first?.type === "answered" ? rest.find((event) => !isArrival(event)) : undefined;
  const beside = rest.slice(0, second && rest.indexOf(second)).filter((event) => areSideBySide(first, event));
  return [first, second && !isTraffic(second) ? second : undefined, ...beside].filter((event) => event !== undefined);
}

/** Two answers that reach a tab at one moment. One may need longer, since its outcome depends on which tabs are open. */
function areSideBySide(one: Event, other: Event) {
  if (one.type !== "answered" || other.type !== "answered") return false;
  return one.tab === other.tab && one.write !== other.write && one.clock.now === other.clock.now;
}

/** The network's order is a fact. So is that of two saves, if the first was stored before the second was made. */
function mustPrecede(earlier: Event, later: Event, { deaths }: Round) {
  if (isTraffic(earlier) && isTraffic(later)) return !areSideBySide(earlier, later);
  if (earlier.unseenBy?.includes(later.tab)) return false;
  const storedAt = earlier.storedAt ?? deaths.get(earlier.tab) ?? Infinity;
  return earlier.type === "save" && later.type === "save" && storedAt < later.time;
}

/** A crash may take along what no `flush()` has covered, but not what the tab stored in order to send it. */
function mayBeLost(event: Event, { deaths }: Round) {
  if (!deaths.has(event.tab) || ["fetched", "woke"].includes(event.type)) return false;
  return event.type === "sent" ? event.unstored : event.storedAt === undefined;
}
