// What can be told of a function from its text alone.

import type { Function as FunctionNode, Node } from 'estree';
import { namesIn } from '../functions/outer-names.js';
import { type Located, parseFunction, staticKey, walk } from '../functions/syntax.js';

export interface Local {
  /** How often it is declared or assigned. */
  writes: number;
  /** The function that it holds, if it never holds anything else. */
  fn?: FunctionNode;
}

export interface FunctionText {
  readonly root: FunctionNode;
  readonly nodes: readonly Located[];
  /** For each identifier that names a variable of the function's own. */
  readonly locals: ReadonlyMap<Node, Local>;
  /** Those that name a variable from outside. */
  readonly outer: ReadonlySet<Node>;
  /** The members that it assigns to or deletes, with undefined for any whose name is computed. */
  readonly written: ReadonlySet<string | undefined>;
}

const KEPT = 2000;
const texts = new Map<string, FunctionText | undefined>();

/** Undefined for a class, a native function, or one whose variables cannot be followed. */
export function textOf(source: string): FunctionText | undefined {
  if (texts.has(source)) return texts.get(source);
  if (texts.size >= KEPT) texts.clear();
  texts.set(source, read(source));
  return texts.get(source);
}

/** From a class's text: that of one of its instances' methods, and the name of the class that it extends. */
export function methodIn(type: string, name: string): { readonly source?: string; readonly base?: string } {
  const { root, text } = parseFunction(type);
  if (root.type !== 'ClassExpression') return {};
  const method = root.body.body.findLast(
    (each) =>
      each.type === 'MethodDefinition' &&
      each.kind === 'method' &&
      !each.static &&
      !each.computed &&
      Reflect.get(each.key, 'name') === name,
  ) as Located | undefined;
  return { source: method && text.slice(method.start, method.end), base: Reflect.get(root.superClass ?? {}, 'name') };
}

export function isFunction(node: Node | null | undefined): node is FunctionNode {
  return node?.type.includes('Function') === true;
}

function read(source: string): FunctionText | undefined {
  let parsed: ReturnType<typeof parseFunction>;
  try {
    parsed = parseFunction(source);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
  const root = unwrap(parsed.root);
  if (!isFunction(root)) return undefined;
  const nodes: Located[] = [];
  walk(root as Located, (node) => nodes.push(node) > 0);
  const names = namesIn(nodes);
  if (nodes.some(({ type }) => type === 'WithStatement')) return undefined;
  if (names.some(({ node, isWrite, scope }) => /^(arguments|eval)$/.test(node.name) || (isWrite && !scope)))
    return undefined;

  const scopes = new Map<Located, Map<string, Local>>();
  const locals = new Map<Node, Local>();
  const outer = new Set<Node>();
  for (const { node, scope, declares, isWrite } of names) {
    if (!scope) {
      outer.add(node);
      continue;
    }
    const variables = scopes.get(scope) ?? new Map<string, Local>();
    const local = variables.get(node.name) ?? { writes: 0 };
    scopes.set(scope, variables.set(node.name, local));
    locals.set(node, local);
    if (declares || isWrite) local.fn = local.writes++ === 0 && declares ? functionNamed(node) : undefined;
  }
  const targets = nodes.filter((node) => node.type === 'MemberExpression' && isTarget(node));
  return { root, nodes, locals, outer, written: new Set(targets.map(staticKey)) };
}

/** A method is parsed inside an object, and shipped as a member of one. */
function unwrap(node: Node): Node {
  if (node.type === 'MemberExpression' && node.object.type === 'ObjectExpression')
    return unwrap(node.object.properties[0]);
  return node.type === 'Property' ? node.value : node;
}

function functionNamed(name: Located): FunctionNode | undefined {
  const parent = name.parent as Located;
  if (parent.type === 'VariableDeclarator') return isFunction(parent.init) ? parent.init : undefined;
  if (parent.type === 'FunctionExpression') return parent.id === name ? parent : undefined;
  // In sloppy code, one that is declared in a block is also a variable of the function around it.
  const isInBody = isFunction(parent.parent?.parent);
  return parent.type === 'FunctionDeclaration' && parent.id === name && isInBody ? parent : undefined;
}

function isTarget(node: Located): boolean {
  const parent = node.parent as Located;
  if (parent.type === 'ChainExpression') return isTarget(parent);
  if (parent.type === 'UnaryExpression') return parent.operator === 'delete';
  if (parent.type === 'Property') return parent.value === node && parent.parent?.type === 'ObjectPattern';
  if (/^(UpdateExpression|ArrayPattern|RestElement)$/.test(parent.type)) return true;
  return /^(Assignment|For(In|Of))/.test(parent.type) && Reflect.get(parent, 'left') === node;
}
