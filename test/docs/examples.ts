import { join } from 'node:path';
import { type CallExpression, type Comment, parse } from 'acorn';
import { type Located, walk } from '../../src/functions/syntax.js';
import { outputOf, writeFiles } from '../support/processes.js';

export interface Example {
  line: number;
  /** What follows `js` on the fence. */
  mark: string;
  code: string;
}

export function examplesIn(markdown: string): Example[] {
  return [...markdown.matchAll(/^( *)```(?:js|javascript)\b(.*)\n([\s\S]*?)^\1```/gm)].map((match) => ({
    line: markdown.slice(0, match.index).split('\n').length,
    mark: match[2].trim(),
    code: match[3],
  }));
}

export function parseExample(code: string, onComment: Comment[] = []) {
  return parse(code, { ecmaVersion: 'latest', sourceType: 'module', onComment });
}

/** Runs an example, and rejects if it fails, warns unannounced, or a `console.log` prints other than its `// =>` comment says. */
export async function runExample(code: string, directory: string, announced = /\/\/ Warns\b/): Promise<void> {
  const claims = claimsIn(code);
  let marked = code;
  for (const [index, { call }] of [...claims.entries()].reverse()) {
    // Uses no outer variable, so that it works in a callback too.
    const format = `process.getBuiltinModule('util').formatWithOptions({ depth: null, maxArrayLength: null }, ...args)`;
    const log = `Object((...args) => console.log('<log ${index}>' + ${format} + '</log>'))`;
    marked = marked.slice(0, call.start) + log + marked.slice(call.callee.end);
  }
  const files = { 'example.mjs': marked };
  const { stdout: output, stderr } = await outputOf(
    process.execPath,
    [join(directory, 'example.mjs')],
    writeFiles(directory, files),
  );
  if (/^Millrace: (?!the dashboard is)/m.test(stderr) && !announced.test(code))
    throw new Error(`It warns, with no "// Warns" comment:\n${stderr}`);
  for (const [index, { call, expected }] of claims.entries()) {
    const printed = [...output.matchAll(new RegExp(`<log ${index}>(.*?)</log>`, 'gs'))]
      .map(([, text]) => text)
      .join('\n');
    const pieces = comparable(expected).split(/…|\.\.\./);
    const pattern = pieces.map((piece) => piece.replace(/\W/g, '\\$&')).join('.*');
    if (new RegExp(`^${pattern}$`).test(comparable(printed))) continue;
    throw new Error(`${code.slice(call.start, call.end)}\nshould print ${expected}\nbut printed  ${printed}`);
  }
}

/** Layout and the kind of quotes do not count. */
const comparable = (text: string) => text.replace(/\s+/g, '').replaceAll('"', "'");

/** A claim follows its call, on the same line or the next. One on its own line takes in the comment lines below it. */
function claimsIn(code: string) {
  const comments: Comment[] = [];
  const calls: CallExpression[] = [];
  walk(parseExample(code, comments) as unknown as Located, (found) => {
    if (found.type === 'CallExpression' && code.startsWith('console.log(', found.start)) calls.push(found as never);
    return true;
  });
  const claims: { call: CallExpression; expected: string }[] = [];
  let open: number | undefined;
  for (const { value, start, end } of comments) {
    const isClaim = value.startsWith(' =>');
    const continues = open !== undefined && /^\n *$/.test(code.slice(open, start));
    const call = calls.find((call) => call.end <= start && /^[;)\s]*$/.test(code.slice(call.end, start)));
    if (isClaim && call) claims.push({ call, expected: value.slice(3) });
    else if (continues) claims[claims.length - 1].expected += `\n${value.slice(isClaim ? 3 : 0)}`;
    else if (isClaim) throw new Error(`//${value} follows no console.log, so nothing checks it.`);
    open = (isClaim || continues) && /\n *$/.test(code.slice(0, start)) ? end : undefined;
  }
  return claims;
}
