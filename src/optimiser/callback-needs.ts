// Works backwards through a function, from what is needed of its result to what it needs of its arguments.
// Whatever it cannot follow needs the whole value, so it can only lose speed.

import type {
  ArrayExpression,
  AssignmentExpression,
  BinaryExpression,
  Function as FunctionNode,
  MemberExpression,
  Node,
  ObjectExpression,
  Pattern,
  UnaryExpression,
} from 'estree';
import { childrenOf } from '../functions/syntax.js';
import { itemNeed, type Need, neededFields, needKey, parts, SHAPE, union } from '../schema/need.js';
import { type ArgumentNeeds, each, globalNeeds, receiverNeed, takesCallback, WHOLE_ARGUMENTS } from './call-needs.js';
import type { Code, Known } from './code.js';
import { isFunction, type Local } from './function-text.js';

/** A loop that walks down a tree would make a need grow for ever. */
const MAX_DEPTH = 12;
const MAX_FIELDS = 4096;
const MAX_NESTED_CALLS = 16;
const NUMERIC = /^([-*/%&|^]|\*\*|<<|>>>?|[<>]=?)$/;
/** With one of these, code that is not in sight may be called on the object. */
const HOOKS = /^(then|__proto__)$/;

const results = new WeakMap<Code, Map<string, ArgumentNeeds>>();
const underWay = new Set<Code>();

export function argumentNeeds(callee: Known, result: Need): ArgumentNeeds {
  if (callee.kind === 'global') return globalNeeds(callee.path);
  if (callee.kind !== 'function' || underWay.has(callee.code) || underWay.size >= MAX_NESTED_CALLS)
    return WHOLE_ARGUMENTS;
  const { code } = callee;
  const known = results.get(code) ?? new Map<string, ArgumentNeeds>();
  const key = needKey(result);
  results.set(code, known);
  underWay.add(code);
  try {
    if (!known.has(key)) known.set(key, new Analysis(code).solve(result));
  } catch (error) {
    // The stack ran out, in an expression of thousands of terms or a default that calls its own function.
    if (!(error instanceof RangeError) && (error as Error).name !== 'InternalError') throw error;
    known.set(key, WHOLE_ARGUMENTS);
  } finally {
    underWay.delete(code);
  }
  return known.get(key) as ArgumentNeeds;
}

/** `need`, or all if that has grown out of bounds. */
export function bounded(need: Need): Need {
  let left = MAX_FIELDS;
  const fits = (part: Need | undefined, depth: number): boolean =>
    typeof part !== 'object' ||
    (depth < MAX_DEPTH && [...part.fields.values(), part.items].every((inner) => --left > 0 && fits(inner, depth + 1)));
  return fits(need, 0) ? need : 'all';
}

/** The order of statements is ignored: a variable has one need, that of all its uses, and so has a function's result. */
class Analysis {
  private readonly needs = new Map<Local | FunctionNode, Need>();
  private changed = false;
  private current: FunctionNode;

  constructor(private readonly code: Code) {
    this.current = code.text.root;
  }

  solve(result: Need): ArgumentNeeds {
    const { root } = this.code.text;
    this.add(root, result);
    do {
      this.changed = false;
      this.body(root);
    } while (this.changed);
    const needs = this.parameters(root);
    return (index) => bounded(needs(index));
  }

  private need(holder: Local | FunctionNode): Need {
    return this.needs.get(holder) ?? 'none';
  }

  private add(holder: Local | FunctionNode, need: Need): void {
    const before = this.need(holder);
    const after = union(before, need);
    if (after === before) return;
    this.needs.set(holder, bounded(after));
    this.changed = true;
  }

  private body(fn: FunctionNode): void {
    const outer = this.current;
    this.current = fn;
    this.visit(fn.body, this.need(fn));
    for (const parameter of fn.params) this.pattern(parameter);
    this.current = outer;
  }

  private parameters({ params }: FunctionNode): ArgumentNeeds {
    const needs = params.map((parameter) => this.pattern(parameter));
    const hasRest = params.at(-1)?.type === 'RestElement';
    return (index) =>
      hasRest && index >= needs.length - 1 ? itemNeed(needs[needs.length - 1]) : (needs[index] ?? 'none');
  }

  /** What is needed of a value that is assigned to `target`. */
  private pattern(target: Pattern): Need {
    switch (target.type) {
      case 'Identifier':
        return this.need(this.code.text.locals.get(target) as Local);
      case 'RestElement':
        return this.pattern(target.argument);
      case 'AssignmentPattern': {
        const need = this.pattern(target.left);
        this.visit(target.right, need);
        return union(need, 'nullness');
      }
      case 'ArrayPattern':
        return target.elements.reduce((all: Need, element, index) => {
          if (!element) return all;
          const need = this.pattern(element);
          return union(all, element.type === 'RestElement' ? each(itemNeed(need)) : parts([[index, need]]));
        }, SHAPE);
      case 'ObjectPattern':
        return target.properties.reduce((all: Need, property) => {
          if (property.type === 'RestElement') return union(all, spread(this.pattern(property)));
          return union(all, this.keyed(property.key, property.computed, this.pattern(property.value)));
        }, SHAPE);
      default:
        // Any alias of the object may read the value back.
        this.change(target, 'none');
        return 'all';
    }
  }

  /** What is needed of an object, if `need` is needed of its member. */
  private keyed(key: Node, computed: boolean, need: Need): Need {
    if (computed) this.visit(key, 'all');
    const name = this.code.key(key, computed);
    return name === undefined ? each(need) : parts([[name, need]]);
  }

  /** For a member that is assigned or deleted, after `read` of its old value. */
  private change({ object, property, computed }: MemberExpression, read: Need): void {
    const need = this.keyed(property, computed, read);
    this.visit(object, HOOKS.test(this.code.key(property, computed) ?? '') ? 'all' : need);
  }

  /** Notes that `need` is needed of an expression. For a statement, it means nothing. */
  private visit(node: Node | null | undefined, need: Need): void {
    if (!node) return;
    if (isFunction(node)) {
      const { id } = node as { id?: Node };
      const isNamed = node.type === 'FunctionDeclaration' && this.code.text.locals.get(id as Node)?.fn === node;
      if (!isNamed) this.add(node, 'all');
      this.body(node);
    } else if (node.type === 'Identifier') {
      const local = this.code.text.locals.get(node);
      if (local) this.add(local, need);
      if (local?.fn) this.add(local.fn, 'all');
    } else if (!this.expression(node, need) && !this.statement(node)) {
      // Last first, as uses come after declarations.
      for (const child of childrenOf(node).reverse()) this.visit(child, 'all');
    }
  }

  private expression(node: Node, need: Need): boolean {
    if (node.type === 'MemberExpression') this.visit(node.object, this.keyed(node.property, node.computed, need));
    else if (node.type === 'ChainExpression') this.visit(node.expression, need);
    else if (node.type === 'AwaitExpression') this.visit(node.argument, need);
    else if (node.type === 'CallExpression') this.call(node.callee, node.arguments, need);
    else if (node.type === 'TaggedTemplateExpression')
      this.call(node.tag, [{ type: 'SpreadElement', argument: node.quasi }], 'all');
    else if (node.type === 'ObjectExpression') this.object(node, need);
    else if (node.type === 'ArrayExpression') this.array(node, need);
    else if (node.type === 'UnaryExpression') this.unary(node);
    else if (node.type === 'BinaryExpression') this.binary(node);
    else if (node.type === 'AssignmentExpression') this.assignment(node, need);
    else if (node.type === 'UpdateExpression') this.update(node.argument, 'number');
    else if (node.type === 'LogicalExpression') {
      this.visit(node.left, union(need, node.operator === '??' ? 'nullness' : 'truth'));
      this.visit(node.right, need);
    } else if (node.type === 'ConditionalExpression') {
      this.visit(node.test, 'truth');
      this.visit(node.consequent, need);
      this.visit(node.alternate, need);
    } else if (node.type === 'SequenceExpression') {
      for (const item of node.expressions) this.visit(item, item === node.expressions.at(-1) ? need : 'none');
    } else if (node.type === 'YieldExpression') {
      const item = itemNeed(this.need(this.current));
      this.visit(node.argument, node.delegate ? each(item) : item);
    } else if (node.type === 'NewExpression' && node.arguments.length === 1 && this.isGlobal(node.callee, 'Date')) {
      this.visit(node.arguments[0], 'number');
    } else return false;
    return true;
  }

  private statement(node: Node): boolean {
    if (node.type === 'ExpressionStatement') this.visit(node.expression, 'none');
    else if (node.type === 'ReturnStatement')
      this.visit(node.argument, this.current.generator ? 'all' : this.need(this.current));
    else if (node.type === 'VariableDeclarator') {
      const { fn } = this.code.text.locals.get(node.id) ?? {};
      if (fn) this.body(fn);
      else this.visit(node.init, this.pattern(node.id));
    } else if (node.type === 'ForOfStatement' || node.type === 'ForInStatement') {
      this.visit(node.body, 'none');
      const item = this.pattern(node.left.type === 'VariableDeclaration' ? node.left.declarations[0].id : node.left);
      this.visit(node.right, node.type === 'ForOfStatement' ? each(item) : 'all');
    } else if (/^(If|While|DoWhile|For)Statement$/.test(node.type)) {
      const { test } = node as { test?: Node };
      for (const child of childrenOf(node).reverse()) this.visit(child, child === test ? 'truth' : 'none');
    } else return false;
    return true;
  }

  private unary({ operator, argument }: UnaryExpression): void {
    if (operator === 'delete') this.update(argument, 'none');
    else if (operator === 'typeof') this.visit(argument, SHAPE);
    else this.visit(argument, operator === '!' ? 'truth' : operator === 'void' ? 'none' : 'number');
  }

  private binary({ operator, left, right }: BinaryExpression): void {
    const isNullish = (side: Node): boolean => (this.code.constant(side) ?? { value: 0 }).value == null;
    let need: Need = NUMERIC.test(operator) ? 'number' : 'all';
    if (/^[=!]==?$/.test(operator) && (isNullish(left) || isNullish(right))) need = 'nullness';
    if (operator === 'in' && left.type !== 'PrivateIdentifier') need = this.keyed(left, true, 'nullness');
    else this.visit(left, need);
    this.visit(right, need);
  }

  private assignment({ operator, left, right }: AssignmentExpression, need: Need): void {
    const kind = operator.slice(0, -1);
    if (kind === '+' || NUMERIC.test(kind)) {
      this.update(left, kind === '+' ? 'all' : 'number');
      this.visit(right, kind === '+' ? 'all' : 'number');
      return;
    }
    if (kind !== '') this.update(left, union(need, 'truth'));
    this.visit(right, union(need, this.pattern(left)));
  }

  private update(target: Node, read: Need): void {
    if (target.type === 'MemberExpression') this.change(target, read);
    else this.visit(target, target.type === 'Identifier' ? read : 'all');
  }

  private object({ properties }: ObjectExpression, need: Need): void {
    const names = properties.map((part) => (part.type === 'Property' ? this.code.key(part.key, part.computed) : ''));
    const isPlain =
      names.every((name) => name !== undefined && !HOOKS.test(name)) &&
      properties.every((part) => part.type !== 'Property' || part.kind === 'init');
    const fields = isPlain ? neededFields(need) : undefined;
    for (const [index, part] of properties.entries()) {
      if (part.type === 'SpreadElement') this.visit(part.argument, fields ? spread(need) : 'all');
      else this.visit(part.value, fields ? (fields.get(names[index] as string) ?? 'none') : 'all');
      if (part.type === 'Property' && part.computed) this.visit(part.key, 'all');
    }
  }

  private array({ elements }: ArrayExpression, need: Need): void {
    let placed = true;
    for (const [index, element] of elements.entries()) {
      placed &&= element?.type !== 'SpreadElement';
      if (element?.type === 'SpreadElement') this.visit(element.argument, each(itemNeed(need)));
      else this.visit(element, itemNeed(need, placed ? index : undefined));
    }
  }

  private call(target: Node, args: readonly Node[], result: Need): void {
    const callee = target.type === 'ChainExpression' ? target.expression : target;
    if (callee.type === 'MemberExpression' && this.code.outer(callee) === undefined) {
      const method = args[0]?.type === 'SpreadElement' ? '' : (this.code.key(callee.property, callee.computed) ?? '');
      const hasCallback = takesCallback(method) && args.length > 0;
      const callback = hasCallback ? this.invoke(args[0], 'all') : WHOLE_ARGUMENTS;
      const count = args.filter(({ type }) => type !== 'SpreadElement').length;
      this.visit(callee.object, receiverNeed(method, result, callback, count));
      if (callee.computed) this.visit(callee.property, 'all');
      for (const argument of args.slice(Number(hasCallback))) this.visit(argument, 'all');
      return;
    }
    const copies =
      args[0]?.type === 'ObjectExpression' && args[0].properties.length === 0 && this.isGlobal(callee, 'Object.assign');
    const needs = copies ? () => spread(result) : this.invoke(callee, result);
    let placed = true;
    for (const [index, argument] of args.entries()) {
      placed &&= argument.type !== 'SpreadElement';
      this.visit(argument, placed ? needs(index) : 'all');
    }
  }

  /** For an expression that is called, with `result` needed of what it returns. */
  private invoke(callee: Node, result: Need): ArgumentNeeds {
    const outer = this.code.outer(callee);
    if (outer) return argumentNeeds(outer, result);
    const fn = isFunction(callee) ? callee : this.code.text.locals.get(callee)?.fn;
    if (!fn) {
      this.visit(callee, 'all');
      return WHOLE_ARGUMENTS;
    }
    this.add(fn, result);
    if (fn === callee) this.body(fn);
    return this.parameters(fn);
  }

  private isGlobal(node: Node, path: string): boolean {
    const known = this.code.outer(node);
    return known?.kind === 'global' && known.path === path;
  }
}

/** For an object whose fields are copied into one of which `need` is needed. */
function spread(need: Need): Need {
  const fields = neededFields(need);
  return fields ? parts(fields) : 'all';
}
