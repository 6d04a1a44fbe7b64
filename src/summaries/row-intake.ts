import { compile } from '../codec/generate.js';
import type { NumberColumn } from '../columns/column.js';
import type { RowSink } from '../shuffle/workspace.js';
import { numberCode } from './accumulator.js';
import { isPromise, keySources, readSource, type Source, type Summary, takesNulls } from './spec.js';
import type { SummaryTable } from './summary-table.js';
import type { Tally } from './tally.js';

/** Rows between two looks at memory. */
const INTERVAL = 256;

/** Whoever empties the table. */
export interface Overflow {
  isFull(): boolean;
  flush(): Promise<void>;
  readonly done: boolean;
}

/** Adds rows to a table. `add` is the plain twin of the code that `rowSink` generates, and both use the rest. */
export class RowIntake implements RowSink {
  readonly tally: Tally;
  /** Where the groups of the coming rows are known already: those, and the place of the next. */
  given: Int32Array | undefined = undefined;
  next = 0;
  /** With `given`: 1 for each aggregate that has had those rows' values already. */
  readonly served: Uint8Array;
  /** With `given`, by aggregate: a column of nulls that takes its function's numbers, to be added later in one loop. */
  gathered: readonly (NumberColumn | undefined)[] = [];
  private readonly keyParts: number;
  /** What the last row waits for. */
  private waiting: Promise<void>[] = [];

  constructor(
    readonly summary: Summary,
    readonly table: SummaryTable,
    private readonly overflow: Overflow,
  ) {
    this.keyParts = keySources(summary).length;
    this.served = new Uint8Array(summary.specs.length);
    this.tally = new Float64Array(1 + this.keyParts + summary.specs.length * 2);
  }

  get done(): boolean {
    return this.overflow.done;
  }

  add(row: unknown): boolean {
    const { key } = this.summary;
    this.tally[0]++;
    if (this.given) this.addTo(this.given[this.next++], row);
    else if (typeof key === 'function') this.addKeyed(key(row), row);
    else {
      const field = (name: string, part: number): unknown =>
        readSource(name, row) ?? this.absent(part, readSource(name, row));
      this.addTo(this.table.groupOf(typeof key === 'string' ? field(key, 0) : key?.map(field)), row);
    }
    return this.table.growth.countdown-- <= 0 && this.look();
  }

  async drain(): Promise<void> {
    while (this.waiting.length > 0) await Promise.all(this.waiting.splice(0));
    if (!this.given && this.overflow.isFull()) await this.overflow.flush();
  }

  /** True if `drain` must run. */
  look(): boolean {
    const { table, given } = this;
    table.growth.countdown = INTERVAL;
    return this.waiting.length > 0 || (!given && this.overflow.isFull());
  }

  /** The key of a field that is null or missing. */
  absent(part: number, value: unknown): null {
    if (value === undefined) this.tally[1 + part]++;
    return null;
  }

  /** For what a key's function gave. */
  addKeyed(key: unknown, row: unknown): void {
    if (isPromise(key)) this.wait(Promise.resolve(key).then((found) => this.addKeyed(found, row)));
    else {
      this.absent(0, key);
      this.addTo(this.table.groupOf(key), row);
    }
  }

  /** Gives any value to the aggregate at `index`. */
  addValue(index: number, group: number, value: unknown, rank: unknown): void {
    const accumulator = this.table.accumulators[index];
    if (value === null || value === undefined || rank === null || rank === undefined) {
      if (value === undefined) this.tally[1 + this.keyParts + index * 2]++;
      if (rank === undefined) this.tally[2 + this.keyParts + index * 2]++;
      if (takesNulls(accumulator.spec[1])) accumulator.add(group, value, rank);
    } else if (isPromise(value) || isPromise(rank)) {
      this.wait(Promise.all([value, rank]).then((found) => this.addValue(index, group, ...found)));
    } else if (typeof value === 'number' && accumulator.lane) {
      accumulator.lane.add(this.table.numbers, group * this.table.stride + accumulator.offset, value);
    } else if (typeof value === 'number' && accumulator.log) accumulator.log.add(group, value);
    else accumulator.add(group, value, rank);
  }

  private addTo(group: number, row: unknown): void {
    for (const [index, [, kind, source, by]] of this.summary.specs.entries()) {
      if (this.served[index]) continue;
      const value = kind === 'rows' ? 1 : readSource(source, row);
      this.addValue(index, group, value, by === undefined ? value : readSource(by, row));
    }
  }

  private wait(work: Promise<void>): void {
    // Another of the row's functions may throw before this is awaited.
    work.catch(() => {});
    this.waiting.push(work);
    this.table.growth.countdown = 0;
  }
}

/** The same intake, with an `add` that is written for its summary, so that V8 can inline it into a scanner's loop. */
export function rowSink(intake: RowIntake): RowSink {
  const { summary, table } = intake;
  const functions: Source[] = [];
  const read = (source: Source | undefined): string => {
    if (source === undefined) return 'row';
    return typeof source === 'string'
      ? `row?.[${JSON.stringify(source)}]`
      : `(0, this.f${functions.push(source) - 1})(row)`;
  };
  const { key } = summary;
  const parts = keySources(summary).map((source, part) =>
    typeof source === 'string' ? `${read(source)} ?? intake.absent(${part}, ${read(source)})` : read(source),
  );
  const finding =
    key === undefined
      ? 'const group = table.size > 0 ? 0 : table.groupOf(undefined);'
      : typeof key === 'function'
        ? `const key = ${parts[0]};
          if (key === undefined || (typeof key === 'object' && typeof key?.then === 'function')) {
            intake.addKeyed(key, row);
            return intake.look();
          }
          const group = table.groupOf(key);`
        : `const group = given !== undefined ? given[place]
            : table.groupOf(${typeof key === 'string' ? parts[0] : `[${parts}]`});`;
  const adding = table.accumulators.map((accumulator, k) => {
    const [, kind, source, by] = accumulator.spec;
    const typed = numberCode(accumulator, `this.l${k}`, kind === 'rows' ? '1' : `v${k}`);
    const unserved = (code: string | undefined) => `if (given === undefined || intake.served[${k}] === 0) { ${code} }`;
    if (kind === 'rows') return unserved(typed);
    const any = `intake.addValue(${k}, group, v${k}, ${by === undefined ? `v${k}` : read(by)});`;
    const gathering =
      typeof source === 'function' && accumulator.lane
        ? `if (given !== undefined && intake.gathered[${k}] !== undefined) {
            const { values, nulls } = intake.gathered[${k}];
            values[place] = v${k};
            nulls[place] = 0;
          } else `
        : '';
    const code = `const v${k} = ${read(source)}; ${typed ? `if (typeof v${k} === 'number') { ${gathering}${typed} } else ` : ''}${any}`;
    return typeof source === 'string' ? unserved(code) : code;
  });
  const source = `return class {
    constructor(intake, functions, variant) {
      const { accumulators } = intake.table;
      this.intake = intake;
      this.variant = variant;
      ${functions.map((_, k) => `this.f${k} = functions[${k}];`).join('')}
      ${table.accumulators.map((_, k) => `this.l${k} = accumulators[${k}].lane ?? accumulators[${k}].log;`).join('')}
    }
    get done() { return this.intake.done; }
    drain() { return this.intake.drain(); }
    add(row) {
      const { intake } = this;
      const { table, given } = intake;
      const place = given !== undefined ? intake.next++ : 0;
      intake.tally[0]++;
      ${finding}
      const { numbers } = table, at = group * ${table.stride};
      ${adding.join('\n')}
      return table.growth.countdown-- <= 0 && intake.look();
    }
  }`;
  const variant = `${summary.specs.map(([, kind]) => kind)}${functions}`;
  type Generated = new (intake: RowIntake, functions: Source[], variant: string) => RowSink;
  const Sink = compile<Generated>(source, {}, variant);
  return Sink ? new Sink(intake, functions, variant) : intake;
}
