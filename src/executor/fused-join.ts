// A hash join's probe as an operator of the fused loop: the generated code, and its plain twin.

import { objectLiteral } from '../codec/object-shape.js';
import type { Probe } from '../shuffle/join-probe.js';
import type { Watching } from './key-kinds.js';

/** A streamed row, and the first of the table's rows that it is yet to be joined with. */
export interface Matches {
  readonly kind: 'matches';
  readonly op: number;
  readonly key: unknown;
  readonly value: unknown;
  readonly match: number;
}

/** Rows may match millions each, so now and then the loop lets its task see a cancellation. */
const PAUSE_ROWS = 1 << 14;

/** Looks up a pair, and calls the function of `joinCode` unless it is dropped. `rest` lists the outer frames. */
export function probeCode(probe: Probe, op: number, key: string, value: string, rest: string): string {
  const p = `p${op}`;
  const small = (part: string): string => `typeof ${part} === 'number' && (${part} << 1) >> 1 === ${part}`;
  const quick = probe.hasPairs
    ? `Array.isArray(k) && k.length === 2 && ${small('k[0]')} && ${small('k[1]')} ? ${p}.findPair(k[0] | 0, k[1] | 0)`
    : `${small('k')} ? ${p}.keys.integers.find(k | 0)`;
  // V8 allocates an object where it is made, if it outlives the loop on any path. So a row that matches is made anew from
  // its needed fields, and the original, like all rows that do not match, is never allocated.
  const kept = probe.needsValue ? remade('whole', probe.fields[1 - probe.table.side], () => '', 'whole') : 'undefined';
  // Showing a pair of small integers would make every row allocate one.
  const watch = `${p}.watching > 0 && (${p}.watching--, ${p}.watch(k))`;
  const found = probe.hasPairs ? `${quick} : (${watch}, ${p}.find(k))` : `(${watch}, ${quick} : ${p}.find(k))`;
  return `const k = ${key}, found = ${found};
    ${probe.keepsUnmatched ? '' : 'if (found >= 0)'} {
      const whole = ${value}; ${fieldVariables(probe)} ${callCode(op, probe.needsKey ? 'k' : 'undefined', kept, rest)}
    }`;
}

/**
 * An expression that makes the plain object in `value` anew from `fields`, each of which must pass `test`, or else gives
 * `otherwise`. It uses the variables of `fieldVariables`.
 */
function remade(
  value: string,
  fields: readonly string[] | undefined,
  test: (field: string) => string,
  otherwise: string,
): string {
  if (!fields) return otherwise;
  const reads = fields.map(
    (name, index) => `(m${index} = ${value}[${JSON.stringify(name)}]) !== undefined${test(`m${index}`)}`,
  );
  return `(typeof ${value} === 'object' && ${value} !== null && ${reads.join(' && ')} &&
    Object.getPrototypeOf(${value}) === Object.prototype ? ${objectLiteral(fields, (index) => `m${index}`)} : ${otherwise})`;
}

function fieldVariables({ fields }: Probe): string {
  const most = Math.max(1, ...fields.map((names) => names?.length ?? 0));
  return `let ${Array.from({ length: most }, (_, index) => `m${index}`)};`;
}

/** As `probeCode`, for the record at `index` of those that were looked up already. */
export function lookedUpCode(op: number, index: string, rest: string): string {
  const part = (needed: string, at: string): string => `p${op}.${needed} ? records.${at}(${index}) : undefined`;
  return `const records = p${op}.lookedUp, found = records.matches[${index}];
    ${callCode(op, part('needsKey', 'keyAt'), part('needsValue', 'valueAt'), rest)}`;
}

function callCode(op: number, key: string, value: string, rest: string): string {
  return `const left = join${op}(${key}, ${value}, found); if (left !== undefined) return ${rest ? `[...left${rest}]` : 'left'};`;
}

/**
 * Sends a streamed row's joined rows through `body`, the later operators. It is a function of its own so that the code
 * which every row passes stays small enough for a scanner to inline, and the callbacks in here get their own allowance.
 * V8 compiles no branch that has never run, so with unique keys nothing here keeps an object from being optimised away.
 */
export function joinCode(
  probe: Probe,
  op: number,
  body: (pair: readonly [string, string], rest: string) => string,
): string {
  const p = `p${op}`;
  const remainder = `{ kind: 'matches', op: ${op}, key, value, match: next }`;
  const [left, right] = probe.fields.map((fields) =>
    remade('value', fields, (field) => ` && typeof ${field} !== 'object'`, `${p}.copyValue(value)`),
  );
  return `const join${op} = (key, value, first) => {
    let at = -1;
    try {
      for (let row = first, next; ; row = next) {
        const { values, side } = ${p}.table;
        let held, ownKey = key, own = value;
        next = -1;
        if (row >= 0) {
          next = ${p}.keys.next(row);
          held = row < values.wholes.length ? values.get(row) : values.layout.get(values, row);
          if (${p}.joined !== undefined) ${p}.joined[row] = 1;
          if (next >= 0) {
            ${fieldVariables(probe)}
            if (typeof key === 'object') ownKey = ${p}.copyKey(key);
            if (typeof value === 'object') own = side === 0 ? ${right} : ${left};
          }
        }
        const both = [side === 0 ? held : own, side === 0 ? own : held];
        passed[${op}]++;
        { ${body(['ownKey', 'both'], `, ...(next < 0 ? [] : [${remainder}])`)} }
        if (next < 0) return undefined;
        if ((passed[${op}] & ${PAUSE_ROWS - 1}) === 0) return [${remainder}];
      }
    } catch (error) { throw blame(error, at); }
  };`;
}

/** As `probeCode`, for a row that is a pair unless it was looked up. Undefined if it is dropped. */
export function matchesOf(probe: Probe, op: number, row: unknown): Matches | undefined {
  const { lookedUp } = probe;
  const pair = row as [unknown, unknown];
  const watched = probe as Probe & Watching;
  if (watched.watching > 0 && watched.watching--) watched.watch(pair[0]);
  const match = lookedUp ? lookedUp.matches[row as number] : probe.find(pair[0]);
  if (match < 0 && !probe.keepsUnmatched) return undefined;
  if (!lookedUp) return { kind: 'matches', op, key: pair[0], value: pair[1], match };
  const key = probe.needsKey ? lookedUp.keyAt(row as number) : undefined;
  return { kind: 'matches', op, key, value: probe.needsValue ? lookedUp.valueAt(row as number) : undefined, match };
}

/** As `joinCode`. `push` takes a joined row through the later operators. */
export function joinMatches<Frame>(
  probe: Probe,
  matches: Matches,
  passed: Float64Array,
  push: (row: unknown) => Frame[] | undefined,
): (Frame | Matches)[] | undefined {
  const { op, key, value } = matches;
  for (let row = matches.match, next: number; ; row = next) {
    const { values, side } = probe.table;
    next = row < 0 ? -1 : probe.keys.next(row);
    const held = row < 0 ? undefined : values.get(row);
    const own = next < 0 ? value : probe.copyValue(value);
    if (row >= 0 && probe.joined) probe.joined[row] = 1;
    passed[op]++;
    const left = push([next < 0 ? key : probe.copyKey(key), side === 0 ? [held, own] : [own, held]]);
    if (next < 0) return left;
    if (left || passed[op] % PAUSE_ROWS === 0) return [...(left ?? []), { ...matches, match: next }];
  }
}
