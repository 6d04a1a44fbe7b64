import { MillraceError } from '../../errors.js';
import { notARecord } from '../../schema/record-schema.js';
import {
  checkFields,
  fieldReader,
  isRecord,
  misfit,
  signedBytes,
  storedDay,
  storedDecimal,
  storedDouble,
  storedFloat,
  storedInt32,
  storedInt64,
  storedString,
  storedTimestamp,
  storedUuid,
} from '../../schema/stored-values.js';
import type { Output } from './output.js';
import { type Annotated, type AvroType, type RecordType, timestampDigits } from './schema.js';

/** Writes a value, or throws if it does not fit. */
export type Encode = (output: Output, value: unknown) => void;

/** Writes a value, or returns false, having written nothing, if it is not of this kind. A part that misfits throws. */
type Attempt = (output: Output, value: unknown) => boolean;

function scalar<T>(store: (value: unknown) => T | undefined, write: (output: Output, stored: T) => void): Attempt {
  return (output, value) => {
    const stored = store(value);
    if (stored !== undefined) write(output, stored);
    return stored !== undefined;
  };
}

function storedBytes({ logicalType, precision = 0, scale = 0 }: Annotated, size: number | undefined, value: unknown) {
  if (logicalType === 'decimal') {
    const unscaled = storedDecimal(value, precision, scale);
    return unscaled === undefined ? undefined : signedBytes(unscaled, size);
  }
  if (logicalType === 'uuid' && size === 16 && typeof value === 'string') return storedUuid(value);
  return value instanceof Uint8Array && value.length === (size ?? value.length) ? value : undefined;
}

function label(type: AvroType): string {
  if (type.kind === 'union') return type.branches.map(label).join(' or ');
  if (type.kind === 'enum') return `one of ${type.symbols.join(', ')}`;
  if (!('logicalType' in type) || !type.logicalType) return type.kind;
  return type.logicalType === 'decimal' ? `decimal(${type.precision},${type.scale})` : type.logicalType;
}

/** The `typeof` that reading this type gives. A union prefers the branch that would give its value back. */
function readsAs(type: AvroType): string {
  if (type.kind === 'long') return timestampDigits(type) ? 'object' : 'bigint';
  if (type.kind === 'double' || (type.kind === 'int' && type.logicalType !== 'date')) return 'number';
  return type.kind === 'string' || type.kind === 'enum' ? 'string' : 'object';
}

function unionAttempt(branches: readonly AvroType[], attempts: readonly Attempt[]): Attempt {
  const nullBranch = branches.findIndex(({ kind }) => kind === 'null');
  const others = [...branches.keys()].filter((k) => k !== nullBranch);
  const natural = branches.map(readsAs);
  return (output, value) => {
    if (value === null || value === undefined) {
      if (nullBranch >= 0) output.long(nullBranch);
      return nullBranch >= 0;
    }
    const start = output.length;
    const preferred = (k: number) => Number(natural[k] === typeof value);
    let failure: unknown;
    for (const k of others.length > 1 ? others.toSorted((a, b) => preferred(b) - preferred(a)) : others) {
      try {
        output.long(k);
        if (attempts[k](output, value)) return true;
      } catch (error) {
        if (!(error instanceof MillraceError)) throw error;
        failure ??= error;
      }
      output.length = start;
    }
    if (failure) throw failure;
    return false;
  };
}

/** A function that writes one row. With `selected`, fields of a row that the schema lacks are left out. */
export function rowEncoder(root: AvroType, selected: boolean): Encode {
  const records = new Map<RecordType, Attempt>();

  function encoder(type: AvroType, path: string): Encode {
    const attempt = build(type, path);
    return (output, value) => {
      if (attempt(output, value)) return;
      throw path === '' && type.kind === 'record' ? notARecord(value) : misfit(path || '(row)', value, label(type));
    };
  }

  function record(type: RecordType, path: string): Attempt {
    const known = records.get(type);
    if (known) return known;
    const prefix = path && `${path}.`;
    const names = new Set(type.fields.map(({ name }) => name));
    const strict = !(selected && type === root);
    const attempt: Attempt = (output, value) => {
      if (!isRecord(value)) return false;
      if (strict) checkFields(value, names, prefix);
      for (const { read, encode } of fields) encode(output, read(value));
      return true;
    };
    records.set(type, attempt);
    const fields = type.fields.map(({ name, type }) => ({
      read: fieldReader(name),
      encode: encoder(type, prefix + name),
    }));
    return attempt;
  }

  function build(type: AvroType, path: string): Attempt {
    const long = (output: Output, stored: number | bigint) => output.long(stored);
    switch (type.kind) {
      case 'null':
        return (_, value) => value === null || value === undefined;
      case 'boolean':
        return scalar(
          (value) => (typeof value === 'boolean' ? Number(value) : undefined),
          (output, stored) => output.byte(stored),
        );
      case 'int':
        return scalar(type.logicalType === 'date' ? storedDay : storedInt32, long);
      case 'long': {
        const digits = timestampDigits(type);
        return scalar(digits ? (value) => storedTimestamp(value, digits) : storedInt64, long);
      }
      case 'float':
        return scalar(storedFloat, (output, stored) => output.float(stored));
      case 'double':
        return scalar(storedDouble, (output, stored) => output.double(stored));
      case 'string':
        return scalar(storedString, (output, stored) => output.string(stored));
      case 'bytes':
        return scalar(
          (value) => storedBytes(type, undefined, value),
          (output, stored) => output.span(stored),
        );
      case 'fixed':
        return scalar(
          (value) => storedBytes(type, type.size, value),
          (output, stored) => output.fixed(stored),
        );
      case 'enum': {
        const places = new Map<unknown, number>(type.symbols.map((symbol, k) => [symbol, k]));
        return scalar((value) => places.get(value), long);
      }
      case 'union':
        return unionAttempt(
          type.branches,
          type.branches.map((branch) => build(branch, path)),
        );
      case 'array': {
        const item = encoder(type.item, `${path}[]`);
        return (output, value) => {
          if (!Array.isArray(value)) return false;
          if (value.length > 0) output.long(value.length);
          for (const entry of value) item(output, entry);
          output.long(0);
          return true;
        };
      }
      case 'map': {
        const key = encoder({ kind: 'string' }, `${path} key`);
        const item = encoder(type.item, `${path}[]`);
        return (output, value) => {
          const entries = value instanceof Map ? [...value] : isRecord(value) ? Object.entries(value) : undefined;
          if (!entries) return false;
          if (entries.length > 0) output.long(entries.length);
          for (const entry of entries) {
            key(output, entry[0]);
            item(output, entry[1]);
          }
          output.long(0);
          return true;
        };
      }
      case 'record':
        return record(type, path);
    }
  }

  return encoder(root, '');
}
