// One page alone: npm test -- test/docs -t docs/joins.md
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { linkedProject, ROOT } from '../support/processes.js';
import { examplesIn, parseExample, runExample } from './examples.js';

const project = linkedProject();
const docs = readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`);
const pages = [...readdirSync(ROOT), ...docs].filter((name) => name.endsWith('.md'));

describe.each(pages)('%s', (page) => {
  const markdown = readFileSync(join(ROOT, page), 'utf8');

  for (const { line, mark, code } of examplesIn(markdown)) {
    if (mark === '') test(`line ${line} runs`, () => runExample(code, join(project, `${page}-${line}`)));
    else if (mark !== 'fragment') {
      test(`line ${line} parses`, () => {
        expect(['browser', 'cluster', 'file']).toContain(mark);
        parseExample(code);
      });
    }
  }

  test('links only to files that exist', () => {
    const prose = markdown.replace(/```.*?```|`[^`\n]*`/gs, '');
    const targets = [...prose.matchAll(/\]\((?!\w+:)([^)#\s]+)/g)].map(([, target]) => target);
    expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
  });
});

describe('the example checker', () => {
  const check = (code: string) => runExample(code, join(project, 'checker'));

  test('accepts true claims, however they are laid out', () =>
    check(`console.log([['a', 1]], 'b'); // => [["a", 1]] b
      // A remark.
      for (const n of [1, 2]) console.log({ n });
      // => { n: 1 }
      //    { n: 2 }
      console.log(Math.PI); // => 3.14…`));

  test.each([
    ['console.log(12); // => 1', 'but printed  12'],
    ['if (false) console.log(1); // => 1', 'should print'],
    ['1 + 1; // => 2', 'follows no console.log'],
    ['console.warn("Millrace: careful.");', 'It warns'],
    ['throw new Error("broken");', 'broken'],
  ])('rejects %s', (code, message) => expect(check(code)).rejects.toThrow(message));
});
