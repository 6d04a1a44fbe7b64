import { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource } from '../../io/bytes.js';
import { damaged } from '../../io/damage.js';
import { heldWhole, type RandomAccess, randomAccess } from '../../io/random-access.js';
import { readLimit } from '../../io/read-limit.js';
import { EVERYTHING } from '../../schema/demand.js';
import { SHARING, valueTypeOf } from '../../schema/file-fields.js';
import { warningOfFineTimes } from '../../schema/logical-values.js';
import { fieldNeed, type Need } from '../../schema/need.js';
import type { ValueType } from '../../schema/row-schema.js';
import type { FormatEnv, Reader } from '../format.js';
import { BatchReader, type Wanted } from './batch-reader.js';
import { columnMaker } from './column-batches.js';
import { type Batch, batchAt, isFile, readContents, streamedBatches, takeSchema, walkedBatches } from './contents.js';
import type { ArrowField } from './fields.js';
import type { ArrowReadOptions } from './options.js';
import { plan, type Range, type Split, type Step } from './plan.js';
import { type Rows, rowMaker } from './row-scanner.js';
import { storedTypeOf } from './types.js';

type Share = Step['share'];

function wantedOf(fields: readonly ArrowField[], { names }: Split, need: Need): Wanted[] {
  const places = new Map(fields.map(({ name }, index) => [name, index]));
  const all = (names ?? [...places.keys()]).map((name) => ({
    name,
    index: places.get(name) ?? -1,
    need: fieldNeed(need, name),
  }));
  return all.filter((each) => each.need !== 'none');
}

async function* batchesAt(file: RandomAccess, steps: readonly Step[]): AsyncGenerator<[Batch, Share]> {
  for (const { block, share } of steps) yield [await batchAt(file, block), share];
}

async function* batchesIn({ file, steps }: Range, source: ByteSource, limit: number): AsyncGenerator<[Batch, Share?]> {
  let access: RandomAccess;
  if (file.seekable && file.size !== undefined) access = await randomAccess(source, file, limit);
  else {
    const window = ByteWindow.streaming(source, 0);
    try {
      await window.fill(64);
      if (!isFile(window.bytes, file.name)) {
        await takeSchema(window);
        for await (const batch of streamedBatches(window, limit)) yield [batch];
        return;
      }
      await window.fill(limit + 1);
      access = heldWhole(window.bytes, file.size, limit);
    } finally {
      await window.close();
    }
  }
  if (steps) return yield* batchesAt(access, steps);
  const { blocks, start } = await readContents(access, file.name, false);
  if (blocks) yield* batchesAt(access, blocks);
  else for await (const batch of walkedBatches(access, start)) yield [batch];
}

async function* rowsIn(
  range: Range,
  wanted: readonly Wanted[],
  { options }: Split,
  env: FormatEnv,
): AsyncGenerator<Rows> {
  const { file, fields, steps = [], bytes } = range;
  const limit = readLimit(env);
  const batchReader = new BatchReader(fields, wanted, { ...options, onFine: warningOfFineTimes(env) }, limit);
  const source = bytes ? undefined : await env.open(file);
  try {
    const batches = source
      ? batchesIn(range, source, limit)
      : batchesAt(heldWhole(bytes as Uint8Array, 0, Infinity), steps);
    for await (const [batch, share] of batches) yield* batchReader.read(batch, share);
  } catch (error) {
    throw damaged(file.name, 'Arrow', error);
  } finally {
    await source?.close();
  }
}

function valueTypes(fields: readonly ArrowField[], split: Split): [string, ValueType][] {
  return wantedOf(fields, split, 'all').map(({ name, index }) => [
    name,
    index < 0 ? 'unknown' : valueTypeOf(storedTypeOf(fields[index]), split.options),
  ]);
}

export const reader: Reader<ArrowReadOptions, Split> = {
  plan,
  ...SHARING,

  async *read(split, env, { need } = EVERYTHING) {
    for (const range of split.ranges) {
      const wanted = wantedOf(range.fields, split, need);
      const toRows = rowMaker(
        wanted.map(({ name }) => name),
        need,
      );
      for await (const rows of rowsIn(range, wanted, split, env)) yield toRows(rows);
    }
  },

  readColumns(split, env) {
    const types = split.ranges.map(({ fields }) => valueTypes(fields, split));
    if (types.some((own) => own.length === 0 || own.some(([, type]) => type === 'unknown'))) return undefined;
    return (async function* () {
      for (const [i, range] of split.ranges.entries()) {
        const toColumns = columnMaker(
          types[i].map(([name]) => name),
          types[i].map(([, type]) => type),
        );
        for await (const rows of rowsIn(range, wantedOf(range.fields, split, 'all'), split, env))
          yield* toColumns(rows);
      }
    })();
  },
};
