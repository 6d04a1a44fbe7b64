// No public name or type of the release may go or narrow. The second half shows that the checks notice.
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { node, ROOT, suiteDirectory, writeFiles } from '../support/processes.js';
import { programFor } from './program.js';
import { type Condition, DECLARATIONS, EXPORTS } from './report.js';

const home = suiteDirectory();
const CONDITIONS = Object.keys(EXPORTS) as Condition[];
const RESOLVING = {
  import: ['mts', { module: 'nodenext' }],
  require: ['cts', { module: 'nodenext' }],
  browser: ['ts', { module: 'preserve', customConditions: ['browser'] }],
} as const;

/** A project with a copy of today's build, in which `change` has been made to the files whose names end so. */
function projectWith(ending = '.d.ts', change?: [RegExp, string]): string {
  const project = join(home, 'project');
  const installed = join(project, 'node_modules/millrace');
  rmSync(project, { recursive: true, force: true });
  const filter = (path: string) => !path.endsWith('.map');
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), join(installed, name), { recursive: true, filter });
  symlinkSync(join(ROOT, 'node_modules/ix'), join(project, 'node_modules/ix'), 'junction');
  const changed = readdirSync(installed, { recursive: true, encoding: 'utf8' }).filter((name) => {
    const text = change && name.endsWith(ending) ? readFileSync(join(installed, name), 'utf8') : '';
    if (!change?.[0].test(text)) return false;
    writeFileSync(join(installed, name), text.replace(...change));
    return true;
  });
  if (change) expect(changed, `files with ${change[0]}`).not.toEqual([]);
  return project;
}

/** Each of the compiler's complaints, after the line that it is about. */
async function brokenTypes(project: string, condition: Condition): Promise<string[]> {
  const [extension, options] = RESOLVING[condition];
  const sources = {
    [`released.${extension}`]: programFor(condition),
    [`inference.${extension}`]: readFileSync(new URL('inference.ts', import.meta.url), 'utf8'),
  };
  const compilerOptions = { strict: true, noEmit: true, target: 'esnext', types: [], skipLibCheck: true, ...options };
  writeFiles(project, {
    ...sources,
    'tsconfig.json': JSON.stringify({ compilerOptions, files: Object.keys(sources) }),
  });
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--pretty', 'false'];
  return node(tsc, project).then(
    () => [],
    ({ message }) => {
      const errors = [...message.matchAll(/^(\S+)\((\d+),\d+\): (.*)/gm)];
      if (errors.length === 0) throw new Error(message);
      return errors.map(([, file, line, error]) => `${sources[file]?.split('\n')[line - 1] ?? file}\n${error}`);
    },
  );
}

/** The release's exports, and the members of its contexts and datasets, that are not there at run time. */
async function missingValues(project: string, condition: Condition): Promise<string[]> {
  const membersOf = (type: string) =>
    DECLARATIONS.find(({ name }) => name === type)?.members.map((member) => {
      const [, symbol, key] = /^(?:get )?(?:\[(.*?)\]|(\w+))/.exec(member) as string[];
      return symbol ?? `'${key}'`;
    });
  const script = `(async () => {
    const load = (name) => ${condition === 'require' ? 'require' : 'import'}(name);
    const lacks = (object, owner, keys) => keys.filter((key) => !(key in object)).map((key) => owner + ' ' + String(key));
    const missing = [];
    for (const [name, { values }] of Object.entries(${JSON.stringify(EXPORTS[condition])})) {
      missing.push(...lacks(await load(name), name, values));
    }
    const ctx = (await load('millrace')).createContext({ workers: 0 });
    missing.push(...lacks(ctx, 'Context', [${membersOf('Context')}]), ...lacks(ctx.range(1), 'Dataset', [${membersOf('Dataset')}]));
    console.log(JSON.stringify([...new Set(missing)]));
  })()`;
  return JSON.parse(await node([...(condition === 'browser' ? ['--conditions=browser'] : []), '-e', script], project));
}

test.each(CONDITIONS)("the release's names and types are all there under %s", async (condition) => {
  const project = projectWith();
  expect(await brokenTypes(project, condition)).toEqual([]);
  expect(await missingValues(project, condition)).toEqual([]);
});

describe('the guard', () => {
  test.each<[string, RegExp, string, string]>([
    ['a type is no longer exported', /^export .*\bTreeOptions \} from.*/m, '', 'TreeOptions'],
    [
      'a value is exported only as a type',
      /export \{ HashPartitioner/,
      'export type { HashPartitioner',
      'HashPartitioner',
    ],
    ['a method goes', / glom\(/, ' gather(', 'it.glom'],
    ['an overload goes', /^ +min\(key:.*/m, '', 'it.min'],
    ['a parameter narrows', /(coalesce\(\w+: )number \| /, '$1', 'it.coalesce'],
    ['a parameter becomes required', /persist\(level\?/, 'persist(level', 'it.persist'],
    ['a type parameter narrows', /broadcast<T>/, 'broadcast<T extends object>', 'it.broadcast'],
    ['a callback is given less', /(foreach\(fn: \(row: T)(?=\))/, '$1 | undefined', 'it.foreach'],
    ['a result widens', /( first\(.*Promise<T)/, '$1 | undefined', 'it.first'],
    ["a result's field goes", /readonly sampleStdev/, 'readonly other', 'Stats'],
    ['an option goes', /readonly localityWait/, 'readonly other', 'ContextOptions'],
    ['an option of a type with no public name goes', /readonly concurrency/, 'readonly other', 'it.map'],
    ['a nested option goes', /readonly gte/, 'readonly other', 'Where'],
    ['an option narrows', /(readonly ui\?: )boolean \| /, '$1', 'ContextOptions'],
    ['a member of a union goes', / \| 'skew'/, '', 'AdviceRule'],
    ["a user's store is given more", /put\(key: string/, 'put(key: string | number', 'BlockStore'],
    ['an inferred row changes', /date: Date \| null/, 'date: string | null', 'true'],
    ["the worker's options go", /readonly generateCode/, 'readonly other', 'ServeOptions'],
    ["Spark's options narrow", /readonly executors\?/, 'readonly executors', 'SparkOptions'],
    ["the dashboard's property narrows", /Observed \| null \| undefined/, 'Observed | undefined', 'it.context'],
  ])('fails when %s', async (_, from, to, culprit) => {
    expect((await brokenTypes(projectWith('.d.ts', [from, to]), 'import')).join('\n')).toContain(culprit);
  });

  test("fails when only the browser's types narrow", async () => {
    const project = projectWith('index.browser.d.ts', [/options\?/, 'options']);
    expect((await brokenTypes(project, 'browser')).join('\n')).toContain('createContext');
  });

  test('fails when an export or a method goes at run time', async () => {
    expect(await missingValues(projectWith('.js', [/, perWorker\b/, '']), 'import')).toEqual(['millrace perWorker']);
    const renamed = projectWith('.cjs', [/^ {2}get isCheckpointed\(/m, '  get other(']);
    expect(await missingValues(renamed, 'require')).toEqual(['Dataset isCheckpointed']);
  });

  test.each<[string, RegExp, string]>([
    ['a new method', / glom\(/, ' gather(): Dataset<T>; glom('],
    ['a new option', /readonly partitions\?: number;/g, '$& readonly other?: string;'],
    ['a wider parameter', / take\(n: number/, '$& | bigint'],
    ['a narrower result', /(uiUrl\(\): Promise<string) \| undefined/, '$1'],
    ['a new error code', /'NO_INPUT'/, "$& | 'OTHER'"],
  ])('allows %s', async (_, from, to) => {
    expect(await brokenTypes(projectWith('.d.ts', [from, to]), 'import')).toEqual([]);
  });
});
