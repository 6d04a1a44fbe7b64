// Works forwards through a function, from the schemas of its arguments to that of its result.

import type { CallExpression, Function as FunctionNode, Node, ObjectExpression, Pattern } from 'estree';
import { ancestors, type Located } from '../functions/syntax.js';
import {
  commonSchema,
  isStored,
  listOf,
  nullable,
  type RowSchema,
  recordOf,
  schemaAt,
  storedTypeOf,
  tupleOf,
} from '../schema/row-schema.js';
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

const KEEPS_ITEMS = /^(filter|slice|sort|toSorted|reverse|toReversed)$/;

/** `hopeful` gives what is likely where nothing is certain, for a reader that checks it against the rows. */
export function resultSchema(fn: Known, args: readonly RowSchema[], hopeful = false, depth = 0): RowSchema {
  if (fn.kind === 'global')
    return fn.path.startsWith('Math.')
      ? 'number'
      : (Object.hasOwn(CONVERSIONS, fn.path) && CONVERSIONS[fn.path]) || 'unknown';
  if (fn.kind !== 'function' || depth > MAX_NESTED_CALLS || !(hopeful || isHarmless(fn))) return 'unknown';
  const { root, nodes } = fn.code.text;
  if (root.generator || nodes.length > MAX_TERMS) return 'unknown';
  const result = new Evaluation(fn.code, hopeful, depth).result(root, args);
  return hopeful ? changedBy(fn, result) : result;
}

/** Without the types of the fields that a function assigns to. */
export function changedBy(fn: Known, schema: RowSchema): RowSchema {
  return fn.kind === 'function' && fn.code.text.written.size > 0 ? untyped(schema, fn.code.text.written) : schema;
}

export function untyped(schema: RowSchema, names: ReadonlySet<string | undefined>): RowSchema {
  if (typeof schema === 'string') return schema;
  if (schema.kind === 'list') return listOf(untyped(schema.item, names));
  if (schema.kind === 'tuple') return tupleOf(...schema.items.map((item) => untyped(item, names)));
  const fields = Array.from(
    schema.fields,
    ([name, each]) => [name, names.has(name) ? 'unknown' : untyped(each, names)] as const,
  );
  return { ...schema, fields: new Map(fields), open: true };
}

class Evaluation {
  private readonly variables = new Map<Local, RowSchema>();

  constructor(
    private readonly code: Code,
    private readonly hopeful: boolean,
    private readonly depth: number,
  ) {}

  result(root: FunctionNode, args: readonly RowSchema[]): RowSchema {
    const { nodes } = this.code.text;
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
    if (this.hopeful && constant && (constant.value === null || constant.value === undefined)) return 'nullish';
    if (constant)
      return /^(string|number|bigint|boolean)$/.test(typeof constant.value)
        ? (typeof constant.value as RowSchema)
        : 'unknown';
    switch (node?.type) {
      case 'Identifier':
        return this.variables.get(this.code.text.locals.get(node) as Local) ?? 'unknown';
      case 'MemberExpression':
        return schemaAt(this.of(node.object), this.code.key(node.property, node.computed) ?? '');
      case 'ChainExpression':
        return this.hopeful ? nullable(this.of(node.expression)) : 'unknown';
      case 'AwaitExpression':
        return this.of(node.argument);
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
        return isNumber(this.of(node.left)) && isNumber(this.of(node.right)) ? 'number' : 'unknown';
      case 'CallExpression': {
        const callee = this.code.outer(node.callee);
        if (this.hopeful && callee?.kind === 'global' && callee.path === 'Object.assign') return this.assigned(node);
        if (this.hopeful && !callee) return this.method(node);
        const isSpread = node.arguments.some(({ type }) => type === 'SpreadElement');
        // What an async helper gives is a promise.
        const isAsync = !this.hopeful && callee?.kind === 'function' && callee.code.text.root.async;
        if (!callee || isSpread || isAsync) return 'unknown';
        return resultSchema(
          callee,
          node.arguments.map((argument) => this.of(argument)),
          this.hopeful,
          this.depth + 1,
        );
      }
      default:
        return 'unknown';
    }
  }

  private assigned({ arguments: objects }: CallExpression): RowSchema {
    const properties = objects.map((argument) => ({ type: 'SpreadElement', argument }));
    return this.object({ properties } as ObjectExpression);
  }

  /** The methods of arrays by which a `flatMap` makes its rows. */
  private method({ callee, arguments: [fn] }: CallExpression): RowSchema {
    if (callee.type !== 'MemberExpression') return 'unknown';
    const name = this.code.key(callee.property, callee.computed) ?? '';
    const list = this.of(callee.object);
    if (KEEPS_ITEMS.test(name)) return storedTypeOf(list).kind === 'list' ? list : 'unknown';
    return name === 'map' && isFunction(fn) ? listOf(this.result(fn, [schemaAt(list)])) : 'unknown';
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
      const record = recordOf(copied);
      if (!record || record.open) {
        open = true;
        if (!this.hopeful) for (const earlier of fields.keys()) fields.set(earlier, 'unknown');
      }
      for (const [each, field] of record?.fields ?? []) fields.set(each, field);
      fileBytes ??= record?.fileBytes;
    }
    return { kind: 'record', fields, open, fileBytes };
  }
}

function isNumber(schema: RowSchema): boolean {
  return schema === 'number' || (isStored(schema) && /^(number|int32|float32)$/.test(storedTypeOf(schema).kind));
}

function without(schema: RowSchema, names: readonly (string | undefined)[]): RowSchema {
  const record = recordOf(schema);
  if (!record || names.includes(undefined)) return 'unknown';
  return { ...record, fields: new Map([...record.fields].filter(([name]) => !names.includes(name))) };
}
