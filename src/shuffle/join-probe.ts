import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { itemNeed, type Need, neededFields } from '../schema/need.js';
import { ownCopy } from './join-copy.js';
import type { JoinKeys } from './join-keys.js';
import { type JoinTable, sideNeed } from './join-table.js';
import { type TemplateCopier, Templates, templateCopier } from './template-code.js';

/** For the left and the right side: whether its rows without a match are kept. */
export type Outer = readonly [left: boolean, right: boolean];

const MAX_FIELDS = 12;

/** Streamed records that have been looked up already. They are decoded only as they are joined. */
export interface LookedUp {
  /** By index: the first row of the table that matches, or -1. */
  readonly matches: Int32Array;
  keyAt(index: number): unknown;
  valueAt(index: number): unknown;
}

/**
 * One task's passes of a streamed side over a table. The fused loop does the joining, with these parts: see
 * executor/fused-join.ts. A match is a row of the table, or -1 for none.
 */
export class Probe {
  readonly keys: JoinKeys;
  /** Whether a streamed row without a match is kept. */
  keepsUnmatched = false;
  /** Where the table's rows without a match are kept: 1 for each that has been joined. */
  joined: Uint8Array | undefined = undefined;
  readonly needsKey: boolean;
  needsValue = true;
  /** For each side: the needed fields of its values, if they are few and no object inherits them. */
  readonly fields: readonly (readonly string[] | undefined)[];
  /** Whether the table's keys look like pairs of small integers. */
  hasPairs = false;
  private readonly key: KeyBuffer;
  private readonly copiers = new Templates<TemplateCopier>(templateCopier, 'all');
  private readonly pair = [0, 0];

  /** With `lookedUp`, the rows that come to it are indices there. Otherwise they are pairs. */
  constructor(
    readonly table: JoinTable,
    private readonly outer: Outer,
    private readonly classes: readonly Class[],
    readonly lookedUp?: LookedUp,
  ) {
    this.keys = table.keys;
    this.key = new KeyBuffer(classes);
    this.fields = [0, 1].map((side) => fewFields(sideNeed(table.need, side)));
    this.needsKey = itemNeed(table.need, 0) !== 'none';
  }

  /** Must come before each pass, once the table is sealed. */
  begin(): void {
    const { side, need, keys } = this.table;
    this.keepsUnmatched = this.outer[1 - side];
    this.joined = this.outer[side] ? new Uint8Array(keys.rows) : undefined;
    this.needsValue = sideNeed(need, 1 - side) !== 'none';
    this.hasPairs = !this.lookedUp && keys.markPairs(this.key);
  }

  /** Equal for probes that can share generated code. */
  get variant(): string {
    const { lookedUp, keepsUnmatched, needsKey, needsValue, fields, hasPairs, table } = this;
    return JSON.stringify(lookedUp ? fields : [fields, table.side, keepsUnmatched, needsKey, needsValue, hasPairs]);
  }

  /** The first match. */
  find(key: unknown): number {
    this.key.set(key);
    return this.keys.find(this.key);
  }

  /** As `find`, for a key of two small integers, where `hasPairs`. */
  findPair(first: number, second: number): number {
    if (!this.keys.mayHavePair(first, second)) return -1;
    const { pair } = this;
    pair[0] = first;
    pair[1] = second;
    return this.find(pair);
  }

  /** For each match of a streamed row but the last, which gets the original. */
  copyKey(key: unknown): unknown {
    return this.needsKey ? ownCopy(key, this.classes) : key;
  }

  copyValue(value: unknown): unknown {
    if (!this.needsValue || typeof value !== 'object' || value === null) return value;
    const { copiers } = this;
    const { codes } = copiers;
    for (let i = 0; i < codes.length; i++) {
      const copy = codes[i](value);
      if (copy !== undefined) return copy;
    }
    copiers.learn(value);
    return ownCopy(value, this.classes);
  }

  keyOf(match: number): unknown {
    return this.needsKey ? this.keys.load(match, this.key).get() : undefined;
  }
}

/** Ends a pass. It scans the first rows of the table's keys that nothing matched, if the join keeps those. */
export class Unmatched {
  private row = 0;

  constructor(readonly probe: Probe) {}

  scan<Stop>(emit: (match: number) => Stop | undefined): Stop | undefined {
    const { joined } = this.probe;
    while (joined && this.row < joined.length) {
      const row = this.row++;
      // Joining a key's first row marks the others.
      const stop = joined[row] ? undefined : emit(row);
      if (stop !== undefined) return stop;
    }
    return undefined;
  }
}

function fewFields(need: Need): string[] | undefined {
  const names = [...(neededFields(need)?.keys() ?? [])];
  const fit = names.length > 0 && names.length <= MAX_FIELDS && !names.some((name) => name in Object.prototype);
  return fit ? names : undefined;
}
