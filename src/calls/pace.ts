import type { CallAttempt, Policy } from './policy.js';
import { callsPerGrant, Schedule } from './schedule.js';
import type { Waits } from './waits.js';

/** The rest of a grant lapses after this long, or a task that was held up would spend it on top of others'. */
const GRANT_LIFE_MS = 50;

const ownSchedules = new WeakMap<CallAttempt, Map<number, Schedule>>();

/** Holds one operator's calls to its rate limit. */
export class Pace {
  private readonly perSecond: number;
  private readonly book: () => Promise<unknown> | number;
  private queue: Promise<void> = Promise.resolve();
  private queued = 0;
  private granted = 0;
  private lapses = 0;

  constructor(
    { id, perSecond, slots }: NonNullable<Policy['rate']>,
    attempt: CallAttempt,
    private readonly waits: Waits,
  ) {
    const { consult } = attempt.host;
    // A task that cannot ask the driver keeps to its slot's share.
    this.perSecond = consult ? perSecond : perSecond / slots;
    this.book = () =>
      consult ? consult(id, perSecond) : ownSchedule(attempt, id, this.perSecond).book(this.perSecond);
  }

  /** Undefined if a call may start now. Calls start in the order in which they asked. */
  turn(): Promise<void> | undefined {
    if (this.queued === 0 && this.spend()) return undefined;
    this.queued++;
    this.queue = this.queue.then(async () => {
      if (!this.spend()) {
        await this.waits.sleep((await this.book()) as number);
        this.granted = callsPerGrant(this.perSecond) - 1;
        this.lapses = performance.now() + GRANT_LIFE_MS;
      }
      this.queued--;
    });
    return this.queue;
  }

  private spend(): boolean {
    if (this.granted === 0 || performance.now() > this.lapses) return false;
    this.granted--;
    return true;
  }
}

function ownSchedule(attempt: CallAttempt, id: number, perSecond: number): Schedule {
  const schedules = ownSchedules.get(attempt) ?? new Map<number, Schedule>();
  if (!schedules.has(id)) {
    const schedule = new Schedule();
    // The slot's last task may have made a call just now.
    schedule.book(perSecond);
    ownSchedules.set(attempt, schedules.set(id, schedule));
  }
  return schedules.get(id) as Schedule;
}
