import type { Node } from 'estree';
import { type Located, staticKey } from '../functions/syntax.js';
import type { Code, Known } from './code.js';

export interface Effects {
  /** Calling it again with equal arguments gives an equal result, and nothing outside can tell that it was called. */
  readonly repeatable: boolean;
  /** It may change its arguments. */
  readonly mutates: boolean;
}

const PURE_GLOBALS =
  /^(NaN|Infinity|isNaN|isFinite|parseInt|parseFloat|(en|de)codeURI(Component)?|Map|Set|RegExp|\w*Error|\w+\d+Array|Date\.(UTC|parse)|(Number|String|Boolean|BigInt|Array|JSON)(\.\w+)?|Math\.(?!random)\w+|Object\.(keys|values|entries|fromEntries|assign|is|hasOwn))$/;
const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|set\w*|delete|clear|assign)$/;
const BUILT_INS = [String, Array, Number, Date, Map, Set, RegExp, Uint8Array];
const ANY: Effects = { repeatable: false, mutates: true };

const found = new WeakMap<Code, Effects>();

export function effectsOf(fn: Known): Effects {
  if (fn.kind === 'global')
    return PURE_GLOBALS.test(fn.path) ? { repeatable: true, mutates: fn.path === 'Object.assign' } : ANY;
  if (fn.kind !== 'function') return ANY;
  if (!found.has(fn.code)) found.set(fn.code, search(fn.code));
  return found.get(fn.code) as Effects;
}

/** Looks through a function and every helper that it names. */
function search(first: Code): Effects {
  const reached = new Set([first]);
  let [mutates, hasState] = [false, false];
  for (const code of reached) {
    mutates ||= code.text.written.size > 0;
    for (const node of code.text.nodes) {
      if (/^(Await|This|Import|Meta|Tagged)/.test(node.type)) return ANY;
      if (code.text.outer.has(node)) {
        const known = outerAt(code, node);
        if (known.kind === 'function') reached.add(known.code);
        else if (known.kind === 'data' || known.kind === 'members') hasState = true;
        else if (known.kind !== 'literal' && !effectsOf(known).repeatable && !makesDate(known, node)) return ANY;
      }
      const callee = node.type === 'CallExpression' ? unchained(node.callee) : undefined;
      if (callee?.type !== 'MemberExpression') continue;
      const [kind, method] = [code.outer(callee)?.kind, staticKey(callee)];
      if (kind !== 'function' && kind !== 'global' && !isBuiltInMethod(method)) return ANY;
      mutates ||= MUTATORS.test(method ?? '');
    }
  }
  // What it changes may be what it captured.
  return { repeatable: !(mutates && hasState), mutates };
}

/** What the longest chain of members that starts at an outer name stands for. */
function outerAt(code: Code, name: Located): Known {
  let node = name;
  while (node.parent?.type === 'MemberExpression' && node.parent.object === node && code.outer(node.parent))
    node = node.parent;
  return code.outer(node) as Known;
}

/** Without arguments, it would read the clock. */
function makesDate(known: Known, { parent }: Located): boolean {
  if (known.kind !== 'global' || known.path !== 'Date') return false;
  if (parent?.type === 'BinaryExpression') return parent.operator === 'instanceof';
  return parent?.type === 'NewExpression' && parent.arguments.some(({ type }) => type !== 'SpreadElement');
}

export function isBuiltInMethod(name: string | undefined): boolean {
  return name === 'batches' || (name !== undefined && BUILT_INS.some(({ prototype }) => name in prototype));
}

export function unchained(node: Node): Node {
  return node.type === 'ChainExpression' ? node.expression : node;
}

/** Whether the function does nothing but give a result. */
export function isHarmless(fn: Known): boolean {
  const { repeatable, mutates } = effectsOf(fn);
  return repeatable && !mutates;
}
