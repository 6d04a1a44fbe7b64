/** An Avro schema as JSON. */
export type AvroSchema =
  string | readonly AvroSchema[] | { readonly type: AvroSchema; readonly [key: string]: unknown };

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const;

export interface Annotated {
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
}

export interface RecordType {
  readonly kind: 'record';
  readonly fields: { readonly name: string; readonly type: AvroType }[];
}

/** A schema with its names resolved. A recursive record refers to itself. */
export type AvroType =
  | RecordType
  | (Annotated & { readonly kind: (typeof PRIMITIVES)[number] })
  | (Annotated & { readonly kind: 'fixed'; readonly size: number })
  | { readonly kind: 'enum'; readonly symbols: readonly string[] }
  | { readonly kind: 'array' | 'map'; readonly item: AvroType }
  | { readonly kind: 'union'; readonly branches: readonly AvroType[] };

type Json = Record<string, unknown>;

function annotation({ logicalType, precision, scale = 0 }: Json): Annotated {
  if (typeof logicalType !== 'string') return {};
  if (logicalType !== 'decimal') return { logicalType };
  // The specification says to ignore a logical type that is not valid.
  if (!Number.isInteger(precision) || !Number.isInteger(scale)) return {};
  const decimal = { logicalType, precision: precision as number, scale: scale as number };
  return decimal.scale >= 0 && decimal.scale <= decimal.precision && decimal.precision <= 1000 ? decimal : {};
}

export function parseSchema(schema: unknown): AvroType {
  const named = new Map<string, AvroType>();
  const qualify = (name: string, space: string) => (name.includes('.') || !space ? name : `${space}.${name}`);
  const invalid = (json: unknown) => new Error(`its schema has no valid type at ${JSON.stringify(json)?.slice(0, 80)}`);

  function parseNamed(json: Json, outerSpace: string): AvroType {
    if (typeof json.name !== 'string') throw invalid(json);
    // A leading dot, like an empty namespace, leaves the one around it.
    const name = qualify(json.name, typeof json.namespace === 'string' ? json.namespace : outerSpace).replace(
      /^\./,
      '',
    );
    const define = <T extends AvroType>(type: T) => {
      named.set(name, type);
      return type;
    };
    if (json.type === 'enum' && Array.isArray(json.symbols)) return define({ kind: 'enum', symbols: json.symbols });
    if (json.type === 'fixed' && Number.isInteger(json.size) && (json.size as number) >= 0) {
      return define({ kind: 'fixed', size: json.size as number, ...annotation(json) });
    }
    if ((json.type !== 'record' && json.type !== 'error') || !Array.isArray(json.fields)) throw invalid(json);
    const record = define<RecordType>({ kind: 'record', fields: [] });
    const space = name.slice(0, Math.max(0, name.lastIndexOf('.')));
    const names = new Set<string>();
    for (const field of json.fields) {
      if (typeof field?.name !== 'string' || names.has(field.name)) throw invalid(field);
      names.add(field.name);
      record.fields.push({ name: field.name, type: parse(field.type, space) });
    }
    return record;
  }

  function parse(given: unknown, space: string): AvroType {
    if (Array.isArray(given)) return { kind: 'union', branches: given.map((branch) => parse(branch, space)) };
    const json = (typeof given === 'string' ? { type: given } : given) as Json | null | undefined;
    if (json?.type === undefined) throw invalid(given);
    const { type } = json;
    if (typeof type !== 'string') return parse(type, space);
    const primitive = PRIMITIVES.find((kind) => kind === type);
    if (primitive) return { kind: primitive, ...annotation(json) };
    if (type === 'array' ? 'items' in json : type === 'map' && 'values' in json) {
      return { kind: type as 'array' | 'map', item: parse(type === 'map' ? json.values : json.items, space) };
    }
    // A type may be named as a keyword is. Flink names its rows `record`.
    if (
      type === 'record' || type === 'error'
        ? 'fields' in json
        : type === 'enum'
          ? 'symbols' in json
          : type === 'fixed' && 'size' in json
    )
      return parseNamed(json, space);
    const known = named.get(qualify(type, space)) ?? named.get(type.replace(/^\./, ''));
    if (!known) throw invalid(given);
    return known;
  }

  return parse(schema, '');
}

/** The digits after the second in a timestamp type. */
export function timestampDigits({ logicalType = '' }: Annotated): 3 | 6 | 9 | undefined {
  const unit = /^(?:local-)?timestamp-(millis|micros|nanos)$/.exec(logicalType)?.[1];
  return unit === undefined ? undefined : unit === 'millis' ? 3 : unit === 'micros' ? 6 : 9;
}
