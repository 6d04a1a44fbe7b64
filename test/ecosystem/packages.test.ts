// Real packages in callbacks. Each use gives the plain loop's answer, or a message whose advice does.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { linkedProject, node, ROOT, writeFiles } from '../support/processes.js';

const project = linkedProject();
const PROGRAM = join(ROOT, 'test/ecosystem/program');

const compiled = (format) => async (directory: string, name: string) => {
  await build({
    absWorkingDir: directory,
    entryPoints: ['*.ts'],
    outdir: 'out',
    platform: 'node',
    format,
    sourcemap: 'inline',
  });
  return [`out/${name}.js`];
};
const tsx = async (_directory: string, name: string) => ['--import', 'tsx', `${name}.ts`];

let database: PGlite;
let server: PGLiteSocketServer;
beforeAll(async () => {
  database = await PGlite.create();
  server = new PGLiteSocketServer({ db: database, host: '127.0.0.1', port: 0 });
  await server.start();
});
afterAll(async () => {
  await server.stop();
  await database.close();
});

describe.each([
  ['ES modules', 'module', compiled('esm')],
  ['CommonJS', 'commonjs', compiled('cjs')],
  ['tsx as ES modules', 'module', tsx],
  ['tsx as CommonJS', 'commonjs', tsx],
])('in %s', (toolchain, type, prepare) => {
  const directory = writeFiles(join(project, toolchain), { 'package.json': JSON.stringify({ type }) });
  cpSync(PROGRAM, directory, { recursive: true });
  const run = async (name: string, ...args: string[]) =>
    JSON.parse(await node([...(await prepare(directory, name)), ...args], directory));

  test("callbacks, rows and keys give the plain loop's answers, with no warning", async () => {
    const outcomes = Object.entries(await run('main'));
    expect(outcomes.filter(([, outcome]) => outcome !== 'ok')).toEqual([]);
    expect(outcomes.length).toBeGreaterThan(40);
  });

  test('each line that configures a package is warned of, and the advice mends it', async () => {
    const source = readFileSync(join(PROGRAM, 'configured.ts'), 'utf8');
    const missed = source.split('\n').flatMap((line, index) => (/\/\/ missed$|^import '/.test(line) ? index + 1 : []));
    const { warnings, found, expected } = await run('configured');
    // valibot's setting is either followed or warned of.
    if (found[7] !== expected[7])
      missed.push(source.split('\n').findIndex((line) => line.includes('Missed, unless')) + 1);
    missed.sort((a, b) => a - b);
    expect(warnings.map(({ code, site }) => [code, site.line])).toEqual(missed.map((line) => ['MISSED_SETUP', line]));
    expect([found[0], expected[0]]).toEqual(['4 March', '3 avril']);

    const advice = warnings.map(({ message }) => /setup: (?:async )?\(\) => \{ (.*) \} \}\)\.$/.exec(message)[1]);
    const following = (lines: string[]) => {
      writeFiles(directory, {
        'advised.ts': source.replace('/* advice */', `, setup: async () => { ${lines.join(' ')} }`),
      });
      return run('advised');
    };
    expect(await following(advice)).toEqual({ warnings: [], found: expected, expected });
    const partly = await following(advice.filter((line) => !line.includes('utc')));
    expect(partly.warnings.map(({ message }) => message)).toEqual([expect.stringContaining('dayjs.extend(utc)')]);
  });

  test("a package's counter is warned of, as each worker has its own", async () => {
    expect(await run('counter')).toEqual(
      Array(2).fill(expect.stringMatching(/^LOST_MUTATION .* uniqueId.*zipWithIndex/)),
    );
  });

  test("a pool is refused with advice that works, and a request's query can be read", async () => {
    const port = server.getServerConn().split(':').at(-1);
    expect(await run('servers', port)).toEqual({
      refusal: expect.stringMatching(/pool: an instance of \w*Pool .*perWorker\(\(\) => …\)/),
      doubled: [0, 2, 4],
      filtered: [3, 4],
    });
  });
});
