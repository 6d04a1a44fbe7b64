import { buffer } from 'node:stream/consumers';
import avsc from 'avsc';
import { expect, test } from 'vitest';
import * as avro from '../../../src/formats/avro/index.js';
import { inMemory } from '../binary/in-memory.js';

const { read, write } = inMemory(avro);

const schema = {
  type: 'record',
  name: 'Node',
  namespace: 'test.tree',
  fields: [
    { name: 'id', type: 'int' },
    { name: 'either', type: ['null', 'string', 'double', { type: 'array', items: 'boolean' }] },
    { name: 'colour', type: { type: 'enum', name: 'Colour', symbols: ['RED', 'BLUE'] } },
    { name: 'again', type: 'test.tree.Colour' },
    { name: 'next', type: ['null', 'Node'] },
  ],
};

const node = (id: number): object => ({
  id: 1 - id * 7919,
  either: [null, `é${id}`, id / 3, [true, false]][id % 4],
  colour: id % 2 ? 'RED' : 'BLUE',
  again: 'RED',
  next: id % 3 ? node(id - 1) : null,
});
const rows = Array.from({ length: 24 }, (_, id) => node(id));

function writtenByAvsc(codec: string): Promise<Buffer> {
  const encoder = new avsc.streams.BlockEncoder(schema as avsc.Schema, { codec, blockSize: 100 });
  for (const row of rows) encoder.write(row);
  return buffer(encoder.end());
}

test.each(['null', 'deflate'])("avsc's %s blocks are read once each, with a cut at every byte", async (codec) => {
  const bytes = await writtenByAvsc(codec);
  for (const partitions of [1, 2, 7, bytes.length]) expect(await read(bytes, {}, { partitions })).toEqual(rows);
});

test('avsc reads what is written to an Avro schema', async () => {
  const decoder = new avsc.streams.BlockDecoder();
  decoder.end(Buffer.from(await write(rows, { avroSchema: schema })));
  expect(JSON.stringify(await decoder.toArray())).toBe(JSON.stringify(rows));
});

test('a union takes the branch that gives the value back', async () => {
  const record = (name: string) => ({ type: 'record', name, fields: [{ name, type: 'int' }] });
  const time = { type: 'long', logicalType: 'timestamp-millis' };
  const values = [1.1, 5n, 'text', '2020-01-01', { a: 1 }, { b: 2 }, null];
  const avroSchema = ['float', 'double', 'long', record('a'), record('b'), 'string', 'null'];
  expect(await read(await write(values, { avroSchema }))).toEqual(values);
  const times = ['2020-01-01', new Date(1)];
  expect(await read(await write(times, { avroSchema: [time, 'string'] }))).toEqual(times);
});

test('what Avro cannot hold is named', async () => {
  await expect(write([{ 'unit price': 1 }])).rejects.toThrow(/cannot name a field "unit price"/);
  await expect(write([{ m: new Map([[1, 2]]) }])).rejects.toThrow(/keys are not strings/);
  await expect(write([{ ...rows[0], colour: 'GREEN' }], { avroSchema: schema })).rejects.toThrow(/one of RED, BLUE/);
  await expect(write([{ ...rows[0], id: null }], { avroSchema: schema })).rejects.toThrow(/"id" holds null/);
  await expect(write([], { avroSchema: { type: 'recrod' } })).rejects.toThrow(/`avroSchema` is not valid.*recrod/);
});

test('an unknown codec is named', async () => {
  const text = Buffer.from(await writtenByAvsc('null')).toString('latin1');
  const bytes = Buffer.from(text.replace('codec\x08null', 'codec\x0alzfse'), 'latin1');
  await expect(read(bytes)).rejects.toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining('lzfse') });
});
