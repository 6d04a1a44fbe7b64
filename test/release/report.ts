// Reads what scripts/record-release.mjs wrote.
import { readFileSync } from 'node:fs';

export const readReport = (name: string) => readFileSync(new URL(`report/${name}`, import.meta.url), 'utf8');

export type Condition = 'import' | 'require' | 'browser';
export const EXPORTS: Record<Condition, Record<string, { values: string[]; types: string[] }>> = JSON.parse(
  readReport('exports.json'),
);

export interface Declaration {
  text: string;
  kind: string;
  name: string;
  /** Its type parameters, as declared. */
  generics: string[];
  head: string;
  members: string[];
}

/** Cuts a list at the commas that are outside all brackets. Gives what follows its closing bracket too. */
export function listAt(text: string): [items: string[], rest: string] {
  const items: string[] = [];
  let [depth, start] = [0, 1];
  for (const { 0: token, index } of text.matchAll(/=>|[,<>()[\]{}]/g)) {
    if ('<([{'.includes(token)) depth++;
    else if ('>)]}'.includes(token)) depth--;
    if (depth === 0 || (depth === 1 && token === ',')) {
      items.push(text.slice(start, index).trim());
      start = index + 1;
    }
    if (depth === 0) break;
  }
  return [items.filter(Boolean), text.slice(start)];
}

export const genericsAt = (text: string): ReturnType<typeof listAt> => (text[0] === '<' ? listAt(text) : [[], text]);

export const DECLARATIONS: Declaration[] = readReport('declarations.d.ts')
  .trim()
  .split('\n\n')
  .map((text) => {
    const [head, ...lines] = text.replace(/^\/\/.*\n/, '').split('\n');
    const [, kind, name = '', rest = ''] = /\b(class|interface|type|function|const) (\w+)(.*)/.exec(head) ?? [];
    const members = lines.slice(0, -1).map((line) => line.trim());
    return { text, kind, name, generics: genericsAt(rest)[0], head, members };
  });
