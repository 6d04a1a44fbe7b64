import { canGenerate, compile } from '../codec/generate.js';
import { MillraceError } from '../errors.js';
import type { Probe } from '../shuffle/join-probe.js';
import type { Sink } from '../shuffle/workspace.js';
import type { Callback } from './callback.js';
import { joinCode, joinMatches, lookedUpCode, type Matches, matchesOf, probeCode } from './fused-join.js';
import type { ElementType } from './task.js';
import { isThenable } from './thenable.js';

export interface Element {
  readonly type: ElementType;
  readonly fn: Callback;
  readonly node: number;
  /** For a map: `fn` gives only a key, which is paired with the row. */
  readonly makesKey?: boolean;
  /** Set for a hash join. It counts the rows that it gives as a filter does, and has no use for `fn`. */
  readonly probe?: Probe;
  /** Where it puts each row's event time, for later operators of the same loop. */
  readonly time?: Float64Array;
}

/** What the builtin `keyBy` gives. A closure around the callback would hide it from the loop, which then could not inline it. */
export interface KeyMaker {
  readonly keyOf: Callback;
}

export function elementOf(type: ElementType, made: Callback | KeyMaker, node: number): Element {
  return typeof made === 'function' ? { type, fn: made, node } : { type, fn: made.keyOf, node, makesKey: true };
}

export function probeElement(probe: Probe, node: number): Element {
  return { type: 'filter', fn: () => true, node, probe };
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

/** Work that `push` could not finish synchronously. */
export type Frame =
  | { readonly kind: 'drain' }
  /** What operator `op` returned for `input`: a promise, or for a flatMap anything but an array. */
  | { readonly kind: 'result'; readonly op: number; readonly result: unknown; readonly input?: unknown }
  | Items
  | Matches;

/** Takes one row through the operators and into the sink, or gives the work that is left, innermost first. */
export type Push = (row: unknown) => Frame[] | undefined;

export interface Entry {
  readonly push: Push;
  /** Pushes each of `frame.items`, moving `frame.at` when it stops. */
  pushAll(frame: Items): Frame[] | undefined;
  /** Goes on from inside one of its joins. */
  join(frame: Matches): Frame[] | undefined;
}

/** What a loop counts. */
export interface LoopTally {
  /** Rows that entered it. The name is in no other literal, which V8 would give the same shape and a looser type. */
  pushed: number;
  /** By operator: the rows that a filter kept, or that a join gave. */
  readonly passed: Float64Array;
}

interface Bindings {
  readonly fns: readonly Callback[];
  readonly probes: readonly (Probe | undefined)[];
  readonly sink: Sink;
  readonly notPair: typeof notPair;
  readonly blame: (error: unknown, op: number) => unknown;
  readonly counter: LoopTally;
  readonly passed: LoopTally['passed'];
}

/**
 * All tasks with the same code go through the same closures, since V8 would compile a scanner again for new ones. They
 * take turns: each binds the loop as it enters, and runs without a pause until it leaves.
 */
interface SharedLoop extends Entry {
  bound: Bindings | undefined;
  bind(bindings: Partial<Bindings>): void;
}

/** One task's use of a loop. */
export interface Fused {
  /** Its result holds only until the next await. */
  enter(): Entry;
  /** Lets go of the task's sink and callbacks. */
  close(): void;
}

const MAX_LOOPS = 512;
const loops = new Map<string, SharedLoop>();

/** The loop for `ops[from]` onwards. `counter` counts the rows that enter it. */
export function fuse(
  ops: readonly Element[],
  from: number,
  sink: Sink,
  blame: Bindings['blame'],
  counter: LoopTally,
): Fused {
  const [fns, probes] = [ops.map((op) => op.fn), ops.map((op) => op.probe)];
  const bindings: Bindings = { fns, probes, sink, notPair, blame, counter, passed: counter.passed };
  if (!canGenerate()) {
    const entry = interpret(ops, from, sink, bindings);
    return { enter: () => entry, close() {} };
  }
  // Code is shared only where the callbacks' code is too, so that its call sites stay monomorphic.
  const code = ops.map(({ type, fn, probe, makesKey }) => (probe ? probe.variant : type + makesKey + fn));
  const key = `${from}${code}${sink.pairs}${sink.add}${sink.variant}`;
  if (!loops.has(key) && loops.size >= MAX_LOOPS) loops.clear();
  const loop = loops.get(key) ?? (compile(generate(ops, from, sink.pairs === true)) as SharedLoop);
  loops.set(key, loop);
  const bind = (to: Bindings | undefined): void => {
    loop.bound = to;
    loop.bind(to ?? {});
  };
  return {
    enter() {
      if (loop.bound !== bindings) bind(bindings);
      return loop;
    },
    close() {
      if (loop.bound === bindings) bind(undefined);
    },
  };
}

/** The variable that holds a row, or for a pair that the loop made itself and need not build, its two parts. */
type RowCode = string | readonly [key: string, value: string];

/** Only operator types, indices and escaped field names enter this text. */
function generate(ops: readonly Element[], from: number, pairs: boolean): string {
  const joins: string[] = [];
  const body = (op: number, row: RowCode, rest: string): string => {
    const whole = typeof row === 'string' ? row : `[${row}]`;
    const [key, value] = typeof row === 'string' ? [`${row}[0]`, `${row}[1]`] : row;
    const checkPair =
      typeof row === 'string' ? `if (!Array.isArray(${row}) || ${row}.length !== 2) throw notPair(${row});` : '';
    if (op === ops.length) {
      const args = pairs ? `${key}, ${value}` : whole;
      return `at = -1; ${pairs ? checkPair : ''} if (sink.add(${args})) return [{ kind: 'drain' }${rest}];`;
    }
    const { type, probe, makesKey } = ops[op];
    if (probe) {
      joins.push(joinCode(probe, op, (joined, matches) => body(op + 1, joined, matches)));
      if (probe.lookedUp) return `at = ${op}; { ${lookedUpCode(op, whole, rest)} }`;
      return `at = ${op}; ${checkPair} { ${probeCode(probe, op, key, value, rest)} }`;
    }
    const onValues = type === 'mapValues' || type === 'flatMapValues';
    if (!onValues && typeof row !== 'string') return `const w${op} = ${whole}; ${body(op, `w${op}`, rest)}`;
    const result = `r${op}`;
    const call = `at = ${op}; ${onValues ? checkPair : ''} const ${result} = f${op}(${onValues ? value : row});`;
    const input = onValues ? `, input: [${key}]` : type === 'filter' || makesKey ? `, input: ${row}` : '';
    const leave = (left: string): string => `return [{ kind: 'result', op: ${op}, result: ${left}${input} }${rest}];`;
    if (type === 'flatMap' || type === 'flatMapValues') {
      const remainder = `, { kind: 'items', op: ${op}, items: ${result}, at: i${op} + 1${input} }${rest}`;
      return `${call} if (!Array.isArray(${result})) ${leave(result)}
        for (let i${op} = 0; i${op} < ${result}.length; i${op}++) {
          const v${op} = ${result}[i${op}];
          if (${thenable(`v${op}`)}) ${leave(`${result}.slice(i${op})`)}
          ${body(op + 1, onValues ? [key, `v${op}`] : `v${op}`, remainder)}
        }`;
    }
    const awaited = `${call} if (${thenable(result)}) ${leave(result)}`;
    if (type === 'filter') return `${awaited} if (${result}) { passed[${op}]++; ${body(op + 1, row, rest)} }`;
    return `${awaited} ${body(op + 1, onValues ? [key, result] : makesKey ? [result, whole] : result, rest)}`;
  };
  const fns = ops.map((_, op) => `f${op}`);
  const probes = ops.map((_, op) => `p${op}`);
  const first = body(from, 'row', '');
  const statements = `let at = -1; counter.pushed++; try { ${first} } catch (error) { throw blame(error, at); }`;
  const bound = ['sink', 'notPair', 'blame', 'counter', 'passed', ...fns, ...probes];
  const names = [...bound, ...ops.flatMap(({ probe }, op) => (probe && op >= from ? `join${op}` : []))];
  return `var ${bound};
    const bind = (bindings) =>
      ({ fns: [${fns}] = [], probes: [${probes}] = [], sink, notPair, blame, counter, passed } = bindings);
    ${joins.join('\n')}
    const joins = [${ops.map(({ probe }, op) => (probe && op >= from ? `join${op}` : 'undefined'))}];
    const join = ({ op, key, value, match }) => joins[op](key, value, match);
    const push = (row) => { ${statements} };
    push.inlined = { ...${JSON.stringify({ statements, names })}, values: () => ({ ${names} }) };
    const pushAll = (frame) => {
      const items = frame.items;
      for (let i = frame.at; i < items.length; i++) {
        const left = push(items[i]);
        if (left !== undefined) { frame.at = i + 1; return left; }
      }
    };
    return { push, pushAll, join, bind, bound: undefined };`;
}

function thenable(value: string): string {
  return `typeof ${value} === 'object' && ${value} !== null && typeof ${value}.then === 'function'`;
}

/** The same loop without generated code. It leaves every flatMap's result to the caller. */
function interpret(ops: readonly Element[], from: number, sink: Sink, { blame, counter, passed }: Bindings): Entry {
  const run = (first: unknown, start: number): Frame[] | undefined => {
    let row = first;
    let op = start;
    try {
      for (; op < ops.length; op++) {
        const { type, fn, probe, makesKey } = ops[op];
        if (probe) {
          const matches = matchesOf(probe, op, probe.lookedUp ? row : asPair(row));
          return matches && join(matches);
        }
        const result = fn(type === 'mapValues' || type === 'flatMapValues' ? asPair(row)[1] : row);
        if (isThenable(result) || type === 'flatMap' || type === 'flatMapValues') {
          return [{ kind: 'result', op, result, input: row }];
        }
        if (type === 'filter' && !result) return undefined;
        if (type === 'filter') passed[op]++;
        else if (makesKey) row = [result, row];
        else row = type === 'map' ? result : [asPair(row)[0], result];
      }
      op = -1;
      return (sink.pairs ? sink.add(...asPair(row)) : sink.add(row)) ? [{ kind: 'drain' }] : undefined;
    } catch (error) {
      throw blame(error, op);
    }
  };
  const join = (frame: Matches): Frame[] | undefined =>
    joinMatches(ops[frame.op].probe as Probe, frame, passed, (row) => run(row, frame.op + 1));
  const push: Push = (row) => {
    counter.pushed++;
    return run(row, from);
  };
  const pushAll = (frame: Items): Frame[] | undefined => {
    while (frame.at < frame.items.length) {
      const left = push(frame.items[frame.at++]);
      if (left) return left;
    }
    return undefined;
  };
  return { push, pushAll, join };
}

export function asPair(row: unknown): [unknown, unknown] {
  if (!Array.isArray(row) || row.length !== 2) throw notPair(row);
  return row as [unknown, unknown];
}

function notPair(row: unknown): MillraceError {
  const found = Array.isArray(row) ? `an array of ${row.length}` : row === null ? 'null' : `of type ${typeof row}`;
  return new MillraceError('NOT_A_PAIR', `This operator needs [key, value] pairs, but a row is ${found}.`);
}
