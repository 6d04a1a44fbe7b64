import MagicString from 'magic-string';
import { TAG } from '../src/functions/marked/marks.js';
import type { Located } from '../src/functions/syntax.js';
import type { Import } from './module-names.js';
import type { Package } from './project.js';

export const PURE = '/*#__PURE__*/';
/** What a marked module calls the two things that it imports. */
export const NOTE = '$millraceNote';
export const EXPORTED = '$millraceExported';

/** The names that modules take from a package. `*` is all of them. */
export interface Wanted extends Package {
  readonly names: Set<string>;
}

/** A string in generated code. Some tools replace `process.env.X` or `import.meta` wherever they see the text. */
export function literal(text: string): string {
  return JSON.stringify(text).replace(
    /\.(?=env|meta)|[<\u2028\u2029]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

interface Insertion {
  readonly start: number;
  readonly end: number;
  readonly before: string;
  readonly after: string;
}

/** The changes to one module. Nearly all are insertions, so the user's own text keeps its map. */
export class Edits {
  readonly wanted = new Map<string, Wanted>();
  /** Statements for the top of the module. */
  readonly head: string[] = [];
  usesRecords = false;
  private readonly insertions: Insertion[] = [];
  private readonly replacements: [Located, string][] = [];
  private readonly exports = new Map<string, string>();

  constructor(readonly code: string) {}

  insert(at: number, text: string): void {
    this.insertions.push({ start: at, end: at, before: text, after: '' });
  }

  /** Of two around the same node, the first is outermost. */
  around(node: Located, before: string, after: string): void {
    const [open, close] = node.type === 'SequenceExpression' ? '()' : ['', ''];
    this.insertions.push({ start: node.start, end: node.end, before: before + open, after: close + after });
  }

  replace(node: Located, text: string): void {
    this.replacements.push([node, text]);
  }

  /** Passes a node's value through a function of records.ts. Unless it `hasEffect`, a bundler may drop the call. */
  note(node: Located, name: string, tag: string, args: readonly string[], hasEffect = false): void {
    this.usesRecords = true;
    // An annotation ahead of the node would now belong to the new call.
    const wasPure = /[#@]__PURE__\s*\*\/[\s(]*$/.test(this.code.slice(Math.max(0, node.start - 40), node.start));
    const before = ` ${hasEffect ? '' : PURE}${NOTE}.${name}(${wasPure ? PURE : ''}`;
    this.around(node, before, `,${[literal(TAG + tag), ...args].join()})`);
  }

  want(from: Package, name: string | undefined): void {
    const wanted = this.wanted.get(from.key) ?? { ...from, names: new Set<string>() };
    this.wanted.set(from.key, wanted);
    wanted.names.add(name ?? '*');
  }

  /** The variable that holds the record of an import. A bundler drops it with the last code that names it. */
  exported(local: string, { name, from }: Import, members: readonly string[]): string {
    const path = [local, ...members].join('.');
    if (!this.exports.has(path)) {
      const variable = `$millrace${this.exports.size}`;
      const list = (keys: readonly string[]): string => `[${keys.map(literal)}]`;
      const args = [`function(){return ${path}}`, literal((from as Package).key), list(name), list(members)];
      this.head.push(`var ${variable}=${PURE}${EXPORTED}(${args});`);
      this.exports.set(path, variable);
      this.want(from as Package, name[0] ?? members[0]);
      this.usesRecords = true;
    }
    return this.exports.get(path) as string;
  }

  apply(): MagicString {
    const text = new MagicString(this.code);
    for (const [{ start, end }, by] of this.replacements) text.update(start, end, by);
    const isPoint = ({ start, end }: Insertion): number => Number(start === end);
    const sorted = [...this.insertions].sort((a, b) => a.start - b.start || isPoint(b) - isPoint(a) || b.end - a.end);
    for (const { start, end, before, after } of sorted) {
      text.appendRight(start, before);
      if (after) text.prependLeft(end, after);
    }
    return text;
  }
}
