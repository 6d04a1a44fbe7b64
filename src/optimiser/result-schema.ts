// Works forwards through a function, from the schemas of its arguments to that of its result.

import type { Node, ObjectExpression, Pattern } from 'estree';
import { ancestors, type Located } from '../functions/syntax.js';
import { commonSchema, type RowSchema, schemaAt, tupleOf } from '../schema/row-schema.js';
import type { Code, Known } from './code.js';
import { isHarmless } from './effects.js';
import { isFunction, type Local } from './function-text.js';

const MAX_NESTED_CALLS = 4;
const MAX_TERMS = 2000;
const CONVERSIONS: Readonly<Record<string, RowSchema>> = {
  Number: 'number',
  String: 'string',
  Boolean: 'boolean',
  BigInt: 'bigint',
};

export function resultSchema(fn: Known, args: readonly RowSchema[], depth = 0): RowSchema {
  if (fn.kind === 'global')
    return fn.path.startsWith('Math.')
      ? 'number'
      : (Object.hasOwn(CONVERSIONS, fn.path) && CONVERSIONS[fn.path]) || 'unknown';
  if (fn.kind !== 'function' || depth > MAX_NESTED_CALLS || !isHarmless(fn)) return 'unknown';
  const { root, nodes } = fn.code.text;
  return root.generator || nodes.length > MAX_TERMS ? 'unknown' : new Evaluation(fn.code, depth).result(args);
}

class Evaluation {
  private readonly variables = new Map<Local, RowSchema>();

  constructor(
    private readonly code: Code,
    private readonly depth: number,
  ) {}

  result(args: readonly RowSchema[]): RowSchema {
    const { root, nodes } = this.code.text;
    for (const [index, parameter] of root.params.entries()) this.bind(parameter, args[index] ?? 'unknown');
    if (root.body.type !== 'BlockStatement') return this.of(root.body);
    // Otherwise it may run off its end, and give undefined.
    if (root.body.body.at(-1)?.type !== 'ReturnStatement') return 'unknown';
    for (const statement of root.body.body) {
      if (statement.type !== 'VariableDeclaration') continue;
      for (const { id, init } of statement.declarations) this.bind(id, this.of(init));
    }
    const isOwn = (node: Located): boolean => ancestors(node).find((above) => isFunction(above)) === root;
    return commonSchema(
      nodes.flatMap((node) => (node.type === 'ReturnStatement' && isOwn(node) ? this.of(node.argument) : [])),
    );
  }

  private bind(target: Pattern | null, schema: RowSchema): void {
    const local = target && this.code.text.locals.get(target);
    if (local?.writes === 1) this.variables.set(local, schema);
    if (target?.type === 'ArrayPattern') {
      for (const [index, element] of target.elements.entries()) this.bind(element, schemaAt(schema, index));
    }
    if (target?.type !== 'ObjectPattern') return;
    const taken: (string | undefined)[] = [];
    for (const property of target.properties) {
      if (property.type === 'RestElement') {
        this.bind(property.argument, without(schema, taken));
        continue;
      }
      const name = this.code.key(property.key, property.computed);
      taken.push(name);
      if (name !== undefined) this.bind(property.value, schemaAt(schema, name));
    }
  }

  private of(node: Node | null | undefined): RowSchema {
    const constant = node && this.code.constant(node);
    if (constant)
      return /^(string|number|bigint|boolean)$/.test(typeof constant.value)
        ? (typeof constant.value as RowSchema)
        : 'unknown';
    switch (node?.type) {
      case 'Identifier':
        return this.variables.get(this.code.text.locals.get(node) as Local) ?? 'unknown';
      case 'MemberExpression':
        return schemaAt(this.of(node.object), this.code.key(node.property, node.computed) ?? '');
      case 'TemplateLiteral':
        return 'string';
      case 'ObjectExpression':
        return this.object(node);
      case 'ArrayExpression':
        return node.elements.some((item) => item?.type === 'SpreadElement')
          ? 'unknown'
          : tupleOf(...node.elements.map((item) => this.of(item)));
      case 'ConditionalExpression':
        return commonSchema([this.of(node.consequent), this.of(node.alternate)]);
      case 'LogicalExpression':
        return commonSchema([this.of(node.left), this.of(node.right)]);
      case 'UnaryExpression':
        return node.operator === '!'
          ? 'boolean'
          : /^[-+]$/.test(node.operator) && this.of(node.argument) === 'number'
            ? 'number'
            : 'unknown';
      case 'BinaryExpression':
        if (/^([<>]=?|[=!]==?|in|instanceof)$/.test(node.operator)) return 'boolean';
        return this.of(node.left) === 'number' && this.of(node.right) === 'number' ? 'number' : 'unknown';
      case 'CallExpression': {
        const callee = this.code.outer(node.callee);
        const isSpread = node.arguments.some(({ type }) => type === 'SpreadElement');
        // What an async helper gives is a promise.
        if (!callee || isSpread || (callee.kind === 'function' && callee.code.text.root.async)) return 'unknown';
        return resultSchema(
          callee,
          node.arguments.map((argument) => this.of(argument)),
          this.depth + 1,
        );
      }
      default:
        return 'unknown';
    }
  }

  private object({ properties }: ObjectExpression): RowSchema {
    const fields = new Map<string, RowSchema>();
    let open = false;
    let fileBytes: number | undefined;
    for (const part of properties) {
      const name =
        part.type === 'Property' && part.kind === 'init' ? this.code.key(part.key, part.computed) : undefined;
      if (part.type === 'Property' && name !== undefined && name !== '__proto__') {
        fields.set(name, this.of(part.value));
        continue;
      }
      const copied = part.type === 'SpreadElement' ? this.of(part.argument) : 'unknown';
      const record = typeof copied === 'object' && copied.kind === 'record' ? copied : undefined;
      if (!record || record.open) {
        open = true;
        for (const earlier of fields.keys()) fields.set(earlier, 'unknown');
      }
      for (const [each, field] of record?.fields ?? []) fields.set(each, field);
      fileBytes ??= record?.fileBytes;
    }
    return { kind: 'record', fields, open, fileBytes };
  }
}

function without(schema: RowSchema, names: readonly (string | undefined)[]): RowSchema {
  if (typeof schema === 'string' || schema.kind !== 'record' || names.includes(undefined)) return 'unknown';
  return { ...schema, fields: new Map([...schema.fields].filter(([name]) => !names.includes(name))) };
}
