import { parseDuration } from '../../api/durations.js';
import { MillraceError } from '../../errors.js';
import { formatBytes } from '../../storage/byte-size.js';
import { Alarm } from '../alarm.js';
import type { Json, Offset } from '../source.js';
import { type Feed, type FeedHost, ONLY, type Portion, type Quiet } from './feed.js';
import {
  checkOffset,
  distance,
  isCount,
  loadOffset,
  type PartitionKey,
  partitionsIn,
  plus,
  storeOffset,
} from './offsets.js';
import { type AnySource, type Range, readRange } from './read-range.js';
import { dealt, growing, type RowBlock, RowBlocks, rowsIn, shares } from './row-blocks.js';

/** `latest` is asked this often while rows keep coming, and ever less often while none do. */
const [QUICKEST_POLL_MS, SLOWEST_POLL_MS] = [5, 100];
/** A `read` that gives its rows at once holds up the thread, and gains nothing from a long range. */
const ROWS_AT_ONCE = 4096;
/** How fast the guess of how many offsets make a row may change. */
const MAX_STRIDE_CHANGE = 8;

interface Partition {
  readonly key: PartitionKey;
  /** Where the next batch starts, how far that has been read, and where the source ends. */
  from: Offset;
  to: Offset;
  latest: Offset;
  blocks: RowBlock[];
  /** Since when every poll has found nothing new. */
  silentSince: number | undefined;
}

/** As they are stored. `tasks` has the rows of each task, since sums of fractions depend on where rows are split. */
type StoredRange = { readonly parts: [key: PartitionKey, from: Json, to: Json][]; readonly tasks: number[] };
type StoredPosition = [key: PartitionKey, offset: Json][];

export class ReplayableFeed implements Feed {
  read = 0;
  end: Feed['end'];
  private readonly partitions = new Map<string, Partition>();
  private readonly held = { rows: 0, bytes: 0 };
  /** Offsets and bytes for each row, as last seen. Ids and times have gaps, and a page's number stands for many rows. */
  private stride = 1;
  private rowBytes = 0;
  /** Whether the last `read` gave its rows without waiting. */
  private isDirect = true;
  private polls = { first: 0, last: 0 };
  private readonly room = new Alarm();
  private readonly poll = new Alarm();
  private readonly stopping = new AbortController();

  constructor(
    private readonly source: AnySource,
    private readonly host: FeedHost,
  ) {}

  get waiting(): boolean {
    return this.held.rows > 0;
  }

  get full(): boolean {
    return this.held.rows >= this.host.limits.rows || this.held.bytes >= this.host.limits.bytes;
  }

  get pours(): boolean {
    return !this.end && (this.lag ?? Infinity) - this.held.rows >= ROWS_AT_ONCE / 4;
  }

  get lag(): number | undefined {
    const unread = [...this.partitions.values()].filter(hasMore);
    if (!unread.every(isCounted)) return undefined;
    return this.held.rows + Math.round(unread.reduce((sum, each) => sum + backlog(each), 0) / this.stride);
  }

  async replay(stored: Json): Promise<Omit<Portion, 'position'>> {
    const { parts, tasks } = stored as StoredRange;
    const { engine } = this.host;
    let logged = 0;
    const ends = tasks.map((rows) => (logged += rows));
    const blocks: RowBlock[] = [];
    for (const [key, from, to] of parts) {
      const earlier = rowsIn(blocks);
      const toEnd = (before: number) => (ends.find((end) => end > earlier + before) ?? Infinity) - earlier - before;
      const gathered = new RowBlocks(String(key), engine.settings.classes, toEnd);
      const range = { key, from: loadOffset(from), to: loadOffset(to) };
      await readRange(
        this.source,
        range,
        gathered,
        this.reading(() => false),
      );
      blocks.push(...gathered.take());
    }
    const rows = rowsIn(blocks);
    if (rows !== logged) {
      const counts = `${logged} rows before the restart, and ${rows} now`;
      this.host.warn('MISSED_ROWS', `The source does not replay a range as it was: the last batch had ${counts}.`);
    }
    return { range: stored, rows, ...dealt(blocks, tasks) };
  }

  start(position: Json | undefined): void {
    // With `advance`, a range may be one page, whose end need not be known.
    if (this.source.read.length === 2 && !this.source.advance) {
      const message =
        "The source's read() takes two arguments, so it cannot give the right rows. Write read(partition, from, to), " +
        'even if there is only one partition.';
      this.host.warn('MISSED_ROWS', message);
    }
    for (const [key, offset] of (position ?? []) as StoredPosition) this.add(key, loadOffset(offset));
    this.pump().catch((error) => this.ended({ error }));
  }

  quiet(): Quiet {
    const { first, last } = this.polls;
    if (this.partitions.size === 0) return [[ONLY, last - first]];
    return Array.from(this.partitions, ([name, { blocks, silentSince = last }]) => [
      name,
      blocks.length > 0 ? 0 : last - silentSince,
    ]);
  }

  take(): Portion | undefined {
    if (!this.waiting) return undefined;
    const { engine, limits } = this.host;
    const all = [...this.partitions.values()];
    const blocks = all.flatMap((partition) => partition.blocks.splice(0));
    const parts = all
      .filter(({ from, to }) => from !== to)
      .map(({ key, from, to }) => [key, storeOffset(from), storeOffset(to)]);
    for (const partition of all) partition.from = partition.to;
    const tasks = shares(blocks, engine.settings.workers, limits.grain);
    const position = all.map(({ key, to }) => [key, storeOffset(to)]);
    this.held.rows = this.held.bytes = 0;
    return { range: { parts, tasks }, position, rows: rowsIn(blocks), ...dealt(blocks, tasks) };
  }

  resume(): void {
    this.room.ring();
  }

  committed(position: Json): unknown {
    return this.source.committed?.(new Map((position as StoredPosition).map(([key, at]) => [key, loadOffset(at)])));
  }

  stop(): void {
    // What it drops has not been taken, so the source has not ended.
    if (this.waiting && this.end === 'ended') this.end = undefined;
    this.held.rows = 0;
    this.stopping.abort();
    this.room.ring();
    this.poll.ring();
  }

  async close(): Promise<void> {
    this.stop();
    await this.source.close?.();
  }

  private get behind(): boolean {
    return [...this.partitions.values()].some(hasMore);
  }

  private async pump(): Promise<void> {
    const { source, host } = this;
    const { signal } = this.stopping;
    const pollEvery = parseDuration(source.pollEvery);
    for (let pause = QUICKEST_POLL_MS; !signal.aborted; ) {
      // First, or rows that came between the two calls would be lost.
      const isLast = await source.ended?.();
      const asked = performance.now();
      await this.refresh(asked);
      const took = performance.now() - asked;
      const before = this.read;
      while (this.behind && !signal.aborted) {
        await (this.full ? this.room.sleep() : this.readMore());
        // A long backlog must not hide new partitions, nor leave the lag out of date.
        if (!isLast && !host.untilCaughtUp && performance.now() - asked > (pollEvery ?? 10 * SLOWEST_POLL_MS)) break;
      }
      if (this.behind || signal.aborted) continue;
      if (isLast || host.untilCaughtUp) return this.ended(isLast ? 'ended' : 'caughtUp');
      pause = this.read > before ? QUICKEST_POLL_MS : Math.min(pause * 1.25, SLOWEST_POLL_MS);
      await this.poll.sleep(Math.max(0, asked + (pollEvery ?? pause + took) - performance.now()));
    }
  }

  private add(key: PartitionKey, at: Offset): Partition {
    const partition = { key, from: at, to: at, latest: at, blocks: [], silentSince: undefined };
    this.partitions.set(String(key), partition);
    return partition;
  }

  private async refresh(asked: number): Promise<void> {
    const { source } = this;
    const found = partitionsIn(await source.latest());
    // All are added at once: a batch that knew only some would move the watermark past the others.
    const starts = await Promise.all(
      found.map(async ([key, latest]) => {
        if (this.partitions.has(String(key))) return undefined;
        if (source.earliest) return checkOffset(await source.earliest(key), 'earliest');
        return isCount(latest) ? plus(0, 0, latest) : '';
      }),
    );
    for (const [index, [key, latest]] of found.entries()) {
      const partition = this.partitions.get(String(key)) ?? this.add(key, starts[index] as Offset);
      partition.latest = latest;
      // `earliest` was asked later, so one that means "from now on" may be ahead.
      if (starts[index] === undefined && isCounted(partition) && backlog(partition) < 0) throw wentBack(partition);
    }
    for (const partition of this.partitions.values())
      partition.silentSince = hasMore(partition) ? undefined : (partition.silentSince ?? asked);
    this.polls = { first: this.polls.first || asked, last: asked };
  }

  /** Reads some of each partition that is behind. */
  private async readMore(): Promise<void> {
    const { host, held } = this;
    const { engine, limits } = host;
    const fitting = Math.ceil((limits.bytes - held.bytes) / this.rowBytes);
    const ranges = await this.plan(Math.min(limits.rows - held.rows, fitting, this.isDirect ? ROWS_AT_ONCE : Infinity));
    const blockRows = (before: number) => growing(limits)(held.rows + before);
    const gathered = ranges.map(({ key }) => new RowBlocks(String(key), engine.settings.classes, blockRows));
    const sum = (field: 'rows' | 'bytes') => gathered.reduce((total, each) => total + each[field], 0);
    const most = Math.max(2 * limits.bytes, engine.settings.memory / 4);
    const how = this.reading(() => sum('bytes') > most);
    this.isDirect = false;
    const reading = Promise.all(ranges.map((range, at) => readRange(this.source, range, gathered[at], how)));
    const direct = engine.platform.nextTurn().then(() => {
      this.isDirect = sum('rows') > 0;
    });
    const [whole] = await Promise.all([reading, direct]);
    if (this.stopping.signal.aborted) return;
    const [rows, bytes] = [sum('rows'), sum('bytes')];
    if (rows > 0) this.rowBytes = bytes / rows;
    const spans = ranges.filter((range) => !this.source.advance && isCount(range.from) && isCount(range.to));
    const span = spans.reduce((total, { from, to }) => total + distance(from, to), 0);
    if (whole.includes(false)) {
      if (span <= spans.length) throw tooLarge(most);
      this.stride = Math.min(this.stride, span / rows) / MAX_STRIDE_CHANGE;
      return;
    }
    if (span > 0) this.stride = Math.min(span / rows, this.stride * MAX_STRIDE_CHANGE);
    for (const [at, { key, to }] of ranges.entries()) {
      const partition = this.partitions.get(String(key)) as Partition;
      partition.to = to;
      partition.blocks.push(...gathered[at].take());
    }
    held.rows += rows;
    held.bytes += bytes;
    this.read += rows;
    if (rows > 0) host.wake();
  }

  /** Shares `rows` by backlog, so that partitions stay abreast in event time, and few windows are open at once. */
  private plan(rows: number): Promise<Range[]> {
    const { source } = this;
    const behind = [...this.partitions.values()].filter(hasMore);
    const counted = behind.filter(isCounted).sort((a, b) => backlog(b) - backlog(a));
    const total = counted.reduce((sum, each) => sum + backlog(each), 0);
    const span = Math.max(1, Math.floor(Math.min(total, rows * this.stride)));
    let left = span;
    const counts = new Map<Partition, number>();
    for (const each of counted) {
      counts.set(each, Math.min(left, backlog(each), Math.ceil((span * backlog(each)) / total)));
      left -= counts.get(each) as number;
    }
    const endOf = async (partition: Partition): Promise<Offset> => {
      const { key, to, latest } = partition;
      if (!source.advance) return counts.has(partition) ? plus(to, counts.get(partition) as number, latest) : latest;
      const end = checkOffset(await source.advance(key, to, latest, Math.ceil(rows / behind.length)), 'advance');
      if (end !== to) return end;
      throw new MillraceError('INVALID_ARGUMENT', `The source's advance() did not move on from '${to}'.`);
    };
    const moving = behind.filter((each) => source.advance || counts.get(each) !== 0);
    return Promise.all(moving.map(async (each) => ({ key: each.key, from: each.to, to: await endOf(each) })));
  }

  private reading(isTooMuch: () => boolean) {
    return { signal: this.stopping.signal, isTooMuch, nextTurn: () => this.host.engine.platform.nextTurn() };
  }

  private ended(how: Feed['end']): void {
    if (!this.stopping.signal.aborted) this.end = how;
    this.host.wake();
  }
}

function isCounted({ to, latest }: Partition): boolean {
  return isCount(to) && isCount(latest);
}

function backlog({ to, latest }: Partition): number {
  return distance(to, latest);
}

function hasMore(partition: Partition): boolean {
  return isCounted(partition) ? backlog(partition) > 0 : partition.to !== partition.latest;
}

function wentBack({ key, to, latest }: Partition): MillraceError {
  return new MillraceError(
    'BAD_INPUT',
    `Partition ${key} of the source ends at ${latest}, but the query has read it up to ${to}. If the source was emptied ` +
      'or replaced, start again with a new checkpoint.',
  );
}

function tooLarge(bytes: number): MillraceError {
  return new MillraceError(
    'LIMIT_EXCEEDED',
    `One range of the source has more than ${formatBytes(bytes)} of rows, and its offsets cannot be divided. Give the ` +
      'source an advance() that takes smaller steps, or raise the memory option.',
  );
}
