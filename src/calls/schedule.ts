/** Calls are granted for this long at a time, so that a high rate does not take a message for each. */
const GRANT_MS = 5;

export function callsPerGrant(perSecond: number): number {
  return Math.max(1, Math.floor((perSecond * GRANT_MS) / 1000));
}

/** Spaces grants evenly. Time in which nobody asked is not saved up, so no burst follows a lull. */
export class Schedule {
  private next = 0;

  /** Books the next grant, and gives the milliseconds until it. */
  book(perSecond: number): number {
    const now = performance.now();
    const at = Math.max(now, this.next);
    this.next = at + (callsPerGrant(perSecond) * 1000) / perSecond;
    return at - now;
  }
}
