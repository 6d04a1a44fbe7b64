import * as flechette from '@uwdata/flechette';
import * as apache from 'apache-arrow';

const { int16, int32, utf8, float64 } = flechette;

/** Layouts that we read and never write, each with values that it gives back. */
export const FOREIGN = {
  large: [flechette.largeUtf8(), ['a', '', null, 'b']],
  coded: [flechette.dictionary(utf8(), int16()), ['a', 'b', null, 'a']],
  pairs: [flechette.fixedSizeList(int32(), 2), [[1, 2], null, [3, null], [5, 6]]],
  lists: [flechette.largeList(flechette.dictionary(utf8())), [['x'], [], null, ['y', 'x']]],
  runs: [flechette.runEndEncoded(int32(), utf8()), ['a', 'a', null, 'b']],
  dense: [
    flechette.union(1, [float64(), utf8()], [3, 7], (value) => (typeof value === 'string' ? 7 : 3)),
    [1, 'a', 2, 'b'],
  ],
  sparse: [
    flechette.union(0, [float64(), utf8()], [0, 1], (value) => (typeof value === 'string' ? 1 : 0)),
    ['a', 1, 2, 'b'],
  ],
  nothing: [flechette.nullType(), [null, null, null, null]],
};

export function foreignTable(names = Object.keys(FOREIGN)) {
  const pick = (index: number) => Object.fromEntries(names.map((name) => [name, FOREIGN[name][index]]));
  return flechette.tableFromArrays(pick(1), { types: pick(0) });
}

export const foreignRows = () =>
  [0, 1, 2, 3].map((i) => Object.fromEntries(Object.entries(FOREIGN).map(([name, [, values]]) => [name, values[i]])));

export const foreignStreams = () =>
  ['stream', 'file'].map((format) => flechette.tableToIPC(foreignTable(), { format }));

export const VIEWED = ['short', null, 'a string too long to lie in its view', 'é'];

export const tableOfViews = () => new apache.Table({ text: apache.vectorFromArray(VIEWED, new apache.Utf8View()) });
