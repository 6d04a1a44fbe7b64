// Which objects callbacks change, and which they give out. It follows helpers, and ignores the order of statements.

import type { CallExpression, Function as FunctionNode, Node } from 'estree';
import { ancestors, type Located } from '../functions/syntax.js';
import { followCall } from './call-flow.js';
import type { Code, Known } from './code.js';
import type { Change, Flow } from './flow.js';
import { isFunction } from './function-text.js';
import { ANY_KEY, membersOf, Place, type Places, reachedFrom, type Source } from './place.js';

/** Beyond so many steps, nothing is known of a callback. */
const MAX_STEPS = 60_000;
const NONE: Places = new Set();
/** Holds, in a method's frame, the objects that it is called on. */
const THIS = {};

/** What is known of one function's text. Variables are by their `Local`, and a function's results by its node. */
interface Frame {
  readonly nodes: readonly Located[];
  readonly held: Map<object, Set<Place>>;
  readonly made: Map<Node, Place>;
  /** Of expressions, for this round. */
  readonly values: Map<Node, Places>;
}

export class ObjectFlow implements Flow {
  changes: Change[] = [];
  /** The calls that were followed into a captured object's method. */
  readonly methodCalls = new Set<Node>();
  private readonly frames = new Map<Code, Frame>();
  private readonly captured = new Map<string, Place>();
  private grew = false;
  private steps = 0;

  /** Repeats `start`, which calls the callbacks, until no more is learnt. False if that takes too long. */
  settle(start: () => void): boolean {
    do {
      [this.grew, this.changes] = [false, []];
      for (const { values } of this.frames.values()) values.clear();
      start();
      for (const [code, { nodes }] of this.frames) {
        for (const node of nodes) {
          if (this.steps++ > MAX_STEPS) return false;
          this.visit(code, node);
        }
      }
    } while (this.grew);
    return true;
  }

  /** The callbacks, and the helpers that they name. */
  get codes(): Code[] {
    return [...this.frames.keys()];
  }

  functionOf(code: Code, node: FunctionNode = code.text.root): Place {
    return this.made(code, node, { kind: 'function', code, node: node as Located<FunctionNode> });
  }

  made(code: Code, node: Node, source: Source = { kind: 'made', node: node as Located }): Place {
    const { made } = this.frameOf(code);
    if (!made.has(node)) made.set(node, new Place(source));
    return made.get(node) as Place;
  }

  add(target: Set<Place>, places: Iterable<Place>): void {
    const before = target.size;
    for (const place of places) target.add(place);
    this.grew ||= target.size > before;
  }

  store(owners: Iterable<Place>, key: string, places: Iterable<Place>): void {
    for (const { stored } of owners) {
      if (!stored.has(key)) stored.set(key, new Set());
      this.add(stored.get(key) as Set<Place>, places);
    }
  }

  call(callees: Iterable<Place>, args: readonly Places[]): Places {
    const results = new Set<Place>();
    for (const { source } of callees) {
      if (source.kind !== 'function') continue;
      const { code, node } = source;
      for (const [index, param] of node.params.entries()) {
        const given = param.type === 'RestElement' ? args.slice(index) : [args[index] ?? NONE];
        for (const places of given) this.bind(code, param, places);
      }
      for (const place of node.generator ? [this.yielded(code, node)] : this.held(code, node)) results.add(place);
    }
    return results;
  }

  callMethod(call: Node, owners: Places, name: string, args: readonly Places[]): Places | undefined {
    const codes = [...owners].map((owner) => methodOf(owner, name));
    if (codes.length === 0 || !codes.every((code) => code !== undefined)) return undefined;
    this.methodCalls.add(call);
    for (const [index, owner] of [...owners].entries()) this.add(this.held(codes[index], THIS), [owner]);
    return this.call(
      codes.map((code) => this.functionOf(code)),
      args,
    );
  }

  valueOf(code: Code, node: Node): Places {
    const { values } = this.frameOf(code);
    if (!values.has(node)) {
      values.set(node, this.evaluate(code, node));
      this.steps += (values.get(node) as Places).size;
    }
    return values.get(node) as Places;
  }

  change(change: Change): void {
    const unknown = [...change.targets].filter(({ source }) => source.kind === 'unknown');
    this.changes.push(change);
    if (unknown.length > 0 && change.how !== 'unknown')
      this.changes.push({ ...change, how: 'unknown', targets: reachedFrom(unknown), likely: true });
  }

  private frameOf(code: Code): Frame {
    if (!this.frames.has(code)) {
      // In the order of the text, most functions settle in two rounds.
      const nodes = code.text.nodes.toSorted((a, b) => a.start - b.start);
      this.frames.set(code, { nodes, held: new Map(), made: new Map(), values: new Map() });
    }
    return this.frames.get(code) as Frame;
  }

  private held(code: Code, holder: object): Set<Place> {
    const { held } = this.frameOf(code);
    if (!held.has(holder)) held.set(holder, new Set());
    return held.get(holder) as Set<Place>;
  }

  private yielded(code: Code, generator: FunctionNode): Place {
    return this.made(code, generator.body, { kind: 'made', lazy: true });
  }

  private visit(code: Code, node: Located): void {
    const value = (expression: Node | null | undefined): Places => (expression ? this.valueOf(code, expression) : NONE);
    const around = (): FunctionNode => ancestors(node).find(isFunction) as FunctionNode;
    switch (node.type) {
      case 'VariableDeclarator':
        this.bind(code, node.id, value(node.init));
        break;
      case 'FunctionDeclaration':
      case 'FunctionExpression':
        if (node.id) this.bind(code, node.id, new Set([this.functionOf(code, node)]));
        break;
      case 'ArrowFunctionExpression':
        this.add(this.held(code, node), value(node.body));
        break;
      case 'ReturnStatement':
        this.add(this.held(code, around()), value(node.argument));
        break;
      case 'YieldExpression': {
        const given = value(node.argument);
        this.store([this.yielded(code, around())], ANY_KEY, node.delegate ? membersOf(given) : given);
        break;
      }
      case 'ForOfStatement': {
        const target = node.left.type === 'VariableDeclaration' ? node.left.declarations[0].id : node.left;
        const items = membersOf(value(node.right));
        // The items of a Map are pairs that it makes, with its values in them.
        if (target.type === 'ArrayPattern') this.bindEntry(code, target.elements[1], value(node.right));
        this.bind(code, target, items);
        break;
      }
      case 'AssignmentExpression':
        this.bind(code, node.left, value(node.right), node);
        break;
      case 'UpdateExpression':
        this.bind(code, node.argument, NONE, node);
        break;
      case 'UnaryExpression':
        if (node.operator === 'delete') this.bind(code, node.argument, NONE, node);
        break;
      case 'CallExpression':
      case 'NewExpression':
        value(node);
    }
  }

  /** Rows and what a function makes of them are taken for arrays, and what is in a row may be a Map. */
  private bindEntry(code: Code, target: Node | null | undefined, collections: Places): void {
    const maps = [...collections].filter(
      ({ source }) => source.kind !== 'made' || source.node?.type === 'NewExpression',
    );
    if (target) this.bind(code, target, membersOf(maps));
  }

  /** `by` is the expression that assigns. */
  private bind(code: Code, target: Node, places: Places, by?: Located): void {
    const part = (pattern: Node, key: string): void =>
      this.bind(code, pattern, membersOf(places, pattern.type === 'RestElement' ? ANY_KEY : key), by);
    switch (target.type) {
      case 'Identifier':
        this.add(this.held(code, code.text.locals.get(target) ?? target), places);
        break;
      case 'ChainExpression':
        this.bind(code, target.expression, places, by);
        break;
      case 'AssignmentPattern':
        this.bind(code, target.left, new Set([...places, ...this.valueOf(code, target.right)]), by);
        break;
      case 'RestElement':
        this.store([this.made(code, target)], ANY_KEY, places);
        this.bind(code, target.argument, new Set([this.made(code, target)]), by);
        break;
      case 'ArrayPattern':
        for (const [index, element] of target.elements.entries()) if (element) part(element, `${index}`);
        break;
      case 'ObjectPattern':
        for (const field of target.properties) {
          if (field.type === 'RestElement') part(field, ANY_KEY);
          else part(field.value, code.key(field.key, field.computed) ?? ANY_KEY);
        }
        break;
      case 'MemberExpression': {
        const [targets, node] = [this.valueOf(code, target.object), by ?? (target as Located)];
        const key = code.key(target.property, target.computed) ?? ANY_KEY;
        const counts = node.type === 'UpdateExpression' || !/^(=|\?\?=|\|\|=|&&=)?$/.test(operatorOf(node));
        const how = operatorOf(node) === 'delete' || key === 'length' ? 'clear' : counts ? 'count' : 'put';
        const value = node.type === 'AssignmentExpression' ? node.right : undefined;
        this.store(targets, key, places);
        this.change({ code, node, owner: target.object, targets, how, key, index: target.property, value });
      }
    }
  }

  private evaluate(code: Code, node: Node): Places {
    const either = (...nodes: Node[]): Places => new Set(nodes.flatMap((each) => [...this.valueOf(code, each)]));
    const known = code.outer(node);
    if (known?.kind === 'function') return new Set([this.functionOf(known.code)]);
    if (known?.kind === 'literal' || known?.kind === 'global') return NONE;
    if (isFunction(node)) return new Set([this.functionOf(code, node)]);
    switch (node.type) {
      case 'Identifier':
        return known ? this.capturedAs(node.name, known) : this.held(code, code.text.locals.get(node) ?? node);
      case 'ThisExpression':
        return this.held(code, THIS).size > 0 ? this.held(code, THIS) : this.capturedAs('this', { kind: 'unknown' });
      case 'MemberExpression': {
        const key = code.key(node.property, node.computed) ?? ANY_KEY;
        return key === 'length' ? NONE : membersOf(this.valueOf(code, node.object), key);
      }
      case 'ChainExpression':
        return either(node.expression);
      case 'AwaitExpression':
        return either(node.argument);
      case 'SpreadElement':
        return membersOf(either(node.argument));
      case 'SequenceExpression':
        return either(...node.expressions.slice(-1));
      case 'ConditionalExpression':
        return either(node.consequent, node.alternate);
      case 'LogicalExpression':
        return either(node.left, node.right);
      case 'AssignmentExpression':
        return node.operator === '=' ? either(node.right) : either(node.left, node.right);
      case 'ArrayExpression':
      case 'ObjectExpression':
        return this.literal(code, node);
      case 'CallExpression':
      case 'NewExpression':
        return followCall(this, code, node as Located<CallExpression>);
      default:
        return NONE;
    }
  }

  private literal(code: Code, node: Extract<Node, { type: 'ArrayExpression' | 'ObjectExpression' }>): Places {
    const made = new Set([this.made(code, node)]);
    let shifted = false;
    for (const [index, item] of (node.type === 'ArrayExpression' ? node.elements : node.properties).entries()) {
      shifted ||= item?.type === 'SpreadElement';
      if (item?.type === 'Property')
        this.store(made, code.key(item.key, item.computed) ?? ANY_KEY, this.valueOf(code, item.value));
      else if (item) this.store(made, shifted ? ANY_KEY : `${index}`, this.valueOf(code, item));
    }
    return made;
  }

  private capturedAs(name: string, known: Known): Places {
    if (!this.captured.has(name)) this.captured.set(name, new Place({ kind: 'captured', name, known }));
    return new Set([this.captured.get(name) as Place]);
  }
}

function methodOf({ source, path }: Place, name: string): Code | undefined {
  if (source.kind !== 'captured') return undefined;
  const step = (owner: Known | undefined, key: string): Known | undefined =>
    owner?.kind === 'members' ? owner.member(key) : owner?.kind === 'unknown' ? owner.holds?.(key) : undefined;
  const known = [...path, name].reduce(step, source.known);
  return known?.kind === 'function' ? known.code : undefined;
}

function operatorOf(node: Node): string {
  return 'operator' in node ? node.operator : '';
}
