// Callbacks that were written for an array's method, and wait for an argument that a dataset's method does not give.

import type { Node } from 'estree';
import { ancestors, type Located, staticKey } from '../functions/syntax.js';
import type { PlanNode } from '../lineage/node.js';
import type { Knowing } from './builtin-needs.js';
import type { Code } from './code.js';
import { callsOf } from './operator-calls.js';

const BY_KEY = /^(sortBy|top|takeOrdered|min|max)$/;
const INDEX_NAME = /^(i|ix|idx|index|\w+Index)$/;

/** What to tell the user of a node's callbacks, if anything. */
export function arrayHabit(node: PlanNode, know: Knowing): string | undefined {
  const method = node.origin.name;
  for (const { fn, args } of callsOf(node)) {
    const known = know(fn);
    if (known.kind !== 'function') continue;
    if (/^(reduce|treeReduce)$/.test(method) && keysTotalByRow(known.code)) {
      return `${method} takes no initial value, so it starts from the first row. Use aggregate(zero, add, merge), or countByValue().`;
    }
    const missing = awaitedParameter(known.code, args.length, (fn as () => unknown).name === '');
    if (missing === undefined) continue;
    const start = `${method} gives its callback ${args.length === 1 ? 'one argument' : `${args.length} arguments`}, so ${missing} is undefined.`;
    if (BY_KEY.test(method)) {
      const other =
        method === 'sortBy' ? 'sortBy((row) => row, { compare })' : 'sortBy((row) => row, { compare }).take(n)';
      return `${start} It takes a key and not a comparator, as in (row) => row.price. For a comparator, use ${other}.`;
    }
    if (args[0] === 'value') return `${start} For the key too, use map(([key, value]) => …).`;
    return `${start} For each row's index, call zipWithIndex() first, which gives rows of [row, index].`;
  }
  return undefined;
}

function usesOf({ text }: Code, param: Node | undefined): Located[] {
  const local = param && text.locals.get(param);
  return local ? text.nodes.filter((node) => node !== param && text.locals.get(node) === local) : [];
}

/** A helper may have an optional parameter, which it tests or only hands on. A callback that is written in place has none. */
function awaitedParameter(code: Code, index: number, isInPlace: boolean): string | undefined {
  const param = code.text.root.params[index];
  if (param?.type === 'ArrayPattern' || param?.type === 'ObjectPattern') return 'the next';
  if (param?.type !== 'Identifier') return undefined;
  const uses = usesOf(code, param);
  if (uses.length === 0 || uses.some(isDefaulted)) return undefined;
  if (INDEX_NAME.test(param.name)) return `'${param.name}'`;
  if (uses.some(isTested)) return undefined;
  const needs = ({ parent }: Located): boolean =>
    parent?.type === 'CallExpression'
      ? /^(localeC|c)ompare$/.test(staticKey(parent.callee) ?? '')
      : parent?.type === 'BinaryExpression'
        ? isInPlace || !/^[=!]=/.test(parent.operator)
        : isInPlace || parent?.type === 'MemberExpression';
  return uses.some(needs) ? `'${param.name}'` : undefined;
}

function isDefaulted(use: Located): boolean {
  const parent = use.parent as Located;
  if (parent.type === 'BinaryExpression') {
    const other = parent.left === use ? parent.right : parent.left;
    return (
      Reflect.get(other, 'name') === 'undefined' ||
      Reflect.get(other, 'raw') === 'null' ||
      Reflect.get(other, 'operator') === 'void'
    );
  }
  if (parent.type === 'MemberExpression') return parent.optional;
  return /^(\?\?|\|\||=|typeof)=?$/.test(Reflect.get(parent, 'operator') ?? '') && Reflect.get(parent, 'right') !== use;
}

function isTested(use: Located): boolean {
  const parent = use.parent as Located;
  return (
    Reflect.get(parent, 'test') === use ||
    /^(!|&&)$/.test(Reflect.get(parent, 'operator') ?? '') ||
    parent.type === 'SpreadElement'
  );
}

/** As `counts[word] = …` does. No reducer of two like things does that. */
function keysTotalByRow(code: Code): boolean {
  const [total, row] = code.text.root.params;
  const totals = usesOf(code, total);
  return usesOf(code, row).some((use) =>
    [use, ...ancestors(use)].some((key) => {
      const member = key.parent;
      if (member?.type !== 'MemberExpression' || member.property !== key || !totals.includes(member.object as Located))
        return false;
      return (
        member.parent?.type === 'UpdateExpression' ||
        (member.parent?.type === 'AssignmentExpression' && member.parent.left === member)
      );
    }),
  );
}
