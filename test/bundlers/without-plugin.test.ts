// Pages without the plugin: `capture` and `serve` work, and each message's advice can be followed.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { node } from '../support/commands.js';
import { makeApp, tool } from './apps.js';
import { host, html, newPage } from './pages.js';

const FUNCTIONS = `export const settings = { min: 1, limits: { most: 100 } };
  const { limits } = settings;
  export const names = new Set(['a']);
  export const within = (n) => n >= settings.min && n <= limits.most && names.size === 1;
  export const month = (day) => day.slice(5, 7);`;

const MAIN = `import { capture, createContext } from 'millrace';
  import { getMonth } from 'date-fns/getMonth';
  import * as functions from './functions.js';
  const suffix = [location.search];
  const ctx = createContext({ workers: 1 });
  const on = (fn) => ctx.parallelize(['2024-03-01']).map(fn).collect().catch(({ code, message }) => code + ' ' + message);
  globalThis.outcomes = async () => ({
    namespace: await on(capture(() => [functions], (day) => functions.month(day))),
    fromPackage: await on(capture(() => [getMonth], (day) => getMonth(day))),
    forgotten: await on((day) => suffix.length + day),
    pattern: await on((day) => { const [year] = day.split('-'); return year; }),
    served: await served(),
  });
  async function served() {
    const worker = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
    const rows = createContext({ workers: 1, worker, functions }).range(200).filter(functions.within);
    functions.settings.min = 90;
    const first = await rows.count();
    functions.settings.limits.most = 91;
    const second = await rows.count();
    functions.names.add('b');
    return [first, second, await rows.count()];
  }`;

const app = (name: string, files: Record<string, string>) =>
  makeApp(name, {
    'main.js': MAIN,
    'functions.js': FUNCTIONS,
    'worker.js':
      "import { serve } from 'millrace/worker'; import * as functions from './functions.js'; serve(functions);",
    ...files,
  });

async function outcomesIn(root: string) {
  const { page, problems } = await newPage(await host(join(root, 'dist')));
  const outcomes = await page.evaluate('outcomes()');
  expect(problems).toEqual([]);
  return outcomes;
}

const ONLY_THE_PLUGIN = expect.stringMatching(/^NOT_CAPTURED .*bundler plugin[^\n]*which lists them\.$/);

describe('without the plugin', () => {
  test('a minified page can capture a module, and served functions follow its data', async () => {
    const root = app('plain-vite', {
      'index.html': html('type="module" src="/main.js"'),
      'vite.config.mjs': "export default { base: './', worker: { format: 'es' } };",
    });
    await node([tool('vite/bin/vite.js'), 'build'], root);
    expect(await outcomesIn(root)).toEqual({
      namespace: ['03'],
      fromPackage: ONLY_THE_PLUGIN,
      forgotten: ONLY_THE_PLUGIN,
      pattern: ['2024'],
      served: [11, 2, 0],
    });
  });

  test("no one is told to capture webpack's or Babel's names", async () => {
    const root = app('plain-webpack', {
      'dist/index.html': html('src="main.js"'),
      'build.cjs': `require('webpack')({
        mode: 'development',
        entry: './main.js',
        module: { rules: [{ test: /main\\.js$/, loader: 'babel-loader', options: { presets: ['@babel/preset-env'] } }] },
      }, (error, stats) => {
        if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
      });`,
    });
    await node(['build.cjs'], root);
    expect(await outcomesIn(root)).toEqual({
      namespace: ['03'],
      fromPackage: ONLY_THE_PLUGIN,
      forgotten: expect.stringMatching(/bundler plugin.*\n {2}capture\(\(\) => \[suffix\], /),
      pattern: ONLY_THE_PLUGIN,
      served: [11, 2, 0],
    });
  });
});

test('in a development build of webpack for Node, the advice for import() in a callback works', async () => {
  const script = (comment: string) => `import { createContext } from 'millrace';
    createContext({ workers: 1 }).range(1).map(async () => (await import(${comment} 'ramda')).last('ab'))
      .collect().catch(({ message }) => message).then((found) => console.log(String(found)));`;
  const root = makeApp('plain-node', {
    'plain.js': script(''),
    'advised.js': script('/* webpackIgnore: true */'),
    'build.cjs': `require('webpack')({
      mode: 'development', target: 'node', entry: { plain: './plain.js', advised: './advised.js' },
    }, (error, stats) => {
      if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
    });`,
  });
  await node(['build.cjs'], root);
  expect(await node(['dist/plain.js'], root)).toMatch(/^map at \S+: webpack has rewritten .*webpackIgnore: true/);
  expect(await node(['dist/advised.js'], root)).toBe('b\n');
});
