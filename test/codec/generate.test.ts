import { expect, test, vi } from 'vitest';
import { canGenerate, forbidGeneration } from '../../src/codec/generate.js';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { awkwardValues, classes, describeValue } from './values.js';

test('without generated code the bytes and values are the same, and eval is never tried', () => {
  const rows = Object.values(awkwardValues()).flatMap((value) => new Array(20).fill(value));
  expect(canGenerate()).toBe(true);
  const generated = encodeRows(rows, classes);

  forbidGeneration();
  const construct = vi.fn(() => () => true);
  vi.stubGlobal('Function', new Proxy(Function, { construct }));
  const plain = encodeRows(rows, classes);
  const back = decodeRows(plain, classes);
  decodeRows(encodeRows(new Array(20).fill({ neverSeenBefore: 1 }), []), []);
  vi.unstubAllGlobals();

  expect(construct).not.toHaveBeenCalled();
  expect(plain.join()).toBe(generated.join());
  expect(describeValue(back)).toEqual(describeValue(rows));
});
