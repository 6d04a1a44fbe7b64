import type { Node } from 'estree';
import { MillraceError } from '../errors.js';
import { capturedBy } from './capture.js';
import { parseFunction, staticKey } from './syntax.js';
import type { Use } from './use.js';

/** What `capture` says of one name: its value, or the values of some of its members. */
export interface Listed {
  value?: unknown;
  readonly members: Map<string, Listed>;
}

type Path = readonly string[] | undefined;

const KEPT = 2000;
const lists = new Map<string, readonly Path[]>();

/** The variables that `capture` lists for this function, with their present values. */
export function listedFor(fn: object): Map<string, Listed> {
  const root: Listed = { members: new Map() };
  const thunk = capturedBy(fn);
  if (!thunk) return root.members;
  const paths = pathsIn(Function.prototype.toString.call(thunk));
  const values = thunk();
  for (const [index, path] of paths.entries()) {
    if (!path) continue;
    let listed = root;
    for (const key of path) {
      if (!listed.members.has(key)) listed.members.set(key, { members: new Map() });
      listed = listed.members.get(key) as Listed;
    }
    listed.value = values[index];
  }
  return root.members;
}

/** The paths that code uses and the list lacks. */
export function unlisted(path: string, use: Use, listed: Listed | undefined): string[] {
  if (listed && 'value' in listed) return [];
  const members = [...use.members];
  const needsOwner = ([key, { called }]: [string, Use]) => called && !ignoresThis(listed?.members.get(key)?.value);
  // Imports that a compiler has turned into members, and `this`, are better listed member by member.
  const byMember = listed !== undefined || path === 'this';
  if (use.whole || !byMember || members.some(needsOwner)) return [path];
  return members.flatMap(([key, member]) => unlisted(`${path}.${key}`, member, listed?.members.get(key)));
}

/** The listed value, or an object with just the listed members. */
export function listedValue(listed: Listed): unknown {
  if ('value' in listed) return listed.value;
  return Object.fromEntries([...listed.members].map(([key, member]) => [key, listedValue(member)]));
}

/** A bundler turns `module.name` into a variable of its own, but leaves `module` in the list, where it leads to that variable. */
export function inListedModule(name: string, listed: ReadonlyMap<string, Listed>): { value: unknown } | undefined {
  for (const { value: module } of listed.values()) {
    if (typeof module !== 'object' || !module || Symbol.iterator in module) continue;
    for (const [key, { get, value }] of Object.entries(Object.getOwnPropertyDescriptors(module))) {
      // Rollup freezes an object of the values, and the others give it getters.
      const isExport = typeof value === 'function' && !Object.getPrototypeOf(module) && Object.isFrozen(module);
      const own = isExport ? value.name : /^\(\)\s*=>\s*([\w$]+)$/.exec(String(get))?.[1];
      if (own === name) return { value: Reflect.get(module, key) };
    }
  }
  return undefined;
}

export function ignoresThis(value: unknown): boolean {
  return typeof value === 'function' && !/\b(this|super|native code)\b/.test(Function.prototype.toString.call(value));
}

function pathsIn(source: string): readonly Path[] {
  let paths = lists.get(source);
  if (paths) return paths;
  const list = source.includes('[native code]') ? undefined : resultOf(parseFunction(source).root);
  if (list?.type !== 'ArrayExpression' || list.elements.some((element) => element?.type === 'SpreadElement')) {
    const message = 'The first argument of capture must spell its variables out, as in () => [stop, config.limit].';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  paths = list.elements.map((element) => (element ? pathOf(element) : undefined));
  if (lists.size >= KEPT) lists.clear();
  lists.set(source, paths);
  return paths;
}

/** Looks past what compilers and coverage tools wrap around the list. */
function resultOf(node: Node | null | undefined): Node | undefined {
  switch (node?.type) {
    case 'ArrowFunctionExpression':
    case 'FunctionExpression':
      return resultOf(node.body);
    case 'BlockStatement':
      return resultOf(node.body.at(-1));
    case 'ReturnStatement':
      return resultOf(node.argument);
    case 'ConditionalExpression':
      // The bundler plugin's probe is one branch, and the list the other.
      return resultOf(node.consequent.type === 'ArrayExpression' ? node.consequent : node.alternate);
    case 'SequenceExpression':
      return resultOf(node.expressions.at(-1));
    default:
      return node ?? undefined;
  }
}

/** Undefined for a constant that a minifier has inlined, which the callback then holds too. */
function pathOf(node: Node): Path {
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'ThisExpression') return ['this'];
  if (node.type === 'SequenceExpression') return pathOf(node.expressions.at(-1) as Node);
  const key = staticKey(node);
  const owner = node.type === 'MemberExpression' && key !== undefined ? pathOf(node.object) : undefined;
  return owner && [...owner, key as string];
}
