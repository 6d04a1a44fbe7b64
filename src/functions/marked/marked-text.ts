// Turns the text of a marked function back into what its author would know: without the plugin's marks, and with the
// outer variables under their own names again, whatever the bundler and the minifier made of them.

import type { CallExpression, Node } from 'estree';
import { namesIn } from '../outer-names.js';
import { ancestors, type Located, parseFunction, staticKey, walk } from '../syntax.js';
import { CONFIGURES, IMPORTS, type Label, PROBE, readLabel, TAG } from './marks.js';

export interface MarkedText {
  readonly label: Label;
  readonly isClass: boolean;
  readonly source: string;
  /** What an outer variable is called in `source`. It differs only where a minifier gave its name to another. */
  readonly names: ReadonlyMap<string, string>;
  /** The tags of its statements that configure packages, and the keys of the packages that it imports. */
  readonly configures: readonly string[];
  readonly imports: readonly string[];
  /** Where the probe and each `throw` lie in the function's own text. */
  readonly probeAt: number;
  readonly throws: readonly { readonly start: number; readonly end: number; readonly line: number }[];
  /** Where a place in `source` lies in the function's own text. */
  offsetOf(offset: number): number;
}

/** In `source`, the function that loads a package by its key. */
export const LOAD_PACKAGE = '$import';

type Edit = readonly [start: number, end: number, text: string];

const KEPT = 2000;
const texts = new Map<string, MarkedText | undefined>();

/** Undefined for a function with no probe of its own. */
export function markedText(text: string): MarkedText | undefined {
  if (!text.includes(PROBE)) return undefined;
  if (!texts.has(text)) {
    if (texts.size >= KEPT) texts.clear();
    texts.set(text, new Unmarker(text).result());
  }
  return texts.get(text);
}

class Unmarker {
  private readonly edits: Edit[] = [];
  private readonly removed = new Set<Node>();
  private readonly kept: Located[] = [];
  private readonly configures: string[] = [];
  private readonly imports: string[] = [];

  constructor(private readonly text: string) {}

  result(): MarkedText | undefined {
    const { program, root, text } = parseFunction(this.text);
    const nodes: Located[] = [];
    walk(program, (node) => nodes.push(node) > 0);
    const own = nodes.find((node) => isProbe(node) && !lineOf(node) && belongsTo(node, root));
    if (own?.type !== 'CallExpression') return undefined;
    const [first, values, packaged] = own.arguments;
    const label = readLabel(textOf(first) as string);
    // A compiler's helper assigns to its own name, which in a function expression is a constant.
    const id = root.type === 'FunctionExpression' ? (root.id as Located | null) : null;
    if (
      id &&
      namesIn(nodes).some(({ scope, isWrite, node }) => isWrite && scope === root && node.name === pathOf(id))
    ) {
      this.removed.add(id);
      this.replace(id, '');
    }
    walk(program, (node) => !this.removed.has(node) && this.unmark(node));
    const listed = new Map<string, readonly string[]>();
    const list = (items: Node | undefined, paths: Label['values']): void => {
      for (const [index, item] of itemsOf(items).entries()) {
        const path = item && pathOf(item);
        if (path && !listed.has(path)) listed.set(path, paths[index]);
      }
    };
    list(values, label.values);
    list(packaged, label.packaged);
    const names = this.rename(listed, label);
    // The parser was given a bracket ahead of the text, and a brace too for a method.
    const ahead = root.type === 'Property' ? 2 : 1;
    const edits = this.edits
      .map(([start, end, by]): Edit => [start - ahead, end - ahead, by + text.slice(start, end).replace(/[^\n]/g, '')])
      .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    const source = edits.reduceRight(
      (code, [start, end, by]) => code.slice(0, start) + by + code.slice(end),
      this.text,
    );
    const offsetOf = (offset: number): number =>
      edits.reduce(
        (at, [start, end, by]) => (at >= start + by.length ? at + end - start - by.length : Math.min(at, start)),
        offset,
      );
    const throws = nodes.flatMap((node) => {
      const statement = lineOf(node) ? node.parent : undefined;
      return statement ? { start: statement.start - ahead, end: statement.end - ahead, line: lineOf(node) } : [];
    });
    const { configures, imports } = this;
    return {
      label,
      isClass: root.type === 'ClassExpression',
      source,
      names,
      configures,
      imports,
      probeAt: own.start - ahead,
      throws,
      offsetOf,
    };
  }

  /** False if nothing inside the node is left. */
  private unmark(node: Located): boolean {
    if (node.type === 'IfStatement' || node.type === 'ConditionalExpression') {
      const isProbing = probeTest(node.test);
      if (isProbing !== undefined) {
        const rest = (isProbing ? node.alternate : node.consequent) as Located | null;
        if (!rest) return this.replace(node, node.parent?.type === 'BlockStatement' ? '' : ';');
        return this.leaveOnly(node, rest, [node.test, node.consequent, node.alternate as Node]);
      }
    }
    if (isProbe(node)) return this.replace(node, '0');
    const tag = node.type === 'CallExpression' ? textOf(node.arguments[1]) : undefined;
    if (node.type === 'CallExpression' && tag?.startsWith(TAG)) {
      if (tag.startsWith(TAG + CONFIGURES)) this.configures.push(tag);
      if (tag !== TAG + IMPORTS)
        return this.leaveOnly(node, node.arguments[0] as Located, [node.callee, ...node.arguments]);
      this.imports.push(textOf(node.arguments[2]) as string);
      return this.replace(node, `${LOAD_PACKAGE}(${JSON.stringify(this.imports.at(-1))})`);
    }
    this.kept.push(node);
    return true;
  }

  private replace({ start, end }: Located, text: string): false {
    this.edits.push([start, end, text]);
    return false;
  }

  private leaveOnly(node: Located, rest: Located, children: readonly Node[]): true {
    for (const child of children) if (child !== rest) this.removed.add(child);
    // A statement that opens with a bracket would go on from the line before it.
    const opening = node.parent?.type === 'ExpressionStatement' ? '0,(' : '(';
    const [open, close] = node.type === 'IfStatement' ? '{}' : [opening, ')'];
    this.edits.push([node.start, rest.start, open], [rest.end, node.end, close]);
    return true;
  }

  private rename(listed: ReadonlyMap<string, readonly string[]>, label: Label): Map<string, string> {
    const all = namesIn(this.kept);
    const starts = [...all.flatMap(({ node, scope }) => (scope ? [] : node)), ...this.kept.filter(isImportMeta)];
    const found = new Map<Located, [end: Located, path: readonly string[]]>();
    for (const start of starts) {
      for (let node: Located | undefined = start; node; node = longer(node)) {
        const path = listed.get(pathOf(node) as string);
        if (path && path[0] !== 'this') found.set(start, [node, path]);
      }
      if (!found.has(start) && keepsName(start)) this.replace(start, '((f)=>f)');
    }
    const taken = new Set(all.flatMap(({ node }) => (found.has(node) ? [] : node.name)));
    const wanted = new Set([...label.values, ...label.packaged].map(([name]) => name));
    const names = new Map<string, string>();
    for (const name of wanted) {
      const isUsed = [...found.values()].some(([, [root]]) => root === name);
      const isRenamed = [...found].some(([start, [, [root]]]) => root === name && pathOf(start) !== name);
      let free = name;
      while (isRenamed && (taken.has(free) || (free !== name && wanted.has(free)))) free += '$';
      if (isUsed || name === 'this') names.set(name, free);
      taken.add(free);
    }
    for (const [start, [end, [name, ...members]]] of found) {
      const holder = start.parent?.type === 'AssignmentPattern' ? start.parent.parent : start.parent;
      const isShorthand = holder?.type === 'Property' && holder.shorthand && holder.start === start.start;
      const key = isShorthand ? `${(start as { name: string }).name}:` : '';
      // The space parts it from a keyword, where what it replaces began with a bracket.
      const space = end.start === start.start ? '' : ' ';
      this.replace(end, space + key + [names.get(name), ...members].join('.'));
    }
    return names;
  }
}

function isProbe(node: Node): boolean {
  return node.type === 'CallExpression' && node.callee.type === 'Identifier' && node.callee.name === PROBE;
}

/** For the mark on a `throw`, which is a probe with only a line. Otherwise 0. */
function lineOf(node: Node): number {
  const [first] = isProbe(node) ? (node as CallExpression).arguments : [];
  return first?.type === 'Literal' && typeof first.value === 'number' ? first.value : 0;
}

function isImportMeta(node: Node): boolean {
  return node.type === 'MetaProperty' && node.meta.name === 'import';
}

/** A class has its probe in a static method. */
function belongsTo(call: Located, root: Located): boolean {
  const fn = ancestors(call).find(({ type }) => type.includes('Function'));
  if (root.type !== 'ClassExpression') return fn === root || (root.type === 'Property' && fn === root.value);
  const method = fn?.parent;
  return (
    method?.type === 'MethodDefinition' && method.parent === root.body && Reflect.get(method.key, 'name') === PROBE
  );
}

/** True for a probe's test, and false for its opposite, which a minifier may prefer. */
function probeTest(test: Node): boolean | undefined {
  if (test.type !== 'BinaryExpression') return undefined;
  const isTypeOf = (side: Node): boolean => side.type === 'UnaryExpression' && pathOf(side.argument) === PROBE;
  return isTypeOf(test.left) || isTypeOf(test.right) ? test.operator[0] === '=' : undefined;
}

/** esbuild's `keepNames` adds calls such as `__name(fn, "fn")`, after the plugin has run. */
function keepsName(callee: Located): boolean {
  const call = callee.parent;
  if (call?.type !== 'CallExpression' || call.callee !== callee || call.arguments.length !== 2) return false;
  const isNamed = /Function|Class|Identifier/.test(call.arguments[0].type) && textOf(call.arguments[1]) !== undefined;
  return isNamed && callee.type === 'Identifier' && !(callee.name in globalThis);
}

function textOf(node: Node | undefined): string | undefined {
  if (node?.type === 'TemplateLiteral' && node.quasis.length === 1) return node.quasis[0].value.cooked ?? undefined;
  return node?.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

function itemsOf(node: Node | null | undefined): readonly (Node | null)[] {
  if (node?.type === 'ArrayExpression') return node.elements;
  if (node?.type === 'ReturnStatement') return itemsOf(node.argument);
  if (node?.type === 'BlockStatement') return itemsOf(node.body.at(-1));
  return node && 'params' in node ? itemsOf(node.body) : [];
}

/** Such as `module.name`, or `module().name` as webpack has it. Undefined for a constant that has been inlined. */
function pathOf(node: Node): string | undefined {
  const after = (owner: Node, step: string): string | undefined => pathOf(owner)?.concat(step);
  switch (node.type) {
    case 'Identifier':
      return node.name === 'undefined' ? undefined : node.name;
    case 'MetaProperty':
      return 'import.meta';
    case 'MemberExpression': {
      const key = staticKey(node) ?? textOf(node.property);
      return key === undefined ? undefined : after(node.object, `.${key}`);
    }
    case 'CallExpression':
      return node.arguments.length === 0 ? after(node.callee, '()') : undefined;
    case 'ChainExpression':
      return pathOf(node.expression);
    case 'LogicalExpression':
      return pathOf(node.right);
    case 'ConditionalExpression':
      return pathOf(node.consequent) ?? pathOf(node.alternate);
    case 'SequenceExpression':
      return pathOf(node.expressions.at(-1) as Node);
    default:
      return undefined;
  }
}

function longer(node: Located): Located | undefined {
  const { parent } = node;
  if (parent?.type === 'MemberExpression') return parent.object === node ? parent : undefined;
  return parent?.type === 'CallExpression' && parent.callee === node ? parent : undefined;
}
