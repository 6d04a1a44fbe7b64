import { expect, test } from 'vitest';
import * as avro from '../../../src/formats/avro/index.js';
import { parseSchema } from '../../../src/formats/avro/schema.js';
import { inMemory } from '../binary/in-memory.js';

const { write, read } = inMemory(avro);
const record = (name: string, fields: object, rest = {}) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  ...rest,
});
const symbols = (name: string, symbol: string, rest = {}) => ({ type: 'enum', name, symbols: [symbol], ...rest });

test.each(['record', 'enum', 'fixed', 'array', 'map', 'error'])('a record may be named %s', async (name) => {
  const fields = {
    inner: record('Inner', { x: 'int' }),
    kind: symbols('Kind', 'a'),
    code: { type: 'fixed', name: 'Code', size: 1 },
    list: { type: 'array', items: 'int' },
    counts: { type: 'map', values: 'int' },
    next: ['null', name],
  };
  const row = {
    inner: { x: 1 },
    kind: 'a',
    code: Uint8Array.of(7),
    list: [2],
    counts: new Map([['k', 3]]),
    next: null,
  };
  const rows = [{ ...row, next: row }];
  const avroSchema = record(name, fields, { namespace: 'org.apache.flink.avro.generated' });
  expect(await read(await write(rows, { avroSchema }))).toStrictEqual(rows);
});

test('a short name is looked up in the nearest namespace', () => {
  const inner = record('b.Inner', { own: symbols('E', 'inB'), near: 'E', far: 'a.E' }, { namespace: 'ignored' });
  const fields = {
    own: symbols('E', 'inA'),
    bare: symbols('E', 'inNone', { namespace: '' }),
    inner,
    near: 'E',
    root: '.E',
  };
  const found = (type) => type.symbols?.[0] ?? type.fields.map((field) => found(field.type));
  expect(found(parseSchema(record('Row', fields, { namespace: 'a' })))).toEqual([
    'inA',
    'inNone',
    ['inB', 'inB', 'inA'],
    'inA',
    'inNone',
  ]);
  expect(() => parseSchema(record('Row', { x: 'Unknown' }))).toThrow('no valid type at "Unknown"');
});
