// The release's documented examples still print what they claimed, whatever today's pages say.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { examplesIn, runExample } from '../docs/examples.js';
import { linkedProject, ROOT, writeFiles } from '../support/processes.js';
import { readReport } from './report.js';

const project = linkedProject();
const markdown = readReport('examples.md');
const lines = markdown.split('\n');
const examples = examplesIn(markdown).map(({ line, code }) => [lines[line - 3].slice(3), code]);

// The notices of skipped rows and of a changed formula go to stderr, whether or not that is a terminal. No other may.
test.each(examples)('%s', (name, code) => runExample(code, join(project, name), /onError: 'skip'|'=1\+1'/));

test('the guard fails when the library gives another answer', async () => {
  const [, code] = examples.find(([, code]) => /console\.log\(await .*\.count\(\)\)/.test(code)) as string[];
  const built = pathToFileURL(join(ROOT, 'dist/node/index.js')).href;
  const directory = writeFiles(join(project, 'changed'), {
    'node_modules/millrace/package.json': '{ "type": "module", "exports": "./index.js" }',
    'node_modules/millrace/index.js': `import { createContext } from '${built}';
      export * from '${built}';
      const dataset = Object.getPrototypeOf(createContext({ workers: 0 }).range(1));
      const { count } = dataset;
      dataset.count = function (options) { return count.call(this, options).then((rows) => rows + 1); };`,
  });
  await expect(runExample(code, directory)).rejects.toThrow(/should print .*\nbut printed/);
});
