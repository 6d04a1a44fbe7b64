import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import { type Need, needKey } from '../../schema/need.js';
import type { Scanner } from '../format.js';
import type { Vector } from './vector.js';

/** Some rows, as one vector for each field. */
export interface Rows {
  readonly count: number;
  readonly vectors: readonly Vector[];
}

/** Emits rows from `place.next` up to `end`, until one call returns something. */
type RowLoop = <Stop>(
  vectors: readonly Vector[],
  place: { next: number },
  end: number,
  emit: (row: unknown) => Stop,
) => Stop | undefined;

/** Short calls let V8 compile the loop once, and not also for entering it midway. */
const ROWS_A_CALL = 128;

/** Source for a value that is not null, where `#` stands for the number of its field. */
function sourceOf({ values, create, texts, coded }: Vector): string {
  if (values) return create ? 'create#(values#[i])' : 'values#[i]';
  return texts ? 'texts#.at(i)' : coded ? 'coded#.entries[coded#.codes[i]]' : 'at#(i)';
}

/** A row that is a literal in the loop is one that V8 need not allocate. */
function loopSource(names: readonly string[], sources: readonly string[]): string {
  const numbered = (source: string, k: number) => source.replaceAll('#', String(k));
  const parts =
    'const { nulls: nulls#, at: at#, values: values#, create: create#, texts: texts#, coded: coded# } = vectors[#];';
  const row = objectLiteral(names, (k) =>
    numbered(`nulls# !== undefined && nulls#[i] !== 0 ? null : ${sources[k]}`, k),
  );
  return `return function arrowRows(vectors, place, end, emit) {
    ${names.map((_, k) => numbered(parts, k)).join('\n')}
    for (let i = place.next; i < end; i++) {
      place.next = i + 1;
      const stop = emit(${row});
      if (stop !== undefined) return stop;
    }
  }`;
}

function plainLoop(names: readonly string[]): RowLoop {
  return (vectors, place, end, emit) => {
    while (place.next < end) {
      const row = {};
      for (let k = 0; k < names.length; k++) setField(row, names[k], vectors[k].at(place.next));
      place.next++;
      const stop = emit(row);
      if (stop !== undefined) return stop;
    }
    return undefined;
  };
}

class RowScanner implements Scanner<unknown> {
  next = 0;

  constructor(
    private readonly rows: Rows,
    private readonly loop: RowLoop,
  ) {}

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const { count, vectors } = this.rows;
    while (this.next < count) {
      const stop = Reflect.apply(this.loop, undefined, [vectors, this, Math.min(count, this.next + ROWS_A_CALL), emit]);
      if (stop !== undefined) return stop as Stop;
    }
    return undefined;
  }
}

/** Beyond this, a literal is a dictionary to V8 anyway, and its loop takes long to compile. */
const MAX_GENERATED_FIELDS = 256;

export function rowMaker(names: readonly string[], need: Need): (rows: Rows) => Scanner<unknown> {
  const loops = new Map<string, RowLoop>();
  return (rows) => {
    const sources = rows.vectors.map(sourceOf);
    const key = sources.join();
    if (!loops.has(key)) {
      const generated =
        names.length <= MAX_GENERATED_FIELDS &&
        compile<RowLoop>(loopSource(names, sources), {}, `arrow${needKey(need)}`);
      loops.set(key, generated || plainLoop(names));
    }
    return new RowScanner(rows, loops.get(key) as RowLoop);
  };
}
