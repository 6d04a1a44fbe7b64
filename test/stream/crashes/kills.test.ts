import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { agg } from 'millrace';
import { fileSink, stream, tumbling } from 'millrace/stream';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../src/executor/random.js';
import { parallelBy } from '../../../src/io/in-parallel.js';
import { suiteContext } from '../../support/contexts.js';
import { suiteDirectory, writeFiles } from '../../support/processes.js';
import { runMortal } from './mortals.js';
import { outputOf, startQuery } from './query.mjs';

const warnings: string[] = [];
const ctx = suiteContext({
  workers: 0,
  warnings: ({ message }) => void (/\blate\b/.test(message) || warnings.push(message)),
});
const root = suiteDirectory();

function placeOf(name: string) {
  const within = join(root, name);
  mkdirSync(within, { recursive: true });
  return { within, checkpoint: join(within, 'state'), target: join(within, 'out') };
}
type Place = ReturnType<typeof placeOf>;

const contentsOf = ({ checkpoint }: Place) => {
  const path = join(checkpoint, 'millrace-commit');
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).contents : { batch: 0, segments: [] };
};

/** Lets the query catch up, checks that nothing is left over, and gives its output. */
async function finish(place: Place, batches: number) {
  const { within, checkpoint, target } = place;
  await startQuery(ctx, { checkpoint, target, batches }).done;
  expect(readdirSync(within)).toEqual(['out', 'state']);
  expect(readdirSync(checkpoint)).toEqual(['millrace-checkpoint', 'millrace-commit', 'segments']);
  const segments = contentsOf(place).segments.map(({ key }) => key);
  expect(readdirSync(join(checkpoint, 'segments'))).toEqual(segments.sort());
  expect(warnings).toEqual([]);
  return outputOf(ctx.parquet(target));
}

/** What a reader sees must be a part of the final output, with no row twice. */
async function expectPartOf(expected: unknown[], { target }: Place) {
  const seen = (await outputOf(ctx.parquet(target))).map(String);
  const all = new Set(expected.map(String));
  expect(seen.filter((row) => !all.delete(row))).toEqual([]);
}

const changesIn = ({ steps }: { steps: string[] }) => steps.filter((step) => !step.startsWith('synced'));

/** Kills a copy of `start` before each step in turn. Gives the steps of a run that lived. */
async function killEverywhere(name: string, start: Place, batches: number) {
  const expected = await finish(placeOf(`${name}-calm`), batches + 1);
  const copy = (suffix: string | number) => {
    const place = placeOf(`${name}-${suffix}`);
    cpSync(start.within, place.within, { recursive: true });
    return place;
  };
  const steps = changesIn(await runMortal({ ...copy('whole'), batches }));
  await parallelBy(2)(steps.keys(), async (at) => {
    const place = copy(at);
    expect((await runMortal({ ...place, batches, dieAt: at + 1 })).wasKilled).toBe(true);
    await expectPartOf(expected, place);
    expect(await finish(place, batches + 1), steps[at]).toEqual(expected);
    rmSync(place.within, { recursive: true });
  });
  expect(expected.length).toBeGreaterThan(0);
  return steps;
}

test('a death at any step of making a checkpoint changes nothing', async () => {
  expect(await killEverywhere('new', placeOf('empty'), 0)).toContain('rename state/millrace-checkpoint');
});

test('a death at any step of a recovery or a commit changes nothing', async () => {
  const start = placeOf('owing');
  await finish(start, 7);
  // From a death between the two files of a batch, so that the next run has one to publish.
  const trial = placeOf('trial');
  cpSync(start.within, trial.within, { recursive: true });
  const tried = changesIn(await runMortal({ ...trial, batches: 8 }));
  await runMortal({ ...start, batches: 8, dieAt: tried.findLastIndex((step) => /^rename out\/side/.test(step)) + 1 });
  expect(contentsOf(start).output.pending.files.length).toBeGreaterThan(1);

  const steps = await killEverywhere('step', start, 9);
  for (const kind of [
    'create state/segments/',
    'create .millrace-sink',
    'rename state/millrace-commit',
    'rename out/side',
    'unlink state/segments/',
  ]) {
    expect(
      steps.filter((step) => step.startsWith(kind)),
      kind,
    ).not.toEqual([]);
  }
});

test('all that a commit names is synced before it, and its output is published only after its own sync', async () => {
  const place = placeOf('order');
  await finish(place, 3);
  const { steps } = await runMortal({ ...place, batches: 4 });
  const published = steps.findIndex((step) => step.startsWith('rename out/side'));
  const committed = steps.lastIndexOf('rename state/millrace-commit', published);
  const before = steps.slice(0, committed);
  const live = contentsOf(place).segments.map(({ key }) => `state/segments/${key}`);
  const made = before
    .flatMap((step) => /^create (.*)/.exec(step)?.[1] ?? [])
    .filter((path) => live.includes(path) || path.startsWith('.millrace-sink'));
  expect(made.length).toBeGreaterThan(2);
  for (const path of made) {
    for (const synced of [path, dirname(path)])
      expect(before.lastIndexOf(`synced ${synced}`), synced).toBeGreaterThan(before.indexOf(`create ${path}`));
  }
  expect(steps.slice(committed, published)).toContain('synced state');
  // The record stops naming the output only once its new names are durable.
  expect(steps.slice(published, steps.lastIndexOf('rename state/millrace-commit'))).toContain('synced out/side=0');
});

test('200 deaths at random moments change nothing', async () => {
  const lives = await Promise.all(
    [1, 2].map(async (seed) => {
      const place = placeOf(`random-${seed}`);
      const random = seededRandom(seed, 0);
      let batches = 0;
      for (let deaths = 0; deaths < 100; deaths++) {
        // It then waits for more, so it dies wherever it has got to, however fast the machine is.
        batches = Math.max(batches, contentsOf(place).batch + 4);
        const [step, delay] = [1 + Math.floor(random() * 70), random() * 5];
        const onStep = (count: number, child) =>
          void (count === step && setTimeout(() => child.kill('SIGKILL'), delay));
        const workers = deaths % 10 === 4 ? 1 : deaths % 10 === 9 ? 2 : 0;
        expect((await runMortal({ ...place, batches, workers, waits: true }, { onStep })).wasKilled).toBe(true);
      }
      return { place, batches };
    }),
  );
  const batches = Math.max(...lives.map((life) => life.batches));
  const expected = await finish(placeOf('random-calm'), batches);
  for (const { place } of lives) {
    expect(contentsOf(place).batch).toBeGreaterThan(20);
    await expectPartOf(expected, place);
    expect(await finish(place, batches)).toEqual(expected);
  }
});

test('what failed attempts left is removed as a query runs, and nothing grows', async () => {
  const { checkpoint, target } = placeOf('long');
  const sizes: number[] = [];
  let left = ['stray'];
  const committed = (offsets: ReadonlyMap<number, number>) => {
    if (offsets.get(0) === 5) writeFiles(checkpoint, { 'segments/stray': 'x' });
    if (offsets.get(0) === 299) left = readdirSync(join(checkpoint, 'segments'));
    sizes.push(statSync(join(checkpoint, 'millrace-commit')).size);
  };
  const source = { latest: () => 300, read: (_partition, from: number) => [{ at: from * 100 }], committed };
  await stream(ctx, source, { time: (row) => row.at })
    .keyBy((row) => row.at % 3)
    .window(tumbling('1s'), { rows: agg.count() })
    .start({ sink: fileSink(target, { format: 'json' }), checkpoint, until: 'caughtUp', trigger: { maxRows: 1 } }).done;
  expect(left).not.toContain('stray');
  expect(Math.max(...sizes.slice(200))).toBeLessThan(1.25 * Math.max(...sizes.slice(0, 100)));
});
