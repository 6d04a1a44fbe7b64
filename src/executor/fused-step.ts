import { canGenerate } from '../codec/generate.js';
import { MillraceError } from '../errors.js';
import { GATHERING } from '../shuffle/samples.js';
import { compile } from '../shuffle/specialise.js';
import type { Sink } from '../shuffle/workspace.js';
import type { ElementType } from './task.js';
import type { Callback } from './transform.js';

export interface Element {
  readonly type: ElementType;
  readonly fn: Callback;
  readonly node: number;
}

/** Outputs of operator `op` from index `at` on, which are yet to go through the later operators. */
export interface Items {
  readonly kind: 'items';
  readonly op: number;
  readonly items: readonly unknown[];
  at: number;
  /** The pair that flatMapValues was given. */
  readonly input?: unknown;
}

/** Work that a step could not finish synchronously. */
export type Frame =
  | { readonly kind: 'drain' }
  /** What operator `op` returned for `input`: a promise, or for a flatMap anything but an array. */
  | { readonly kind: 'result'; readonly op: number; readonly result: unknown; readonly input: unknown }
  | Items;

/** Takes one row through the operators and into the sink, or gives the work that is left, innermost first. */
export type Step = (row: unknown) => Frame[] | undefined;

export interface Entry {
  readonly step: Step;
  /** Steps through `frame.items`, moving `frame.at` when it stops. */
  run(frame: Items): Frame[] | undefined;
}

interface Bindings {
  readonly fns: readonly Callback[];
  readonly add: Callback;
  readonly notPair: typeof notPair;
  readonly blame: (error: unknown, op: number) => unknown;
  readonly counter: { rows: number };
  /** By operator: the rows that a filter kept. */
  readonly passed: Float64Array;
}

const MAX_FACTORIES = 512;
const factories = new Map<string, (bindings: Bindings) => Entry>();

/** The loop for `ops[from]` onwards. `counter` counts the rows that enter it. */
export function fuse(
  ops: readonly Element[],
  from: number,
  sink: Sink,
  blame: Bindings['blame'],
  counter: Bindings['counter'],
  passed: Bindings['passed'],
): Entry {
  const bindings: Bindings = { fns: ops.map((op) => op.fn), add: sink.add, notPair, blame, counter, passed };
  if (!canGenerate()) return interpret(ops, from, sink, bindings);
  // Code is shared only where the callbacks' code is too, so that its call sites stay monomorphic.
  const key = `${from}${ops.map((op) => op.type + op.fn).join()}${sink.pairs}${sink.add}`;
  let factory = factories.get(key);
  if (!factory) {
    if (factories.size >= MAX_FACTORIES) factories.clear();
    factory = compile(generate(ops, from, sink.pairs === true)) as (bindings: Bindings) => Entry;
    factories.set(key, factory);
  }
  return factory(bindings);
}

/** Only operator types and indices enter this text. */
function generate(ops: readonly Element[], from: number, pairs: boolean): string {
  const body = (op: number, row: string, rest: string): string => {
    const checkPair = `if (!Array.isArray(${row}) || ${row}.length !== 2) throw notPair(${row});`;
    if (op === ops.length) {
      const args = pairs ? `${row}[0], ${row}[1]` : row;
      return `at = -1; ${pairs ? checkPair : ''} if (add(${args})) return [{ kind: 'drain' }${rest}];`;
    }
    const { type } = ops[op];
    const onValues = type === 'mapValues' || type === 'flatMapValues';
    const result = `r${op}`;
    const call = `at = ${op}; ${onValues ? checkPair : ''} const ${result} = f${op}(${row}${onValues ? '[1]' : ''});`;
    const leave = `return [{ kind: 'result', op: ${op}, result: ${result}, input: ${row} }${rest}];`;
    if (type === 'flatMap' || type === 'flatMapValues') {
      const item = onValues ? `[${row}[0], ${result}[i${op}]]` : `${result}[i${op}]`;
      const input = onValues ? `, input: [${row}[0]]` : '';
      const remainder = `, { kind: 'items', op: ${op}, items: ${result}, at: i${op} + 1${input} }${rest}`;
      return `${call} if (!Array.isArray(${result})) ${leave}
        for (let i${op} = 0; i${op} < ${result}.length; i${op}++) {
          const v${op} = ${item};
          if (${thenable(`${result}[i${op}]`)}) {
            return [{ kind: 'result', op: ${op}, result: ${result}.slice(i${op}), input: ${row} }${rest}];
          }
          ${body(op + 1, `v${op}`, remainder)}
        }`;
    }
    const awaited = `${call} if (${thenable(result)}) ${leave}`;
    if (type === 'filter')
      return `${awaited} if (${result}) { ${GATHERING ? `passed[${op}]++;` : ''} ${body(op + 1, row, rest)} }`;
    if (type === 'map') return `${awaited} ${body(op + 1, result, rest)}`;
    return `${awaited} const v${op} = [${row}[0], ${result}]; ${body(op + 1, `v${op}`, rest)}`;
  };
  return `return ({ fns: [${ops.map((_, op) => `f${op}`)}], add, notPair, blame, counter, passed }) => {
    const step = (row) => {
      let at = -1;
      counter.rows++;
      try { ${body(from, 'row', '')} } catch (error) { throw blame(error, at); }
    };
    const run = (frame) => {
      const items = frame.items;
      for (let i = frame.at; i < items.length; i++) {
        const left = step(items[i]);
        if (left !== undefined) { frame.at = i + 1; return left; }
      }
    };
    return { step, run };
  };`;
}

function thenable(value: string): string {
  return `typeof ${value} === 'object' && ${value} !== null && typeof ${value}.then === 'function'`;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** The same steps without generated code. It leaves every flatMap's result to the caller. */
function interpret(
  ops: readonly Element[],
  from: number,
  sink: Sink,
  { add, blame, counter, passed }: Bindings,
): Entry {
  const step: Step = (first) => {
    let row = first;
    let op = from;
    counter.rows++;
    try {
      for (; op < ops.length; op++) {
        const { type, fn } = ops[op];
        const result = fn(type === 'mapValues' || type === 'flatMapValues' ? asPair(row)[1] : row);
        if (isThenable(result) || type === 'flatMap' || type === 'flatMapValues') {
          return [{ kind: 'result', op, result, input: row }];
        }
        if (type === 'filter' && !result) return undefined;
        if (type === 'filter') passed[op]++;
        else row = type === 'map' ? result : [asPair(row)[0], result];
      }
      op = -1;
      return (sink.pairs ? add(...asPair(row)) : add(row)) ? [{ kind: 'drain' }] : undefined;
    } catch (error) {
      throw blame(error, op);
    }
  };
  const run = (frame: Items): Frame[] | undefined => {
    while (frame.at < frame.items.length) {
      const left = step(frame.items[frame.at++]);
      if (left) return left;
    }
    return undefined;
  };
  return { step, run };
}

export function asPair(row: unknown): [unknown, unknown] {
  if (!Array.isArray(row) || row.length !== 2) throw notPair(row);
  return row as [unknown, unknown];
}

function notPair(row: unknown): MillraceError {
  const found = Array.isArray(row) ? `an array of ${row.length}` : row === null ? 'null' : `of type ${typeof row}`;
  return new MillraceError('NOT_A_PAIR', `This operator needs [key, value] pairs, but a row is ${found}.`);
}
