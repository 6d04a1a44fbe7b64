import { agg } from 'millrace';
import { stream, tumbling } from 'millrace/stream';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { rejection, sleep, suiteContext } from '../support/contexts.js';
import { all, brief, gathering, scripted, thenQuiet } from './scripted.js';

const warnings = [];
const ctx = suiteContext({ advice: false, warnings: (warning) => warnings.push(warning) });
const warned = () => warnings.splice(0).map(({ code, message }) => `${code}: ${message}`);
const advised = (name) => ctx.advice().filter(({ rule }) => rule === name);
const timed = (source, options?) => stream(ctx, source, { time: (at) => at, ...options });
const counted = (times, options?) => times.window(tumbling('1m'), { n: agg.count() }, options);
const total = (windows) => windows.reduce((sum, { n }) => sum + n, 0);
const START = Date.UTC(2018, 0, 31);

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  expect(warned()).toEqual([]);
});

test('times in seconds or microseconds are warned of, but not made-up ones', async () => {
  await all(counted(timed([START / 1000])));
  expect(warned()).toEqual([expect.stringMatching(/^DOUBTFUL_INPUT.*2018-01-31.*multiply it by 1000/)]);
  await all(counted(timed([START * 1000])));
  expect(warned()).toEqual([expect.stringMatching(/^FUTURE_TIME.*divide them by 1000/)]);
  await all(counted(timed(scripted([[0, START / 1000], [START / 1000]]))));
});

test('an array that is no pair is refused, rather than cut to one', async () => {
  const rows = stream(ctx, [[START, 'uw', 2]], { time: (row) => row[0] });
  expect(await rejection(all(counted(rows)))).toMatchObject({
    code: 'NOT_A_PAIR',
    message: expect.stringContaining('keyBy'),
  });
  expect(total(await all(counted(rows.keyBy(() => null))))).toBe(1);
});

test('a field that is set on the state itself is refused, rather than lost', async () => {
  const counts = timed([1]).mapWithState((_, rows, state) => [Object.assign(state, { seen: rows.length }).seen]);
  expect((await rejection(all(counts))).message).toContain('state.update({ seen:');
});

test('a sink that computes no batch is warned of, if callbacks are then never called', async () => {
  const unread = [expect.stringMatching(/^MISSED_ROWS: The sink has run no action/)];
  const trigger = { maxRows: 1 };
  await timed([1])
    .map(String)
    .start({ sink() {} }).done;
  expect(warned()).toEqual(unread);
  const endless = timed(thenQuiet(Array(10).fill(1))).start({ sink: (batch) => batch.map(String), trigger });
  await expect.poll(() => endless.progress.batches).toBe(10);
  await endless.stop();
  expect(warned()).toEqual(unread);
  await timed([1, 2, 3])
    .map(String)
    .start({ sink: (batch, id) => id === 1 && batch.count(), trigger }).done;
  await counted(timed([1]).keyBy(String)).start({ sink() {} }).done;
});

test('a read() that leaves out the partition is warned of', async () => {
  await all(timed({ latest: () => 2, read: (from, to) => [1, 2].slice(from, to), ended: () => true }));
  expect(warned()).toEqual([expect.stringContaining('read(partition, from, to)')]);
});

test("a source's committed() and close() may wait for the stop of their query", async () => {
  const stop = () => query.stop();
  const { query, rows } = gathering(timed({ ...scripted([[1]], { ends: false }), committed: stop, close: stop }));
  await query.done;
  expect(rows()).toEqual([1]);
});

describe('the warning of late rows', () => {
  test('names the row that set the watermark, and each of its remedies works', async () => {
    const wrong = Date.UTC(2019, 0, 31);
    const run = async (options?) => total(await all(counted(timed(scripted([[START, wrong], [START + 1]]), options))));
    expect(await run({ delay: '10s' })).toBe(2);
    expect(warned()).toEqual([expect.stringMatching(/a row with the time 2019-01-31T00:00:00.000Z.*needed '365d'/)]);
    expect(await run({ delay: '365d' })).toBe(3);
    expect(await run({ delay: Infinity })).toBe(3);
    expect(await run({ time: (at) => (at > Date.UTC(2019, 0) ? Date.UTC(2018, 0, 31) : at) })).toBe(3);
  });

  test('blames idleAfter where the clock moved it', async () => {
    const log = [59_999];
    const source = { latest: () => log.length, read: (_, from, to) => log.slice(from, to) };
    const { query, rows } = gathering(counted(timed(source, { idleAfter: 5 })));
    await expect.poll(() => rows().length).toBe(1);
    log.push(59_999);
    await expect.poll(() => query.progress.lateRows).toBe(1);
    await query.stop();
    expect(warned()).toEqual([expect.stringMatching(/^LATE_ROWS.*raise idleAfter/)]);
  });
});

test("until: 'caughtUp' with no checkpoint warns of the windows that it loses", async () => {
  const run = async (options?) => {
    const source = { latest: () => 2, read: (_, from, to) => [0, 60_000].slice(from, to) };
    const { query, rows } = gathering(counted(timed(source), options), { until: 'caughtUp' });
    await query.done;
    return brief(rows()).length;
  };
  expect(await run()).toBe(1);
  expect(warned()).toEqual([expect.stringMatching(/^MISSED_ROWS.*left windows open/)]);
  expect(await run({ emit: 'updates' })).toBe(2);
});

describe('a source that keeps windows open for a minute', () => {
  /** Runs a query over partitions that never grow, with a clock that leaps, until `told` gives something. */
  async function stalled(logs, told) {
    const source = { latest: () => logs.map((log) => log.length), read: (at, from, to) => logs[at].slice(from, to) };
    const { query } = gathering(counted(timed(source)));
    await expect.poll(() => query.progress.batches).toBe(1);
    expect(told()).toEqual([]);
    const now = performance.now.bind(performance);
    let ahead = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now() + ahead);
    while (told().length === 0) {
      ahead += 10_000;
      await sleep(50);
    }
    await query.stop();
  }

  test('is warned of if it has had no row', async () => {
    await stalled([[60_000, 120_000], []], () => warnings);
    expect(warned()).toEqual([expect.stringMatching(/^IDLE_SOURCE: Partition 1 .*idleAfter/)]);
  });

  test('gets advice if it has', async () => {
    const told = () => advised('quiet-stream').filter(({ message }) => message.includes('Partition 1'));
    await stalled([[600_000], [1]], told);
    expect(told()[0].message).toMatch(/no rows for a minute.*idleAfter/);
  });
});

test('a stop that its own sink waits for, unseen, gets advice', async () => {
  const leave = new AbortController();
  let stopped: Promise<void> | undefined;
  const stopLater = (resolve) =>
    setTimeout(() => {
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      stopped = query.stop().then(resolve, resolve);
      vi.advanceTimersByTime(10_000);
      vi.useRealTimers();
      leave.abort();
    });
  const query = stream(ctx, thenQuiet([1])).start({ sink: () => new Promise(stopLater), signal: leave.signal });
  await rejection(query.done);
  await stopped;
  expect(advised('slow-stop')).toMatchObject([{ message: expect.stringContaining('without waiting') }]);
});
