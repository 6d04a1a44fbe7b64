// Finds reducers that only pick one of their two values, such as `(a, b) => (b.time > a.time ? b : a)`.

import type { Node } from 'estree';
import type { Located } from '../functions/syntax.js';
import type { Builtin } from '../lineage/builtin.js';
import { type Parts, SHAPE, union } from '../schema/need.js';
import type { Knowing } from './builtin-needs.js';
import { argumentNeeds } from './callback-needs.js';
import { isHarmless } from './effects.js';
import { type FunctionText, isFunction } from './function-text.js';

/** What the aggregator reads of two values to choose between them. Undefined if it may do anything else. */
export function choosesBy({ name, args }: Builtin, know: Knowing): Parts | undefined {
  const merge = name === 'aggregator' && args[0] === undefined ? know(args[2]) : undefined;
  if (merge?.kind !== 'function' || !isHarmless(merge) || !givesArgument(merge.code.text)) return undefined;
  const needs = argumentNeeds(merge, 'none');
  // With its shape, each value is an object of its own, so the choice can be told.
  const reads = [needs(0), needs(1)].reduce(union, SHAPE);
  return typeof reads === 'object' ? reads : undefined;
}

function givesArgument({ root, nodes, locals }: FunctionText): boolean {
  if (root.async || root.generator) return false;
  const unchanged = root.params
    .slice(0, 2)
    .map((parameter) => locals.get(parameter))
    .filter((local) => local?.writes === 1);
  const isArgument = (node: Node | null | undefined): boolean =>
    node?.type === 'ConditionalExpression'
      ? isArgument(node.consequent) && isArgument(node.alternate)
      : node?.type === 'Identifier' && unchanged.includes(locals.get(node));
  if (root.body.type !== 'BlockStatement') return isArgument(root.body);
  const isOwn = ({ parent }: Located): boolean => (isFunction(parent) ? parent === root : isOwn(parent as Located));
  return (
    alwaysReturns(root.body) &&
    nodes.every((node) => node.type !== 'ReturnStatement' || !isOwn(node) || isArgument(node.argument))
  );
}

function alwaysReturns(node: Node | null | undefined): boolean {
  if (node?.type === 'BlockStatement') return alwaysReturns(node.body.at(-1));
  if (node?.type === 'IfStatement') return alwaysReturns(node.consequent) && alwaysReturns(node.alternate);
  return node?.type === 'ReturnStatement';
}
