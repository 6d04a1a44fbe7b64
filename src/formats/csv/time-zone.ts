const DAY = 86_400_000;
const MAX_KEPT_DAYS = 100_000;
/** `Intl` refuses what a `Date` cannot hold, and is asked about the days on either side. */
const MAX_TIME = 8.64e15 - 3 * DAY;

/** Turns what a zone's clocks showed, as milliseconds read as if they were UTC, into the instant. */
export type FromLocal = (local: number) => number;

/** The offsets around one day. Clocks show `before` until the local time `until`. */
interface Offsets {
  readonly before: number;
  readonly after: number;
  readonly until: number;
}

const zones = new Map<string, FromLocal>();

/**
 * For an IANA zone. As in Temporal and java.time, a time that the clocks showed twice is the first, and one that they
 * skipped is moved on by the length of the gap.
 */
export function fromLocalIn(timeZone: string): FromLocal {
  let convert = zones.get(timeZone);
  if (!convert) {
    convert = converter(new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }));
    zones.set(timeZone, convert);
  }
  return convert;
}

/** Asking `Intl` takes microseconds, so each day is asked about once. */
function converter(format: Intl.DateTimeFormat): FromLocal {
  const days = new Map<number, Offsets>();
  return (local) => {
    if (!(Math.abs(local) < MAX_TIME)) return local;
    const day = Math.floor(local / DAY);
    let offsets = days.get(day);
    if (!offsets) {
      if (days.size === MAX_KEPT_DAYS) days.clear();
      offsets = offsetsAround(day, format);
      days.set(day, offsets);
    }
    return local - (local < offsets.until ? offsets.before : offsets.after);
  };
}

function offsetsAround(day: number, format: Intl.DateTimeFormat): Offsets {
  let [early, late] = [(day - 1) * DAY, (day + 2) * DAY];
  const [before, after] = [offsetAt(early, format), offsetAt(late, format)];
  while (before !== after && late - early > 1) {
    const middle = Math.floor((early + late) / 2);
    if (offsetAt(middle, format) === before) early = middle;
    else late = middle;
  }
  return { before, after, until: late + Math.max(before, after) };
}

function offsetAt(time: number, format: Intl.DateTimeFormat): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(format.format(time)) ?? [];
  return (sign === '+' ? 1000 : -1000) * (+hours * 3600 + +minutes * 60 + +seconds);
}
