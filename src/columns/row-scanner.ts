import type { Class } from '../codec/classes.js';
import { DateView } from '../codec/date-view.js';
import { canGenerate, compile } from '../codec/generate.js';
import { setField } from '../codec/object-shape.js';
import type { Need } from '../schema/need.js';
import type { RowGroup } from './row-group.js';
import { nothing, type Scan, type ScanCode, scanCode } from './scan-code.js';
import { type PlaceView, valueAt, viewOf } from './views.js';

const MAX_LOOPS = 64;
/** By consumer and then by source. A loop that served several consumers could inline none of them. */
const loops = new WeakMap<object, Map<string, Scan>>();

/** Makes what is needed of a row group's rows, from `next` up to `end`. Every row is new, down to its last part. */
export class RowScanner {
  next = 0;
  end: number;
  private readonly view: PlaceView | undefined;
  private readonly code: ScanCode | undefined;
  private emit: object | undefined = undefined;
  private loop: Scan | undefined = undefined;

  constructor({ rows, segments }: RowGroup, need: Need, classes: readonly Class[]) {
    this.end = rows.count;
    this.view = viewOf(rows, need, { segments, classes });
    this.code = canGenerate() ? scanCode(this.view) : undefined;
  }

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const { code } = this;
    if (code) {
      if (emit !== this.emit) this.loop = loopFor(emit, code.source);
      this.emit = emit;
      return (this.loop as Scan)(code.inputs, this, emit);
    }
    while (this.next < this.end) {
      const stop = emit(valueAt(this.view, this.next++));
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

function loopFor(emit: object, source: string): Scan {
  const known = loops.get(emit) ?? new Map<string, Scan>();
  if (known.size >= MAX_LOOPS) known.clear();
  const loop = known.get(source) ?? (compile(source, { DateView, setField, nothing }) as Scan);
  loops.set(emit, known.set(source, loop));
  return loop;
}
