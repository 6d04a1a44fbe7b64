// The packed package and its plugin, under each bundler, in Chromium.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { node, outputOf } from '../support/commands.js';
import { EVERY_BUNDLER, makeApp, start, tool } from './apps.js';
import { expectCases, expectHotReload, leftIn } from './expectations.js';
import { host, html, newPage } from './pages.js';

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

describe("Vite with Vue, the build's constants, and a context in the app's own worker", () => {
  const app = (name: string) =>
    makeApp(name, {
      'index.html': html('type="module" src="/vue.js"'),
      'vue.js': "import { createApp } from 'vue'; import App from './App.vue'; createApp(App).mount('#root');",
      'App.vue': `<script setup lang="ts">
        import { createContext } from 'millrace';
        import { reactive, ref } from 'vue';
        import { needsPlugin } from 'needs-plugin';
        import { mode } from './mode';
        const [least, form, shown] = [ref(1), reactive({ names: ['a', 'b', 'c'] }), ref('')];
        const inWorker = new Promise((resolve) => {
          new Worker(new URL('./own-worker.js', import.meta.url), { type: 'module' }).onmessage = ({ data }) => resolve(data);
        });
        const rows = createContext({ workers: 1 }).range(3).filter((n: number) => n > least.value).map((n) => form.names[n] + mode());
        Promise.all([rows.collect(), inWorker, needsPlugin()]).then((all) => (shown.value = all.join()), (error) => (shown.value = error.message));
        </script><template><output v-if="shown">{{ shown }}</output></template>`,
      'mode.js': 'export const mode = () => import.meta.env.VITE_UNIT + import.meta.env.BASE_URL;',
      '.env': 'VITE_UNIT=kg',
      'own-worker.js': `import Big from 'big.js';
        import { createContext } from 'millrace';
        const by = [4];
        createContext({ workers: 1 }).range(1).map(() => new Big(1).div(by[0]).toString()).collect().catch(String).then(postMessage);`,
      'node_modules/needs-plugin/package.json': '{ "version": "1.0.0", "type": "module", "main": "index.js" }',
      'node_modules/needs-plugin/index.js': "import text from 'virtual:text'; export const needsPlugin = () => text;",
      'vite.config.mjs': `import vue from '@vitejs/plugin-vue';
        import millrace from 'millrace/vite';
        const virtual = { name: 'virtual', resolveId: (id) => id === 'virtual:text' ? '\\0text' : null, load: (id) => id === '\\0text' ? 'export default "ok"' : null };
        export default { base: '/site/', plugins: [vue(), virtual, millrace()], optimizeDeps: { include: ['big.js'], exclude: ['needs-plugin'] } };`,
    });
  const expectShown = async (url: string) =>
    expect(await (await newPage(url)).page.textContent('output', { timeout: 200_000 })).toBe('ckg/site/,0.25,ok');

  test('in development', async () =>
    expectShown(await start([tool('vite/bin/vite.js'), '--host', '127.0.0.1', '--port', '0'], app('vue-dev'))));

  test('in production, where a package that cannot be built for workers is only warned of', async () => {
    const root = app('vue');
    const { stderr } = await outputOf(process.execPath, [tool('vite/bin/vite.js'), 'build'], root);
    expect(stderr).toMatch(/cannot build needs-plugin for workers.*exclude/);
    await expectShown(await host(join(root, 'dist')));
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

test.runIf(EVERY_BUNDLER)('Rollup', async () => {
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
