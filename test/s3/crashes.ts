import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import type { Context } from 'millrace';
import { expect, onTestFinished, test } from 'vitest';
import { rejection } from '../support/contexts.js';
import { ROOT } from '../support/processes.js';
import { meeting, proxied, startProxy } from './proxy.js';
import { remains } from './saving.js';
import type { Seaweed } from './seaweed.mjs';

/** One version of the data: four rows, in two partitions and two Hive directories. */
const rowsOf = (version: number) => [0, 1, 2, 3].map((n) => ({ version, n, side: n < 2 ? 'Left' : 'Right' }));

const MODES = {
  overwrite: { overwrite: true },
  append: { append: true, partitionBy: ['side'] },
  partitions: { overwrite: 'partitions', partitionBy: ['side'] },
  single: { overwrite: true, singleFile: true },
} as const;

export function crashTests(server: Seaweed, ctx: Context): void {
  const save = (by: Context, version: number, target: string, options = {}) =>
    by.parallelize(rowsOf(version), 2).saveAsJson(`s3://data/${target}`, options);

  /** The versions that are there. It fails unless each is there whole. */
  async function versionsIn(source: string): Promise<number[]> {
    const rows = await ctx
      .json(`s3://data/${source}`)
      .collect()
      .catch((error) => (error.code === 'NO_INPUT' ? [] : Promise.reject(error)));
    rows.sort((a, b) => a.version - b.version || a.n - b.n);
    const versions = [...new Set(rows.map(({ version }) => version))];
    expect(rows).toEqual(versions.flatMap(rowsOf));
    return versions;
  }

  /** Kills a saving process once the store has carried out the `fatal` request. Gives the steps that it took. */
  async function saveAndDie(
    version: number,
    target: string,
    options: object,
    fatal: (step: string, count: number) => boolean,
  ) {
    const program = `require('millrace').createContext({ workers: 0 }).parallelize(${JSON.stringify(rowsOf(version))}, 2)
      .saveAsJson('s3://data/${target}', ${JSON.stringify(options)});`;
    const counts: Record<string, number> = {};
    const done: string[] = [];
    let dead = false;
    const proxy = await startProxy(server.endpoint, ({ step }) => {
      if (dead) return { cut: 'before' };
      counts[step] = (counts[step] ?? 0) + 1;
      dead = fatal(step, counts[step]);
      done.push(step);
      return dead ? { after: () => child.kill('SIGKILL'), cut: 'after' } : undefined;
    });
    const env = { ...process.env, AWS_ENDPOINT_URL_S3: proxy.endpoint };
    const child = spawn(process.execPath, ['-e', program], { cwd: ROOT, env, stdio: 'inherit' });
    expect((await once(child, 'exit'))[1], `${target} after ${done}`).toBe('SIGKILL');
    await expect.poll(() => proxy.atOnce).toBe(0);
    return done;
  }

  // Every kind of request that changes the store, and for those that are many, the first and the last.
  const DEATHS = {
    overwrite: ['complete 1', 'unmark 1', 'mark 1', 'create 1', 'part 2', 'complete 2', 'commit 1', 'delete 1'],
    append: ['complete 1', 'commit 1', 'complete 2', 'unmark 1'],
    partitions: ['commit 1', 'complete 1', 'delete 1', 'complete 2'],
    single: ['put 2', 'complete 1', 'part 1', 'delete 1'],
  };

  test('after the driver is killed at any step, all of the old data is read or all of the new', async () => {
    const follow = async ([mode, deaths]: [string, string[]]) => {
      const target = `killed/${mode}`;
      let expected: number[] = [];
      for (const [version, death] of deaths.entries()) {
        const done = await saveAndDie(version, target, MODES[mode], (step, count) => `${step} ${count}` === death);
        if (done.includes(mode === 'single' ? 'complete' : 'commit')) {
          expected = mode === 'append' ? [...expected, version] : [version];
        }
        expect(await versionsIn(target), `${mode}, ${death}`).toEqual(expected);
        if (mode !== 'single') expect(await versionsIn(`${target}/**/part-*`), `${mode}, ${death}`).toEqual(expected);
        if (!MODES[mode].partitionBy) continue;
        const inside = await ctx
          .json(`s3://data/${target}/side=Left`)
          .count()
          .catch((error) => error.code);
        expect(inside).toBe(2 * expected.length || 'NO_INPUT');
      }
    };
    await Promise.all(Object.entries(DEATHS).map(follow));
  });

  test('a later save clears away what dead ones left', async () => {
    const target = 'abandoned';
    await saveAndDie(0, target, {}, (step) => step === 'part');
    await saveAndDie(1, target, {}, (step, count) => step === 'complete' && count === 2);
    const old = await server.keys('data', `${target}/`);
    const age = (xml: string) =>
      xml.replace(/<Contents>.*?<\/Contents>/g, (entry) =>
        old.some((key) => entry.includes(key)) ? entry.replace(/<LastModified>\d+/, '<LastModified>2001') : entry,
      );
    const later = await proxied(server, ({ step }) => ({
      after: (reply) => step === 'list' && Object.assign(reply, { body: age(String(reply.body)) }),
    }));
    await save(later.ctx, 2, target, { append: true });
    expect(await versionsIn(target)).toEqual([2]);
    expect(await remains(server, `${target}/`)).toHaveLength(3);
  });

  test('workers that are killed at each step leave no trace', async () => {
    const workers: Worker[] = [];
    const note = (worker: Worker) => workers.push(worker);
    await save(ctx, 0, 'workers');
    process.on('worker', note);
    onTestFinished(() => void process.off('worker', note));
    const { ctx: mortal, proxy } = await proxied(server, undefined, { workers: 2 });
    for (const [version, fatal] of ['get', 'create', 'part'].entries()) {
      let kills = 0;
      const kill = () => Promise.all(workers.splice(0).map((worker) => worker.terminate()));
      const armed = ({ step, key }) => step === fatal && key.includes('part-') && workers.length > 0;
      const source = mortal.json('s3://data/workers', { partitions: 2 });
      await source.count();
      proxy.faults = (seen) => armed(seen) && kills++ === 0 && { after: kill, cut: 'after' };
      const next = source.map((row) => ({ ...row, version: row.version + 1 }));
      await next.saveAsJson('s3://data/workers', { overwrite: true });
      expect(kills).toBeGreaterThan(0);
      expect(await versionsIn('workers')).toEqual([version + 1]);
      expect(await remains(server, 'workers/')).toHaveLength(3);
    }
  });

  test.each([
    ['a directory', 'commit', {}],
    ['a single file', 'complete', { singleFile: true }],
  ])('of two that race to make %s, one wins and the other is refused', async (name, step, options) => {
    // SeaweedFS lets two conditional completions both succeed if they come at the same instant.
    const { ctx: racing } = await proxied(server, meeting(step, 2, step === 'complete'));
    const target = `race-${step}/out`;
    const outcomes = await Promise.allSettled([0, 1].map((version) => save(racing, version, target, options)));
    expect(outcomes.map((outcome) => outcome.reason?.code ?? 'won').sort(), name).toEqual(['OUTPUT_EXISTS', 'won']);
    expect(await versionsIn(target)).toEqual([outcomes.findIndex(({ status }) => status === 'fulfilled')]);
    expect(await remains(server, `race-${step}/`)).toHaveLength(step === 'commit' ? 3 : 1);
  });

  test('of two that race to overwrite, the data is that of one that succeeded', async () => {
    await save(ctx, 9, 'race-over');
    const { ctx: racing } = await proxied(server, meeting('commit', 2));
    const outcomes = await Promise.allSettled(
      [0, 1].map((version) => save(racing, version, 'race-over', MODES.overwrite)),
    );
    const versions = await versionsIn('race-over');
    expect(versions.map((version) => outcomes[version].status)).toEqual(['fulfilled']);
    expect(await remains(server, 'race-over/')).toHaveLength(3);
  });

  test('a save whose files a rival has cleared away does not commit', async () => {
    let rival: Promise<unknown>;
    const { ctx: slow } = await proxied(server, async ({ step }) => {
      if (step === 'commit') rival ??= save(ctx, 1, 'overtaken', MODES.overwrite);
      await rival;
    });
    expect((await rejection(save(slow, 0, 'overtaken', MODES.overwrite))).message).toContain('another save');
    expect(await versionsIn('overtaken')).toEqual([1]);
  });

  test('appends that race all arrive, once each', async () => {
    const { ctx: racing } = await proxied(server, meeting('commit', 3));
    await Promise.all([0, 1, 2].map((version) => save(racing, version, 'race-append', MODES.append)));
    expect(await versionsIn('race-append')).toEqual([0, 1, 2]);
  });

  test('a commit between a listing and its list of files is noticed', async () => {
    await save(ctx, 0, 'between');
    let saving: Promise<unknown>;
    const { ctx: reader } = await proxied(server, async ({ key }) => {
      if (key.endsWith('_SUCCESS')) saving ??= save(ctx, 1, 'between', MODES.overwrite);
      await saving;
    });
    expect(await reader.json('s3://data/between').collect()).toEqual(rowsOf(1));
  });
}
