import type { Class } from '../codec/classes.js';
import { canGenerate } from '../codec/generate.js';
import type { Demand } from '../schema/demand.js';
import type { Emit } from './inlined.js';
import type { RowGroup } from './row-group.js';
import { compileScan, type RowCode, rowCode, type Scan } from './scan-code.js';
import { mayPass, select } from './selection.js';
import { type PlaceView, valueAt, viewOf } from './views.js';

const MAX_LOOPS = 64;
/** By consumer and then by source. A loop that served several consumers could inline none of them. */
const loops = new WeakMap<object, Map<string, Scan>>();

/** Makes what a demand needs of the rows of one row group after another. Every row is new, down to its last part. */
export class RowScanner {
  /** `scan` gives the rows from `next` up to `end`. They count among those of `selected`, if it is set. */
  next = 0;
  end = 0;
  selected: Uint16Array | undefined = undefined;
  private view: PlaceView | undefined = undefined;
  private code: RowCode | undefined = undefined;
  private loop: { readonly emit: object; readonly scan: Scan } | undefined = undefined;
  private buffer: Uint16Array | undefined = undefined;

  constructor(
    private readonly demand: Demand,
    private readonly classes: readonly Class[],
  ) {}

  /** Goes on to the rows of a row group from index `from`, but for some that fail the demand's comparisons. */
  open({ rows, segments }: RowGroup, from = 0): void {
    const { need, comparisons = [] } = this.demand;
    this.next = this.end = 0;
    if (!mayPass(rows, comparisons)) return;
    this.view = viewOf(rows, need, { segments, classes: this.classes });
    this.code = canGenerate() ? rowCode(this.view) : undefined;
    this.loop = undefined;
    this.selected = select(this.view, comparisons, [from, rows.count], () => {
      if (!this.buffer || this.buffer.length < rows.count) this.buffer = new Uint16Array(rows.count);
      return this.buffer;
    });
    this.next = this.selected ? 0 : from;
    this.end = this.selected?.length ?? rows.count;
  }

  scan<Stop>(emit: Emit<Stop>): Stop | undefined {
    const { code, selected } = this;
    if (code) {
      if (this.loop?.emit !== emit) this.loop = { emit, scan: loopFor(emit, code) };
      return this.loop.scan(code.inputs, this, emit);
    }
    while (this.next < this.end) {
      const next = this.next++;
      const stop = emit(valueAt(this.view, selected ? selected[next] : next));
      if (stop !== undefined) return stop;
    }
    return undefined;
  }

  /** The next rows, and at most `count`. */
  take(count: number): unknown[] {
    const rows: unknown[] = [];
    [taken, wanted] = [rows, count];
    this.scan(take);
    taken = [];
    return rows;
  }
}

// One consumer for every `take`, so that they share their loops.
let taken: unknown[] = [];
let wanted = 0;

function take(row: unknown): true | undefined {
  return taken.push(row) < wanted ? undefined : true;
}

function loopFor(emit: Emit<unknown>, code: RowCode): Scan {
  const known = loops.get(emit) ?? new Map<string, Scan>();
  if (known.size >= MAX_LOOPS) known.clear();
  const loop = known.get(code.statements) ?? compileScan(code, emit.inlined);
  loops.set(emit, known.set(code.statements, loop));
  return loop;
}
