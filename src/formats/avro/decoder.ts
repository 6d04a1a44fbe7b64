import { dateOf, type FineTime } from '../../codec/fine-time.js';
import { canGenerate, compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import { Refusal } from '../../io/damage.js';
import { OTHERS_HAVE_IT } from '../../schema/file-fields.js';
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
  viewOfTime,
} from '../../schema/logical-values.js';
import { dateForm, fieldNeed, itemNeed, type Need } from '../../schema/need.js';
import { type Input, MAX_EMPTY_ITEMS } from './input.js';
import type { AvroReadOptions } from './options.js';
import { type Annotated, type AvroType, type RecordType, timestampDigits } from './schema.js';

export type Decode = (input: Input) => unknown;

// Reads a field that is not wanted in the ways that cannot fail.
const LOSSLESS: ValueOptions = { timestamps: 'bigint' };

/** `millis` as a date, in the cheapest form that serves the need. */
function dateDecoder(millis: (input: Input) => number | FineTime, need: Need): Decode {
  const form = dateForm(need);
  if (form === 'number') return (input) => Number(millis(input));
  return form === 'view' ? (input) => viewOfTime(millis(input)) : (input) => dateOf(millis(input));
}

function longDecoder(type: Annotated, path: string, options: ValueOptions, need: Need): Decode {
  const digits = timestampDigits(type);
  if (digits && (need !== 'none' || options.timestamps !== 'bigint')) {
    // A value that nothing sees is no cause for a warning.
    const read = timestampReader(
      digits,
      path,
      need === 'none' ? { timestamps: options.timestamps ?? 'truncate' } : options,
    );
    if (!readsDates(options)) return (input) => read(BigInt(input.long()));
    const perMilli = 10 ** (digits - 3);
    return dateDecoder((input) => {
      const ticks = input.long();
      // Whole milliseconds need no bigint.
      if (typeof ticks === 'number' && ticks % perMilli === 0) return dateMillis(ticks / perMilli, path);
      return read(BigInt(ticks)) as number | FineTime;
    }, need);
  }
  if (digits || options.int64 !== 'number') {
    return need === 'none' ? (input) => input.long() : (input) => BigInt(input.long());
  }
  return (input) => {
    const value = input.long();
    return typeof value === 'number' ? value : exactNumber(value, path);
  };
}

function bytesDecoder(type: Annotated, size: number | undefined, options: ValueOptions, need: Need): Decode {
  if (need === 'none') return (input) => input.advance(size ?? input.int());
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

/**
 * Gives a function that makes decoders. A value that is not needed is passed over, and its decoder may give anything,
 * but it is checked as if it were built: whether a file is refused must not depend on the job.
 */
function decoders(options: ValueOptions): (type: AvroType, path: string, need: Need) => Decode {
  // Messages name a record that is used twice by the first of its paths.
  const records = new Map<RecordType, { readonly path: string; readonly byNeed: Map<Need, Decode> }>();

  function record(type: RecordType, here: string, need: Need): Decode {
    const { path, byNeed } = records.get(type) ?? { path: here, byNeed: new Map<Need, Decode>() };
    records.set(type, { path, byNeed });
    const known = byNeed.get(need);
    if (known) return known;
    // A recursive record finds this entry while its fields are being built.
    byNeed.set(need, (input) => decode(input));
    const names = type.fields.map(({ name }) => name);
    const fields = type.fields.map(({ name, type }) =>
      build(type, path ? `${path}.${name}` : name, fieldNeed(need, name)),
    );
    const kept = [...names.keys()].filter((k) => fieldNeed(need, names[k]) !== 'none');
    const decode = recordDecoder(names, fields, kept);
    return decode;
  }

  function build(type: AvroType, path: string, need: Need): Decode {
    switch (type.kind) {
      case 'null':
        return () => null;
      case 'boolean':
        return (input) => input.view.getUint8(input.offset++) !== 0;
      case 'int':
        if (type.logicalType !== 'date') return (input) => input.int();
        if (options.timestamps !== 'bigint') return dateDecoder((input) => dateMillis(input.int() * DAY, path), need);
        return need === 'none' ? (input) => input.int() : (input) => BigInt(input.int()) * BigInt(DAY) * 1_000_000n;
      case 'long':
        return longDecoder(type, path, options, need);
      case 'float':
        return (input) => input.view.getFloat32(input.advance(4), true);
      case 'double':
        return (input) => input.view.getFloat64(input.advance(8), true);
      case 'string':
        return need === 'none' ? (input) => input.checkString() : (input) => input.string();
      case 'bytes':
        return bytesDecoder(type, undefined, options, need);
      case 'fixed':
        return bytesDecoder(type, type.size, options, need);
      case 'enum':
        return (input) => type.symbols[input.int()] ?? fail(`"${path}" holds a symbol that its enum lacks`);
      case 'union': {
        const branches = type.branches.map((branch) => build(branch, path, need));
        return (input) => (branches[input.int()] ?? fail(`"${path}" holds a type that its union lacks`))(input);
      }
      case 'array': {
        const item = build(type.item, path, itemNeed(need));
        if (need === 'none') return (input) => eachItem(input, () => item(input));
        return (input) => {
          const items: unknown[] = [];
          eachItem(input, () => items.push(item(input)));
          return items;
        };
      }
      case 'map': {
        const item = build(type.item, path, need === 'none' ? need : 'all');
        if (need === 'none') return (input) => eachItem(input, () => [input.checkString(), item(input)]);
        return (input) => {
          const map = new Map<string, unknown>();
          eachItem(input, () => map.set(input.string(), item(input)));
          return map;
        };
      }
      case 'record':
        return record(type, path, need);
    }
  }

  return build;
}

function fail(reason: string): never {
  throw new Error(reason);
}

/** A function that reads one row. */
export function rowDecoder(type: AvroType, options: AvroReadOptions, need: Need): Decode {
  const { columns } = options;
  const wanted = decoders(options);
  if (!columns) return wanted(type, '', need);
  if (type.kind !== 'record') throw new Refusal('INVALID_ARGUMENT', '`columns` needs rows that are records.');
  const names = type.fields.map(({ name }) => name);
  const lacking = columns.filter((name) => !names.includes(name));
  if (lacking.length > 0 && !options.missing) {
    const known = names.map((name) => JSON.stringify(name)).join(', ');
    throw new Refusal(
      'INVALID_ARGUMENT',
      `\`columns\` names "${lacking[0]}", but the file's fields are ${known}. ${OTHERS_HAVE_IT}`,
    );
  }
  const unwanted = decoders(LOSSLESS);
  const fields = type.fields.map(({ name, type }) =>
    columns.includes(name) ? wanted(type, name, fieldNeed(need, name)) : unwanted(type, name, 'none'),
  );
  names.push(...lacking);
  fields.push(...lacking.map(() => () => null));
  const kept = columns.filter((name) => fieldNeed(need, name) !== 'none').map((name) => names.indexOf(name));
  return recordDecoder(names, fields, kept);
}
