import { type Options, parse } from 'acorn';
import type { Expression, Node, Property } from 'estree';

export type Located<T extends Node = Node> = T & { start: number; end: number; parent?: Located };

export interface Parsed {
  readonly program: Located;
  /** What was parsed: the function's source with brackets around it. */
  readonly text: string;
  readonly root: Located<Expression | Property>;
  readonly strict: boolean;
}

const OPTIONS: Options = {
  ecmaVersion: 'latest',
  ranges: true,
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

/** Parses what `toString` gives for a function, a class or a method. */
export function parseFunction(source: string): Parsed {
  let failure: unknown;
  // Source text does not tell whether it was strict, and nearly all that can be is.
  for (const strict of [true, false]) {
    for (const text of [`(${source}\n)`, `({${source.replace(/^((?:async\s*)?\*?\s*)#/, '$1$')}\n})`]) {
      try {
        const program = parse(text, { ...OPTIONS, sourceType: strict ? 'module' : 'script' });
        const { expression } = program.body[0] as unknown as { expression: Expression };
        const root = expression.type === 'ObjectExpression' ? expression.properties[0] : expression;
        // The method `function() {}` and a function expression read alike, and behave alike too.
        return { program: program as unknown as Located, text, root: root as Parsed['root'], strict };
      } catch (error) {
        failure ??= error;
      }
    }
  }
  throw failure;
}

/** Visits parents before children, and links each node to its parent. `visit` returns false to skip the children. */
export function walk(root: Located, visit: (node: Located) => boolean | undefined): void {
  const pending = [root];
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (visit(node) === false) continue;
    for (const child of childrenOf(node)) {
      child.parent = node;
      pending.push(child);
    }
  }
}

export function childrenOf(node: Node): Located[] {
  const children: Located[] = [];
  for (const [field, value] of Object.entries(node)) {
    if (field === 'parent') continue;
    for (const child of Array.isArray(value) ? value : [value])
      if (typeof child?.type === 'string') children.push(child);
  }
  return children;
}

/** The nearest first. They are known once `walk` has been there. */
export function ancestors(node: Located): Located[] {
  const found: Located[] = [];
  for (let parent = node.parent; parent; parent = parent.parent) found.push(parent);
  return found;
}

/** The name after the dot, or the string in the brackets. */
export function staticKey(node: Node): string | undefined {
  if (node.type !== 'MemberExpression') return undefined;
  const { property, computed } = node;
  if (!computed) return property.type === 'Identifier' ? property.name : undefined;
  return property.type === 'Literal' && typeof property.value === 'string' ? property.value : undefined;
}
