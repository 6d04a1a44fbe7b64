// A hash join's probe as an operator of the fused loop: the generated code, and its plain twin.

import type { Probe } from '../shuffle/join-probe.js';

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

/** Looks up `row`, and calls the function of `joinCode` unless the row is dropped. `rest` lists the outer frames. */
export function probeCode(probe: Probe, op: number, row: string, rest: string): string {
  const p = `p${op}`;
  const join = (key: string, value: string): string =>
    `const left = join${op}(${key}, ${value}, found); if (left !== undefined) return ${rest ? `[...left${rest}]` : 'left'};`;
  if (probe.lookedUp) {
    return `const records = ${p}.lookedUp, found = records.matches[${row}];
      ${join(`${p}.needsKey ? records.keyAt(${row}) : undefined`, `${p}.needsValue ? records.valueAt(${row}) : undefined`)}`;
  }
  return `const k = ${row}[0];
    const found = typeof k === 'number' && (k << 1) >> 1 === k ? ${p}.keys.findInteger(k | 0) : ${p}.find(k);
    if (found >= 0 || ${p}.keepsUnmatched) { ${join('k', `${row}[1]`)} }`;
}

/**
 * Sends a streamed row's joined rows through `body`, the later operators. It is a function of its own so that the code
 * which every row passes stays small enough for a scanner to inline, and the callbacks in here get their own allowance.
 * V8 compiles no branch that has never run, so with unique keys nothing here keeps an object from being optimised away.
 */
export function joinCode(op: number, body: (row: string, rest: string) => string): string {
  const p = `p${op}`;
  const remainder = `{ kind: 'matches', op: ${op}, key, value, match: next }`;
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
          if (next >= 0) { ownKey = ${p}.copyKey(key); own = ${p}.copyValue(value); }
        }
        const joined = [ownKey, [side === 0 ? held : own, side === 0 ? own : held]];
        passed[${op}]++;
        { ${body('joined', `, ...(next < 0 ? [] : [${remainder}])`)} }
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
