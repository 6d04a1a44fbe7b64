import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { JobInfo } from '../../src/scheduler/metrics.js';
import { duration } from '../../src/ui/format.js';
import { progressLine } from '../../src/ui/progress-bar.js';
import { detail } from '../../src/ui/snapshot.js';
import { CARD, layOut } from '../../src/ui/stage-layout.js';

/** One stage whose tasks take these times, dealt out to two workers. */
function jobOf(times: number[], file = '/work/etl.ts'): JobInfo {
  const clocks = [0, 0];
  const attempts = times.map((time, partition) => {
    const worker = partition % 2;
    clocks[worker] += time;
    return {
      partition,
      worker,
      status: 'succeeded',
      startTime: clocks[worker] - time,
      duration: time,
      inputRecords: 3,
    };
  });
  const stage = { id: 0, attempts, tasks: 2 * times.length, completedTasks: times.length, status: 'running' };
  const site = { file, line: 12, column: 1 };
  const timing = { startTime: 0, duration: Math.max(...clocks) };
  return { id: 0, name: 'count', site, status: 'succeeded', ...timing, stages: [stage], counters: {} } as JobInfo;
}

test('the timeline of a large job is small, loses no task, and keeps a straggler apart', () => {
  const times = Array.from({ length: 50_000 }, (_, index) => (index === 777 ? 5000 : 1));
  const { bars, stages } = detail(jobOf(times), 0);
  expect(bars.length).toBeLessThan(700);
  expect(bars.reduce((tasks, bar) => tasks + bar.tasks, 0)).toBe(50_000);
  expect(bars.reduce((rows, bar) => rows + bar.records, 0)).toBe(150_000);
  expect(bars.find((bar) => bar.partition === 777)).toMatchObject({ tasks: 1, end: 388 + 5000 });
  expect(stages[0]).toMatchObject({ medianTask: 1, longestTask: 5000 });
});

test('a small job has a bar for each task', () => {
  expect(detail(jobOf([0, 0, 0, 0]), 0).bars).toHaveLength(4);
});

test('in any stage graph, edges point right and no cards overlap', () => {
  const graphs = fc.array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 1, maxLength: 25 });
  const property = fc.property(graphs, (picks) => {
    const stages = picks.map((picked, id) => ({ id, parents: id === 0 ? [] : picked.map((pick) => pick % id) }));
    const { places, width } = layOut(stages);
    const xOf = (id: number) => places.get(id)?.x as number;
    for (const { id, parents } of stages) {
      for (const parent of parents) expect(xOf(parent) + CARD.width).toBeLessThan(xOf(id));
      expect(xOf(id) >= 0 && xOf(id) + CARD.width <= width).toBe(true);
    }
    expect(new Set([...places.values()].map(({ x, y }) => `${x} ${y}`)).size).toBe(stages.length);
  });
  fc.assert(property, { seed: 7 });
});

test('the progress line fits its terminal and holds no control characters', () => {
  const job = jobOf([700, 1500], '/work/\x1b[2Jetl.ts');
  expect(progressLine([job, job], 100, 0)).toBe(
    '██████████░░░░░░░░░░  2/4 tasks  1.5 s  count at ?[2Jetl.ts:12  +1 more',
  );
  expect(progressLine([job], 24, 0)).toBe('█████░░░░░  2/4 tasks  …');
});

test('durations round into the next unit', () => {
  const shown = [0.44, 999.7, 59_990, 3_725_000].map(duration);
  expect(shown).toEqual(['0.4 ms', '1.0 s', '1 min 0 s', '1 h 2 min']);
});
