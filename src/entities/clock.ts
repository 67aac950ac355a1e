/** More ticks than a tab makes in the time that news from another tab takes to arrive. */
const LEAP = 2 ** 20;
/** Pushes may come by the hundred each second, for years, and stamps must stay below 2 ** 51. */
export const SHORT_LEAP = 2 ** 16;

/** Orders what is known about the server. It counts events, so no jump of the wall clock can reorder them. */
export class Clock {
  now = 0;
  /** When a write last settled or a push came, in any tab. */
  lastOutcome = 0;
  /** When this tab last heard of a stamp from the disk or from another tab. */
  lastHeard = 0;

  tick(): number {
    return ++this.now;
  }

  /** The stamp of an outcome: later than any fetch begun by a tab that had not heard of it. */
  leap(length = LEAP): number {
    return (this.lastOutcome = this.now += length);
  }

  witnessOutcome(stamp: number): void {
    this.witness(stamp);
    if (stamp > this.lastOutcome) this.lastOutcome = stamp;
  }

  witness(stamp: number): void {
    if (stamp > this.now) this.now = stamp;
    this.lastHeard = this.now;
  }
}
