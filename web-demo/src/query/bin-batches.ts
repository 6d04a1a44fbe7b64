// A batch of rows as one byte for each cell: the bins of its first column, then those of the second, and so on.

import { binnerFor, LEFT_OUT, SLOTS } from '../data/bins.js';
import type { Column, Row } from '../data/column.js';
import { ALL_BINS } from './brushes.js';

/** Four bins share a word. */
export type BinBatch = Int32Array;
/** Counts of rows by column, by the pivot's bin and by the column's own bin. */
export type Cube = Uint32Array;

export function binsOf(rows: readonly Row[], columns: readonly Pick<Column, 'name' | 'bins'>[]): BinBatch {
  const size = Math.ceil(rows.length / 4) * 4;
  const bytes = new Uint8Array(columns.length * size).fill(LEFT_OUT);
  for (const [column, { name, bins }] of columns.entries()) {
    const binOf = binnerFor(bins);
    for (let row = 0; row < rows.length; row++) bytes[column * size + row] = binOf(rows[row][name]);
  }
  return new Int32Array(bytes.buffer);
}

/** A column counts the rows that all the masks keep, but for its own. */
export function addBatch(cube: Cube, batch: BinBatch, pivot: number, masks: readonly number[]): Cube {
  const words = batch.length / masks.length;
  const common = slicesOf(batch, pivot, masks, pivot);
  for (let column = 0; column < masks.length; column++) {
    const slices = masks[column] === ALL_BINS ? common : slicesOf(batch, pivot, masks, column);
    countPairs(cube, column * SLOTS * SLOTS, slices, batch, column * words);
  }
  return cube;
}

export function addCube(cube: Cube, other: Cube): Cube {
  for (let at = 0; at < cube.length; at++) cube[at] += other[at];
  return cube;
}

/** The pivot's bins, with LEFT_OUT for the rows that a mask drops. */
function slicesOf(batch: BinBatch, pivot: number, masks: readonly number[], except: number): BinBatch {
  const words = batch.length / masks.length;
  const slices = batch.slice(pivot * words, (pivot + 1) * words);
  const bytes = new Uint8Array(slices.buffer);
  for (const [column, mask] of masks.entries()) {
    if (column === except || mask === ALL_BINS) continue;
    const bins = new Uint8Array(batch.buffer, batch.byteOffset + column * bytes.length, bytes.length);
    for (let row = 0; row < bytes.length; row++) if (((mask >>> bins[row]) & 1) === 0) bytes[row] = LEFT_OUT;
  }
  return slices;
}

/** The hot loop. A bin has five bits, so a pair of them has ten. Taking four rows at a time more than halves its time. */
function countPairs(cube: Cube, base: number, slices: BinBatch, batch: BinBatch, start: number): void {
  for (let word = 0, { length } = slices; word < length; word++) {
    const slice = slices[word];
    const bins = batch[start + word];
    const even = ((slice & 0xff00ff) << 5) | (bins & 0xff00ff);
    const odd = (((slice >> 8) & 0xff00ff) << 5) | ((bins >> 8) & 0xff00ff);
    cube[base | (even & 1023)]++;
    cube[base | (even >> 16)]++;
    cube[base | (odd & 1023)]++;
    cube[base | (odd >> 16)]++;
  }
}
