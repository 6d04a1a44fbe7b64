// What a call does with the objects that it is given: that of a helper, of a built-in, or of code that cannot be read.

import type { CallExpression, Node } from 'estree';
import { type Located, staticKey } from '../functions/syntax.js';
import type { Code } from './code.js';
import { isBuiltInMethod, unchained } from './effects.js';
import type { Change, Flow } from './flow.js';
import { ANY_KEY, membersOf, type Place, type Places, reachedFrom } from './place.js';

const CHANGING: readonly (readonly [RegExp, Change['how']])[] = [
  [/^(push|unshift|pop|shift|splice)$/, 'grow'],
  [/^add$/, 'add'],
  [/^set([A-Z]\w*)?$/, 'put'],
  [/^(clear|delete|fill)$/, 'clear'],
  [/^(sort|reverse|copyWithin)$/, 'order'],
];
const GIVES_ITEM = /^(get|at|find|findLast|pop|shift)$/;
const GIVES_ITSELF = /^(add|set|fill|sort|reverse|copyWithin|subarray|valueOf)$/;
const GIVES_ITEMS = /^(filter|slice|splice|concat|values|keys|with|to(Sorted|Reversed|Spliced)|split|match|exec)$/;
/** What packages name the functions that change their argument. */
const CHANGES_ARGUMENT = /^(merge|assign|extend|defaults|set|unset|update|pull|remove|fill|mixin)/;
const NONE: Places = new Set();

const all = (...lists: Iterable<Place>[]): Places => new Set(lists.flatMap((list) => [...list]));

export function followCall(flow: Flow, code: Code, node: Located<CallExpression>): Places {
  const call = new Call(flow, code, node);
  const callee = unchained(node.callee);
  const known = code.outer(callee);
  if (known?.kind === 'global') return call.global(known.path);
  const callees = flow.valueOf(code, callee);
  const results = flow.call(callees, call.args);
  const isFollowed = callees.size > 0 && [...callees].every(({ source }) => source.kind === 'function');
  if (isFollowed && node.type !== ('NewExpression' as string)) return results;
  if (callee.type !== 'MemberExpression') return all(results, call.unknown(callees, Reflect.get(callee, 'name')));
  const [owners, name = ''] = [flow.valueOf(code, callee.object), staticKey(callee)];
  const followed = flow.callMethod(node, owners, name, call.args);
  if (followed) return all(results, followed);
  if (!isBuiltInMethod(name) && !/^(then|catch|finally|next)$/.test(name))
    return all(results, call.unknown(owners, name));
  const given = call.method(callee.object, owners, name);
  // A package's function may be named as a built-in method is, as lodash's `set` and `map` are.
  const mayBePackage = code.outer(callee.object)?.kind === 'unknown' && node.arguments.length > 1;
  return mayBePackage ? all(given, call.unknown(NONE, name)) : given;
}

function isHidden({ source }: Place): boolean {
  return source.kind === 'captured' && source.known.kind === 'unknown' && source.known.isHidden === true;
}

/** Whether nothing is done with an expression's value. */
export function isDropped({ parent }: Located): boolean {
  if (parent?.type === 'AwaitExpression' || parent?.type === 'ChainExpression') return isDropped(parent);
  return parent?.type === 'ExpressionStatement' || parent?.type === 'SequenceExpression';
}

class Call {
  readonly args: readonly Places[];

  constructor(
    private readonly flow: Flow,
    private readonly code: Code,
    private readonly node: Located<CallExpression>,
  ) {
    const given = node.arguments.map((argument) => flow.valueOf(code, argument));
    const spreads = node.arguments.some(({ type }) => type === 'SpreadElement');
    this.args = spreads ? Array(given.length + 3).fill(all(...given)) : given;
  }

  global(path: string): Places {
    const { flow, code, node } = this;
    const [first = NONE, ...rest] = this.args;
    if (/^(Math|Number|String|Boolean|BigInt|console|parse|is[A-Z]|JSON\.stringify)/.test(path)) return NONE;
    if (/^(Object\.(freeze|seal)|Promise\.resolve)$/.test(path)) return first;
    if (/^(Object|Reflect)\.(assign|set|define|delete)/.test(path) && node.arguments.length > 0) {
      const given = all(...rest);
      flow.store(first, ANY_KEY, path === 'Object.assign' ? membersOf(given) : given);
      flow.change({ code, node, owner: node.arguments[0], targets: first, how: 'put', value: node.arguments.at(-1) });
      return first;
    }
    const made = this.holding();
    const items = /^(structuredClone|JSON\.parse|Object\.keys)$/.test(path) ? NONE : membersOf(first);
    const results = flow.call(all(...rest), [items]);
    // Entries are arrays in an array, and a Map or an object is made of those.
    if (/^(JSON\.parse|structuredClone|Object\.(entries|groupBy))$/.test(path)) flow.store(made, ANY_KEY, made);
    return this.holding(/^(Map|Object\.fromEntries)$/.test(path) ? membersOf(items) : NONE, items, results);
  }

  method(owner: Node, owners: Places, name: string): Places {
    const { flow, code, node, args } = this;
    const [first = NONE, second = NONE] = args;
    const items = membersOf(owners);
    const how = CHANGING.find(([names]) => names.test(name))?.[1];
    if (how) {
      const [index, value] = name === 'set' && args.length > 1 ? node.arguments : [undefined, node.arguments[0]];
      if (how !== 'order' && name !== 'delete') flow.store(owners, ANY_KEY, name === 'set' ? second : all(...args));
      flow.change({ code, node, owner, targets: owners, how, key: ANY_KEY, index, value });
    }
    if (/^(then|catch|finally)$/.test(name)) return all(owners, flow.call(first, [owners]));
    if (name.startsWith('reduce')) {
      const start = args.length > 1 ? second : items;
      return all(start, flow.call(first, [all(start, flow.call(first, [])), items]));
    }
    const results = flow.call(first, [items, /sort/i.test(name) ? items : NONE, owners]);
    if (GIVES_ITEM.test(name)) return items;
    if (GIVES_ITSELF.test(name)) return owners;
    if (GIVES_ITEMS.test(name)) return this.holding(items, name === 'concat' ? all(...args, membersOf(first)) : NONE);
    if (name === 'map' || name === 'flatMap') return this.holding(results, name === 'map' ? NONE : membersOf(results));
    if (name === 'batches') return this.holding(owners);
    if (name === 'entries') return this.holding(items, this.holding());
    return name === 'next' || name === 'flat' ? this.holding(items, name === 'flat' ? membersOf(items) : NONE) : NONE;
  }

  /** `owners` are what it is a method of, or else the function itself. */
  unknown(owners: Places, name = ''): Places {
    const { flow, code, node } = this;
    const result = flow.made(code, node.callee, { kind: 'unknown', given: new Set() });
    const given = reachedFrom(all(owners, ...this.args));
    const objects = new Set([...given].filter(({ source }) => source.kind !== 'function'));
    const results = flow.call(given, Array(3).fill(new Set([result])));
    if (result.source.kind === 'unknown') flow.add(result.source.given, all(objects, results));
    const likely = isDropped(node) || CHANGES_ARGUMENT.test(name);
    flow.change({ code, node, owner: node.callee, targets: objects, how: 'unknown', likely });
    if (!likely && [...owners].some(isHidden)) {
      const rows = new Set([...objects].filter(({ source }) => source.kind === 'row'));
      flow.change({ code, node, owner: node.callee, targets: rows, how: 'unknown', likely: true });
    }
    return new Set([result]);
  }

  /** A new collection. */
  private holding(...items: Places[]): Places {
    const made = new Set([this.flow.made(this.code, this.node)]);
    this.flow.store(made, ANY_KEY, all(...items));
    return made;
  }
}
