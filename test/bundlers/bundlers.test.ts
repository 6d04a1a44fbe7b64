// The packed package and its plugin, under each bundler, in Chromium.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright';
import { describe, expect, test } from 'vitest';
import { node, ROOT } from '../support/commands.js';
import { ENV, makeApp, start, tool } from './apps.js';
import { host, html, newPage } from './pages.js';

const shown = (page: Page) => expect.poll(() => page.textContent('output'), { timeout: 60_000 });

/** Opens the app, whose callback goes through props and a hook, and has it read new state. */
async function open(url: string) {
  const { page, problems } = await newPage(url);
  await expect.poll(async () => problems[0] ?? (await page.locator('output').allTextContents())[0] ?? '').not.toBe('');
  expect(problems).toEqual([]);
  expect(await page.textContent('output')).toBe('first 0,first 1');
  await page.click('button');
  await shown(page).toBe('first 10,first 11');
  return { page, problems };
}

async function expectCases(url: string) {
  const { page, problems } = await open(url);
  const outcomes = Object.entries(await page.evaluate('outcomes()'));
  expect(outcomes.filter(([, outcome]) => outcome !== 'ok').map((each) => each.join(': '))).toEqual([]);
  expect(outcomes.length).toBeGreaterThan(65);
  expect(problems).toEqual([]);
  return page;
}

/** An edited helper takes effect, the component keeps its state, and the old contexts' workers go. */
async function expectHotReload(page: Page, root: string) {
  const [file, workers] = [join(root, 'src/helpers.ts'), page.workers().length];
  const source = readFileSync(file, 'utf8');
  for (const version of ['second', 'third']) {
    writeFileSync(file, source.replace("'first'", `'${version}'`));
    await shown(page).toBe(`${version} 10,${version} 11`);
  }
  await expect.poll(() => page.workers().length, { timeout: 30_000 }).toBeLessThanOrEqual(workers);
}

function scriptsIn(directory: string): string {
  const files = readdirSync(directory, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.js'));
  return files.map((file) => readFileSync(join(directory, file), 'utf8')).join('\n');
}

/** Every bundler drops what is named DROPPED, and Rollup and Vite also what is named SHAKEN. */
const leftIn = (directory: string, names = /DROPPED_\w+/g) => [...new Set(scriptsIn(directory).match(names))];

describe('Vite with React', () => {
  const app = (name: string) =>
    makeApp(name, {
      'index.html': html('type="module" src="/src/main.tsx"'),
      'vite.config.mjs': `import react from '@vitejs/plugin-react';
        import millrace from 'millrace/vite';
        export default { base: '/site/', plugins: [react(), millrace()], build: { sourcemap: true } };`,
    });

  test('in development', async () => {
    const root = app('vite-dev');
    await expectHotReload(
      await expectCases(await start([tool('vite/bin/vite.js'), '--host', '127.0.0.1', '--port', '0'], root)),
      root,
    );
  });

  test('in production', async () => {
    const root = app('vite');
    await node([tool('vite/bin/vite.js'), 'build'], root);
    await expectCases(await host(join(root, 'dist')));
    expect(leftIn(join(root, 'dist'), /(DROPPED|SHAKEN)_\w+/g)).toEqual([]);
  });
});

describe('esbuild', () => {
  test.each([
    ['development', { format: 'esm', splitting: true }],
    ['production', { minify: true, keepNames: true, target: 'es2020' }],
  ])('in %s', async (mode, options) => {
    const root = makeApp(`esbuild-${mode}`, {
      'dist/index.html': html(`${options.splitting ? 'type="module"' : ''} src="js/main.js"`),
      'build.cjs': `require('esbuild').build({
        entryPoints: ['src/main.tsx'], outdir: 'dist/js', bundle: true, sourcemap: true, ...${JSON.stringify(options)},
        plugins: [require('millrace/esbuild')()],
      });`,
    });
    await node(['build.cjs'], root);
    await expectCases(await host(join(root, 'dist')));
    if (options.minify) expect(leftIn(join(root, 'dist'))).toEqual([]);
  });
});

test('Rollup', async () => {
  const root = makeApp('rollup', {
    'dist/index.html': html('type="module" src="main.js"'),
    'rollup.config.mjs': `import commonjs from '@rollup/plugin-commonjs';
      import resolve from '@rollup/plugin-node-resolve';
      import { transform } from 'esbuild';
      import millrace from 'millrace/rollup';
      const compile = {
        name: 'compile',
        transform: (code, id) => /\\.tsx?$/.test(id)
          ? transform(code, { loader: id.split('.').pop(), jsx: 'automatic', sourcemap: true, sourcefile: id, define: { 'process.env.NODE_ENV': '"production"' } })
          : /react|scheduler/.test(id) ? { code: code.replaceAll('process.env.NODE_ENV', '"production"'), map: null } : null,
      };
      export default {
        input: 'src/main.tsx',
        output: { dir: 'dist', sourcemap: true },
        plugins: [millrace(), compile, resolve({ browser: true, extensions: ['.js', '.ts', '.tsx', '.json'] }), commonjs(),
          { name: 'json', transform: (code, id) => id.endsWith('.json') ? { code: 'export default ' + code, map: { mappings: '' } } : null }],
      };`,
  });
  await node([tool('rollup/dist/bin/rollup'), '--config', '--silent'], root);
  await expectCases(await host(join(root, 'dist')));
  expect(leftIn(join(root, 'dist'), /(DROPPED|SHAKEN)_\w+/g)).toEqual([]);
});

describe('webpack with Babel', () => {
  test.each(['development', 'production'])('in %s', async (mode) => {
    const root = makeApp(`webpack-${mode}`, {
      'dist/index.html': html('src="vendor.js"></script><script src="main.js"'),
      'build.cjs': `const presets = [['@babel/preset-env', { targets: 'ie 11' }], ['@babel/preset-react', { runtime: 'automatic' }], '@babel/preset-typescript'];
        require('webpack')({
          mode: '${mode}',
          entry: './src/main.tsx',
          devtool: ${mode === 'production' ? "'source-map'" : 'undefined'},
          resolve: { extensions: ['.js', '.ts', '.tsx'] },
          module: { rules: [{ test: /\\.tsx?$/, loader: 'babel-loader', options: { presets } }] },
          performance: false,
          // Minifying the packages too would take a minute.
          optimization: {
            splitChunks: { cacheGroups: { vendor: { name: 'vendor', test: /node_modules/, chunks: 'initial' } } },
            minimizer: [new (require('minimizer-webpack-plugin'))({ include: 'main.js', parallel: false })],
          },
          plugins: [require('millrace/webpack')()],
        }, (error, stats) => {
          if (error || stats.hasErrors() || stats.hasWarnings()) throw error ?? new Error(stats.toString('errors-warnings'));
        });`,
    });
    await node(['build.cjs'], root);
    await expectCases(await host(join(root, 'dist')));
    if (mode === 'production') expect(leftIn(join(root, 'dist'))).toEqual([]);
  });
});

describe('Next.js', () => {
  const NEXT = tool('next/dist/bin/next');
  const LOOPBACK = ['--hostname', '127.0.0.1', '--port', '0'];
  const app = (name: string) =>
    makeApp(name, {
      'package.json': '{ "private": true, "dependencies": { "next": "*" } }',
      'next.config.mjs': `import millrace from 'millrace/webpack';
        export default {
          typescript: { ignoreBuildErrors: true },
          productionBrowserSourceMaps: true,
          turbopack: {
            root: ${JSON.stringify(ROOT)},
            rules: { '*.{js,jsx,mjs,ts,tsx}': { condition: { all: ['browser', { not: 'foreign' }] }, loaders: ['millrace/loader'] } },
          },
          webpack(config) {
            config.plugins.push(millrace());
            return config;
          },
        };`,
      'app/layout.jsx': 'export default ({ children }) => <html lang="en"><body>{children}</body></html>;',
      'app/page.jsx': `import { hostname } from 'node:os';
        import Client from './client';
        export default async () => <Client host={typeof hostname()} />;`,
      'app/client.jsx': `'use client';
        import { useEffect, useState } from 'react';
        import App from '../src/app';
        import { fromServer } from './actions';
        export default function Client({ host }) {
          const [answer, setAnswer] = useState();
          useEffect(() => void fromServer().then(setAnswer), []);
          return answer === host && <App />;
        }`,
      'app/actions.js': `'use server';
        import pg from 'pg';
        export async function fromServer() { return typeof pg.escapeLiteral('DROPPED_ACTION'); }`,
      'pages/old.jsx': `import pg from 'pg';
        const quote = (text) => pg.escapeLiteral(text);
        export const getServerSideProps = () => ({ props: { text: quote('DROPPED_PROPS') } });
        export default ({ text }) => <p>{text}</p>;`,
    });

  test('with Turbopack, in development', async () => {
    const root = app('turbopack-dev');
    await expectHotReload(await expectCases(await start([NEXT, 'dev', ...LOOPBACK], root)), root);
  });

  test('with Turbopack, in production', async () => {
    const root = app('turbopack');
    await node([NEXT, 'build'], root, ENV);
    await expectCases(await start([NEXT, 'start', ...LOOPBACK], root));
    expect(leftIn(join(root, '.next/static'))).toEqual([]);
    expect(scriptsIn(join(root, '.next/server'))).not.toMatch(/typeof \$millrace/);
  });

  test('with webpack, in development', async () => {
    const root = app('next-webpack');
    await expectHotReload(await expectCases(await start([NEXT, 'dev', '--webpack', ...LOOPBACK], root)), root);
  });
});
