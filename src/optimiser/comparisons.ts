import type { Node } from 'estree';
import type { Comparison } from '../schema/demand.js';
import type { Code } from './code.js';

const MIRRORED: Readonly<Record<string, Comparison['operator']>> = {
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
  '===': '===',
};

/** Tests of a field against a constant that every row which passes a filter also passes. */
export function comparisonsIn(filter: Code): Comparison[] {
  const { body, async, generator } = filter.text.root;
  const only = body.type === 'BlockStatement' && body.body.length === 1 ? body.body[0] : body;
  const result = only.type === 'ReturnStatement' ? only.argument : only;
  return result && !async && !generator ? conjuncts(result).flatMap((test) => comparison(filter, test) ?? []) : [];
}

function conjuncts(node: Node): Node[] {
  return node.type === 'LogicalExpression' && node.operator === '&&'
    ? [node.left, node.right].flatMap(conjuncts)
    : [node];
}

function comparison(code: Code, test: Node): Comparison | undefined {
  if (test.type !== 'BinaryExpression' || !Object.hasOwn(MIRRORED, test.operator)) return undefined;
  const mirrored = code.constant(test.left) !== undefined;
  const operator = mirrored ? MIRRORED[test.operator] : (test.operator as Comparison['operator']);
  const operand = mirrored ? test.right : test.left;
  const value = code.constant(mirrored ? test.left : test.right)?.value;
  const field = fieldRead(code, operator === '===' ? operand : withoutGetTime(code, operand));
  const isComparable = /^(number|bigint|string|boolean)$/.test(typeof value) && !Number.isNaN(value);
  return field !== undefined && isComparable ? { field, operator, value: value as Comparison['value'] } : undefined;
}

/** A date is ordered by its time anyway. */
function withoutGetTime(code: Code, node: Node): Node {
  const callee = node.type === 'CallExpression' && !node.optional ? node.callee : undefined;
  return callee?.type === 'MemberExpression' && code.key(callee.property, callee.computed) === 'getTime'
    ? callee.object
    : node;
}

/** The field of the row that an expression is, whether the row is named or destructured. */
function fieldRead(code: Code, node: Node): string | undefined {
  const { root, locals } = code.text;
  const [row] = root.params;
  const same = (use: Node, declaration: Node): boolean =>
    locals.get(use)?.writes === 1 && locals.get(use) === locals.get(declaration);
  if (node.type === 'MemberExpression')
    return same(node.object, row) ? code.key(node.property, node.computed) : undefined;
  for (const property of row?.type === 'ObjectPattern' ? row.properties : []) {
    if (property.type === 'Property' && same(node, property.value)) return code.key(property.key, property.computed);
  }
  return undefined;
}
