// One page alone: npm test -- test/docs -t docs/joins.md
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { linkedProject, ROOT } from '../support/processes.js';
import { examplesIn, parseExample, runExample } from './examples.js';
import { brokenLinks } from './links.js';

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

  test('links only to files and headings that exist', () => {
    expect(brokenLinks(markdown, join(ROOT, page))).toEqual([]);
  });
});

describe('the link checker', () => {
  const page = join(ROOT, 'docs/new.md');

  test('names headings as GitHub does', () => {
    const headings = '# Your own `worker`: serve\n## Next.js, [CSV](csv.md)\n## Limits\n### Limits\n';
    const links = '[a](#your-own-worker-serve) [b](#nextjs-csv) [c](#limits-1) [d](api.md#context)';
    expect(brokenLinks(headings + links, page)).toEqual([]);
  });

  test.each(['none.md', 'api.md#none', '#none', '#comment'])('rejects %s', (link) => {
    expect(brokenLinks(`\`\`\`sh\n# comment\n\`\`\`\n[a](${link})`, page)).toEqual([link]);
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
