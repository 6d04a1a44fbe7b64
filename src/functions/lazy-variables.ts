// Tells `table ??= build()`, which each worker may do for itself, from totals, flags and results that are meant for the
// driver, such as `first ??= row`.

import type { Node } from 'estree';
import { type Name, namesIn } from './outer-names.js';
import { ancestors, type Located, parseFunction, staticKey, walk } from './syntax.js';

const MUTATORS = /^(push|unshift|splice|pop|shift|add|set|delete|clear)$/;
const SET = Symbol();
const UNKNOWN = Symbol();

/** Whether a function only gives this outer variable its first value, from nothing that it was passed, and uses it. */
export function isLazy(source: string, name: string): boolean {
  const nodes: Located[] = [];
  walk(parseFunction(source).program, (node) => nodes.push(node) > 0);
  const names = namesIn(nodes);
  const uses = names.filter(({ node, scope }) => node.name === name && !scope);
  const writes = uses.filter(({ isWrite }) => isWrite).map(({ node }) => node.parent as Located);
  const guards = writes.map((write) => guardOf(write, name));
  if (writes.length === 0 || !guards.every((guard) => guard !== undefined)) return false;
  const guarded = (node: Located): boolean => guards.some((guard) => isWithin(node, guard));
  const later = [...uses.map(({ node }) => node).filter((node) => !guarded(node)), ...guards.flatMap(resultOf)];
  const isFilled = uses.some(({ node }) => guarded(node) && isChanged(node));
  const isBuilt = (write: Located): boolean =>
    write.type === 'AssignmentExpression' && !isFlag(write.right) && (isFilled || !isEmpty(write.right));
  // A variable from outside the guard may hold the row.
  const isOwn = ({ node, scope }: Name): boolean =>
    !scope ||
    !guarded(node) ||
    names.some(
      (other) => other.declares && other.scope === scope && other.node.name === node.name && guarded(other.node),
    );
  return writes.every(isBuilt) && names.every(isOwn) && later.length > 0 && !later.some(isChanged);
}

/** The code, or the stretch of statements, that runs only while the variable has no value. */
interface Guard {
  readonly start: number;
  readonly end: number;
  readonly node?: Located;
}

function guardOf(write: Located, name: string): Guard | undefined {
  if (write.type !== 'AssignmentExpression') return undefined;
  const around = (node: Located): Guard => ({ start: node.start, end: node.end, node });
  if (write.operator === '??=' || write.operator === '||=') return around(write);
  if (write.operator !== '=') return undefined;
  if (write.right.type !== 'Identifier' && whenSet(write.right, name) === SET) return around(write);
  for (const inner of [write, ...ancestors(write)]) {
    const node = inner.parent;
    if (!node || inner.type.includes('Function')) break;
    if (node.type === 'LogicalExpression' && node.right === inner && whenSet(node, name) !== UNKNOWN)
      return around(node);
    if (node.type === 'IfStatement' || node.type === 'ConditionalExpression') {
      const test = whenSet(node.test, name);
      if (test !== UNKNOWN && inner === (test ? node.alternate : node.consequent)) return around(node);
    }
    if (node.type !== 'BlockStatement') continue;
    const exit = (node.body as Located[]).find(
      (statement) => statement.end <= inner.start && returnsIfSet(statement, name),
    );
    if (exit) return { start: exit.end, end: node.end };
  }
  return undefined;
}

function returnsIfSet(statement: Node, name: string): boolean {
  if (statement.type !== 'IfStatement') return false;
  const { consequent } = statement;
  const first = consequent.type === 'BlockStatement' ? consequent.body[0] : consequent;
  const test = whenSet(statement.test, name);
  return first?.type === 'ReturnStatement' && test !== UNKNOWN && !!test;
}

/** What an expression gives once the variable holds an object. */
function whenSet(node: Node, name: string): unknown {
  if (node.type === 'Identifier') return node.name === name ? SET : node.name === 'undefined' ? null : UNKNOWN;
  if (node.type === 'Literal') return node.value === null || node.value === 'undefined' ? null : UNKNOWN;
  if (node.type === 'UnaryExpression') {
    if (node.operator === 'void') return null;
    const value = whenSet(node.argument, name);
    return value === UNKNOWN || node.operator === 'typeof' ? value : node.operator === '!' ? !value : UNKNOWN;
  }
  if (node.type === 'BinaryExpression' && /^[!=]==?$/.test(node.operator)) {
    const sides = [whenSet(node.left, name), whenSet(node.right, name)];
    return sides.includes(SET) && sides.includes(null) ? node.operator[0] === '!' : UNKNOWN;
  }
  if (node.type !== 'LogicalExpression' && node.type !== 'ConditionalExpression') return UNKNOWN;
  const first = whenSet(node.type === 'LogicalExpression' ? node.left : node.test, name);
  if (first === UNKNOWN) return first;
  if (node.type === 'ConditionalExpression') return whenSet(first ? node.consequent : node.alternate, name);
  return (node.operator === '&&' ? !first : first) ? first : whenSet(node.right, name);
}

/** A guard whose value is used, as in `(table ??= build()).get(key)`, is a use of the variable. */
function resultOf({ node }: Guard): Located[] {
  return node?.type.endsWith('Expression') && node.parent?.type !== 'ExpressionStatement' ? [node] : [];
}

function isWithin(node: Located, { start, end }: Guard): boolean {
  return node.start >= start && node.end <= end;
}

function isChanged(node: Located): boolean {
  const member = node.parent as Located;
  if (member.type !== 'MemberExpression' || member.object !== node) return false;
  const use = member.parent as Located;
  if (use.type === 'CallExpression') return use.callee === member && MUTATORS.test(staticKey(member) ?? '');
  return (
    use.type === 'UpdateExpression' || (use.type === 'AssignmentExpression' && use.left === member) || isChanged(member)
  );
}

function isFlag(node: Node): boolean {
  return node.type === 'UnaryExpression' || (node.type === 'Literal' && !('regex' in node));
}

/** What starts empty is there to be filled. */
function isEmpty(node: Node): boolean {
  if (node.type === 'LogicalExpression') return isEmpty(node.right);
  if (node.type === 'ArrayExpression') return node.elements.length === 0;
  if (node.type === 'ObjectExpression') return node.properties.length === 0;
  const type = node.type === 'NewExpression' && node.arguments.length === 0 ? node.callee : undefined;
  return type?.type === 'Identifier' && /^(Map|Set|Array)$/.test(type.name);
}
