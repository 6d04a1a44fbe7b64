// Runs program/ in the ways that users' code gets to Node. Each compiler rewrites closures differently.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { expect, test } from 'vitest';
import { linkedProject, node, ROOT, writeFiles } from '../support/processes.js';

const project = linkedProject();

const compiled = (options: BuildOptions) => async (directory: string) => {
  const entryPoints = [options.bundle ? 'main.ts' : '*.ts'];
  await build({
    absWorkingDir: directory,
    entryPoints,
    outdir: 'out',
    platform: 'node',
    sourcemap: true,
    logLevel: 'error',
    ...options,
  });
  return ['--enable-source-maps', 'out/main.js', 'an argument'];
};
const tsx = async () => ['--import', 'tsx', 'main.ts'];
const vitest = (provider: string) => async (directory: string) => {
  writeFiles(directory, {
    'main.test.ts': `import { outcomes } from './closures.js';
      test('all', async () => console.log('outcomes ' + JSON.stringify(await outcomes())), 100_000);`,
    'vitest.config.mjs': `export default { test: {
      globals: true, disableConsoleIntercept: true, server: { deps: { external: [/dist/] } },
      coverage: { enabled: true, provider: '${provider}', include: ['*.ts'] },
    } };`,
  });
  return [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'];
};

/** Once bundled, a package cannot be told from the user's own code, and acorn assigns to its module's variables. */
const STATEFUL = [['an ES module package', expect.stringContaining('assigns to the outer variable')]];

test.each([
  ['ES modules', 'module', compiled({ format: 'esm' })],
  ['CommonJS', 'commonjs', compiled({ format: 'cjs' })],
  ['code compiled for ES2016', 'commonjs', compiled({ format: 'cjs', target: 'es2016' })],
  ['tsx as ES modules', 'module', tsx],
  ['tsx as CommonJS', 'commonjs', tsx],
  ['vitest with v8 coverage', 'module', vitest('v8')],
  ['vitest with istanbul coverage', 'module', vitest('istanbul')],
  ['a minified bundle', 'module', compiled({ format: 'esm', bundle: true, minify: true, packages: 'external' })],
  [
    'a minified bundle with its packages inside',
    'commonjs',
    compiled({ format: 'cjs', bundle: true, minify: true }),
    STATEFUL,
  ],
])('closures work in %s', async (name, type, prepare, refused = [] as unknown[]) => {
  const directory = writeFiles(join(project, name), { 'package.json': JSON.stringify({ type }) });
  cpSync(join(ROOT, 'test/functions/program'), directory, { recursive: true });
  const output = await node(await prepare(directory), directory);
  const outcomes = Object.entries(JSON.parse(/outcomes (.*)/.exec(output)[1]));
  expect(outcomes.filter(([, outcome]) => outcome !== 'ok')).toEqual(refused);
  expect(outcomes.length).toBeGreaterThan(20);
});
