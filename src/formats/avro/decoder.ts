import { canGenerate, compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import { Refusal } from '../../io/damage.js';
import {
  DAY,
  dateMillis,
  decimalReader,
  exactNumber,
  readsDates,
  signedInteger,
  timestampReader,
  uuidText,
  type ValueOptions,
} from '../../schema/logical-values.js';
import { type Input, MAX_EMPTY_ITEMS } from './input.js';
import type { AvroReadOptions } from './options.js';
import { type Annotated, type AvroType, type RecordType, timestampDigits } from './schema.js';

export type Decode = (input: Input) => unknown;

// Reads a field that is not wanted in the ways that cannot fail.
const LOSSLESS: ValueOptions = { timestamps: 'bigint' };

function longDecoder(type: Annotated, path: string, options: ValueOptions): Decode {
  const digits = timestampDigits(type);
  if (digits) {
    const read = timestampReader(digits, path, options);
    if (!readsDates(options)) return (input) => read(BigInt(input.long()));
    return (input) => new Date(read(BigInt(input.long())) as number);
  }
  if (options.int64 !== 'number') return (input) => BigInt(input.long());
  return (input) => {
    const value = input.long();
    return typeof value === 'number' ? value : exactNumber(value, path);
  };
}

function bytesDecoder(type: Annotated, size: number | undefined, options: ValueOptions): Decode {
  if (type.logicalType === 'uuid' && size === 16) return (input) => uuidText(input.span(size));
  if (type.logicalType !== 'decimal') return (input) => new Uint8Array(input.span(size));
  const read = decimalReader(type.scale ?? 0, options);
  return (input) => read(signedInteger(input.span(size)));
}

function eachItem(input: Input, read: () => void): void {
  const most = input.bytes.length + MAX_EMPTY_ITEMS;
  for (let count = input.items(), total = count; count > 0; count = input.items(), total += count) {
    if (total > most) throw new Error('an array or a map is longer than its block');
    for (let i = 0; i < count; i++) read();
  }
}

/** Reads all the fields in order, and keeps those at the places in `kept`. */
function recordDecoder(names: readonly string[], fields: readonly Decode[], kept: readonly number[]): Decode {
  if (!canGenerate()) {
    return (input) => {
      const values = fields.map((field) => field(input));
      const record = {};
      for (const k of kept) setField(record, names[k], values[k]);
      return record;
    };
  }
  // A call site for each field lets V8 inline its decoder.
  const keptNames = kept.map((k) => names[k]);
  const source = `
    ${fields.map((_, k) => `const read${k} = fields[${k}];`).join('\n')}
    return (input) => {
      ${fields.map((_, k) => `const value${k} = read${k}(input);`).join('\n')}
      return ${objectLiteral(keptNames, (i) => `value${kept[i]}`)};
    };`;
  return compile(source, { fields }) as Decode;
}

function decoders(options: ValueOptions): (type: AvroType, path: string) => Decode {
  const records = new Map<RecordType, Decode>();

  function record(type: RecordType, path: string): Decode {
    const known = records.get(type);
    if (known) return known;
    // A recursive record finds this entry while its fields are being built.
    records.set(type, (input) => decode(input));
    const names = type.fields.map(({ name }) => name);
    const fields = type.fields.map((field) => build(field.type, path ? `${path}.${field.name}` : field.name));
    const decode = recordDecoder(names, fields, [...names.keys()]);
    return decode;
  }

  function build(type: AvroType, path: string): Decode {
    switch (type.kind) {
      case 'null':
        return () => null;
      case 'boolean':
        return (input) => input.view.getUint8(input.offset++) !== 0;
      case 'int':
        if (type.logicalType !== 'date') return (input) => input.int();
        if (options.timestamps === 'bigint') return (input) => BigInt(input.int()) * BigInt(DAY) * 1_000_000n;
        return (input) => new Date(dateMillis(input.int() * DAY, path));
      case 'long':
        return longDecoder(type, path, options);
      case 'float':
        return (input) => input.view.getFloat32(input.advance(4), true);
      case 'double':
        return (input) => input.view.getFloat64(input.advance(8), true);
      case 'string':
        return (input) => input.string();
      case 'bytes':
        return bytesDecoder(type, undefined, options);
      case 'fixed':
        return bytesDecoder(type, type.size, options);
      case 'enum':
        return (input) => type.symbols[input.int()] ?? fail(`"${path}" holds a symbol that its enum lacks`);
      case 'union': {
        const branches = type.branches.map((branch) => build(branch, path));
        return (input) => (branches[input.int()] ?? fail(`"${path}" holds a type that its union lacks`))(input);
      }
      case 'array': {
        const item = build(type.item, path);
        return (input) => {
          const items: unknown[] = [];
          eachItem(input, () => items.push(item(input)));
          return items;
        };
      }
      case 'map': {
        const item = build(type.item, path);
        return (input) => {
          const map = new Map<string, unknown>();
          eachItem(input, () => map.set(input.string(), item(input)));
          return map;
        };
      }
      case 'record':
        return record(type, path);
    }
  }

  return build;
}

function fail(reason: string): never {
  throw new Error(reason);
}

/** A function that reads one row. */
export function rowDecoder(type: AvroType, options: AvroReadOptions): Decode {
  const { columns } = options;
  const wanted = decoders(options);
  if (!columns) return wanted(type, '');
  if (type.kind !== 'record') throw new Refusal('INVALID_ARGUMENT', '`columns` needs rows that are records.');
  const names = type.fields.map(({ name }) => name);
  const missing = columns.find((name) => !names.includes(name));
  if (missing !== undefined) {
    const known = names.map((name) => JSON.stringify(name)).join(', ');
    throw new Refusal('INVALID_ARGUMENT', `\`columns\` names "${missing}", but the file's fields are ${known}.`);
  }
  const unwanted = decoders(LOSSLESS);
  const fields = type.fields.map(({ name, type }) => (columns.includes(name) ? wanted : unwanted)(type, name));
  const kept = columns.map((name) => names.indexOf(name));
  return recordDecoder(names, fields, kept);
}
