// Scope analysis for one function. It is written out because eslint-scope, which the tests compare it with, would add
// a tenth to what a page loads.

import type { Identifier } from 'estree';
import { ancestors, type Located } from './syntax.js';

/** An identifier that names a variable. */
export interface Name {
  readonly node: Located<Identifier>;
  /** The function or block whose variable it is. Undefined if the code does not declare it. */
  readonly scope: Located | undefined;
  readonly declares: boolean;
  readonly isWrite: boolean;
}

const BLOCK = /^(BlockStatement|StaticBlock|SwitchStatement|For(In|Of)?Statement)$/;

/** The identifiers that name a variable which the code does not declare, in order. `nodes` are linked to parents. */
export function outerNames(nodes: readonly Located[]): Name[] {
  return namesIn(nodes).filter(({ scope }) => !scope);
}

/** All the identifiers that name a variable, in order. */
export function namesIn(nodes: readonly Located[]): Name[] {
  const declared = new Map<Located | undefined, Set<string>>();
  const declare = (scope: Located | undefined, name: string) =>
    declared.set(scope, (declared.get(scope) ?? new Set<string>()).add(name));
  const found: { node: Located<Identifier>; own: Located | undefined; isWrite: boolean }[] = [];
  for (const node of nodes) {
    if (node.type.startsWith('Function')) declare(node, 'arguments');
    if (node.type !== 'Identifier' || !isVariable(node)) continue;
    const pattern = patternAround(node);
    const own = scopeDeclaredIn(pattern);
    if (own) declare(own, node.name);
    found.push({ node, own, isWrite: isTarget(pattern) });
  }
  const names = found.map(({ node, own, isWrite }): Name => {
    const has = (scope: Located | undefined): boolean => declared.get(scope)?.has(node.name) === true;
    // The name of a function is outside its parameters' scope.
    const start = node.parent?.type === 'FunctionDeclaration' && holds(node, 'id') ? node.parent : node;
    const scope = [start, ...ancestors(start)].find(
      (inner) => has(inner.parent) && !holds(inner, 'discriminant'),
    )?.parent;
    // A var that is named as a parameter is starts with its value.
    const isParameter =
      scope?.type === 'BlockStatement' && scope.parent?.type.includes('Function') && has(scope.parent);
    return { node, scope: isParameter ? scope?.parent : scope, declares: own !== undefined, isWrite };
  });
  return names.sort((a, b) => a.node.start - b.node.start);
}

/** Whether a node is this field of its parent, or is in the list there. */
function holds(node: Located, field: string): boolean {
  const value = Reflect.get(node.parent as Located, field);
  return value === node || (Array.isArray(value) && value.includes(node));
}

/** As against the name of a member or of a label. */
function isVariable(node: Located): boolean {
  const parent = node.parent as Located & { computed?: boolean };
  if (holds(node, 'key') || holds(node, 'property')) return parent.computed === true;
  return parent.type !== 'MetaProperty' && !holds(node, 'label');
}

/** The whole destructuring pattern that a name is a target in, or else the name itself. */
function patternAround(node: Located): Located {
  const parent = node.parent as Located;
  const isPart =
    /^(ArrayPattern|ObjectPattern|RestElement)$/.test(parent.type) ||
    (parent.type === 'AssignmentPattern' && holds(node, 'left')) ||
    (parent.parent?.type === 'ObjectPattern' && holds(node, 'value'));
  return isPart ? patternAround(parent) : node;
}

function scopeDeclaredIn(pattern: Located): Located | undefined {
  const owner = pattern.parent as Located;
  if (holds(pattern, 'params') || holds(pattern, 'param')) return owner;
  if (!holds(pattern, 'id')) return undefined;
  if (owner.type.endsWith('Expression')) return owner;
  // A var belongs to its function's body, and so the defaults of the parameters do not see it.
  const isVar = owner.parent?.type === 'VariableDeclaration' && owner.parent.kind === 'var';
  const isBody = ({ type, parent }: Located) => type === 'StaticBlock' || parent?.type.includes('Function');
  return ancestors(owner).find((above) => (isVar ? isBody(above) : BLOCK.test(above.type)));
}

function isTarget(pattern: Located): boolean {
  const { type } = pattern.parent as Located;
  return type === 'UpdateExpression' || (/^(AssignmentExpression|For(In|Of))/.test(type) && holds(pattern, 'left'));
}
