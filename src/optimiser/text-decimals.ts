// Decimals are read as text, which `+` joins and `<` orders by its characters. This finds callbacks that may not expect it.

import type { Node } from 'estree';
import type { Located } from '../functions/syntax.js';
import { Builtin } from '../lineage/builtin.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import { type RowSchema, storedTypeOf } from '../schema/row-schema.js';
import type { Type } from '../schema/stored-type.js';
import type { Knowing } from './builtin-needs.js';
import type { Code } from './code.js';

/** Adds the names of the fields that hold decimals, at any depth. */
function addNames(type: Type, name: string | undefined, names: Set<string | undefined>): void {
  if (type.kind === 'struct') for (const field of type.fields) addNames(field.type, field.name, names);
  else if (type.kind === 'list') addNames(type.item, name, names);
  else if (type.kind === 'map') addNames(type.value, name, names);
  else if (type.kind === 'decimal' && !type.exact && name !== undefined) names.add(name);
}

function addAll(schema: RowSchema, names: Set<string | undefined>): void {
  if (typeof schema === 'string' || schema.kind === 'record') addNames(storedTypeOf(schema), undefined, names);
  else for (const item of schema.kind === 'tuple' ? schema.items : [schema.item]) addAll(item, names);
}

/** Copied to a field, which is followed in its turn, tested for null, or parsed on purpose. */
function isSafe(use: Located, code: Code): boolean {
  const { parent } = use;
  if (parent?.type === 'ChainExpression') return isSafe(parent, code);
  if (parent?.type === 'Property' || parent?.type === 'NewExpression') return true;
  if (parent?.type === 'BinaryExpression') {
    const other = code.constant(parent.left === use ? parent.right : parent.left);
    return /^[=!]==?$/.test(parent.operator) && other !== undefined && (other.value ?? null) === null;
  }
  const callee = parent?.type === 'CallExpression' ? (parent.callee as Node) : undefined;
  return callee?.type === 'Identifier' && /^(Number|parseFloat)$/.test(callee.name);
}

/** The first of `names` that a function, or a helper of it, reads. */
function readIn(first: Code, names: ReadonlySet<string | undefined>): string | undefined {
  const reached = new Set([first]);
  for (const code of reached) {
    const { nodes, locals } = code.text;
    for (const node of nodes) {
      const outer = code.outer(node);
      if (outer?.kind === 'function') reached.add(outer.code);
      if (node.type === 'MemberExpression' && !outer) {
        const name = code.key(node.property, node.computed);
        if (names.has(name) && !isSafe(node, code)) return name;
      } else if (node.type === 'Property' && node.parent?.type === 'ObjectPattern') {
        const name = code.key(node.key, node.computed);
        const local =
          names.has(name) && locals.get(node.value.type === 'AssignmentPattern' ? node.value.left : node.value);
        if (local && nodes.some((use) => locals.get(use) === local && !isSafe(use, code))) return name;
      }
    }
  }
  return undefined;
}

function leavesOf(values: readonly unknown[]): unknown[] {
  return values.flatMap((value) => (value instanceof Builtin ? leavesOf(value.args) : [value]));
}

export function warnOfTextDecimals(node: PlanNode, inputs: readonly RowSchema[], know: Knowing, job: Job): void {
  const callbacks = leavesOf(valuesOf(node)).filter((value) => typeof value === 'function');
  const names = new Set<string | undefined>();
  if (callbacks.length > 0) for (const input of inputs) addAll(input, names);
  for (const fn of names.size > 0 ? callbacks.map(know) : []) {
    const name = fn.kind === 'function' ? readIn(fn.code, names) : undefined;
    if (name === undefined) continue;
    const message =
      `A callback reads "${name}", a decimal, which is given as text: '10.50' + '9.00' is '10.509.00'. ` +
      "Where the file is read, set `decimals` to 'number', or to 'string' if text is what you want.";
    job.warn('TYPE_MISMATCH', node.origin, message, `decimal ${name}`);
  }
}
