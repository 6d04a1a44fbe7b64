import { MillraceError } from '../errors.js';
import { type Field, isLeaf, optional, type Type, UNKNOWN } from './stored-type.js';
import { describe, isRecord, storerOf } from './stored-values.js';

const MAX_DEPTH = 64;

function kindOf(value: unknown, path: string): Type['kind'] {
  const kind = typeof value;
  if (kind === 'string' || kind === 'number' || kind === 'bigint' || kind === 'boolean') return kind;
  if (value instanceof Date) return 'date';
  if (value instanceof Uint8Array) return 'bytes';
  if (Array.isArray(value)) return 'list';
  if (value instanceof Map) return 'map';
  if (isRecord(value)) return 'struct';
  throw new MillraceError(
    'NOT_SERIALIZABLE',
    `Field "${path}" holds ${describe(value)}, which this format has no type for. Convert it, or use saveAsObjectFile.`,
  );
}

const spelled = (name: string, part: unknown) => (name === 'note' || name === 'kept' ? undefined : part);

/** Works out the type of one place in rows from its values. It keeps the type that it was told while they fit that. */
export class Inference {
  private kind: Type['kind'] = 'unknown';
  /** Whether there was a number that is no safe integer, and a bigint that is none. */
  private fraction = false;
  private huge = false;
  private hadRecord = false;
  /** A struct's fields: those that were seen, and those that were told. */
  private readonly fields = new Map<string, Inference>();
  private readonly expected: ReadonlyMap<string, Type>;
  /** A list's item, or a map's key and value. */
  private parts: Inference[] = [];
  private readonly store: ((value: unknown) => unknown) | undefined;

  /** `onChange` hears whenever a value tells something new. */
  constructor(
    private readonly path: string,
    private told: Type,
    private readonly onChange: () => void,
    private readonly depth = 0,
  ) {
    this.expected = new Map(told.kind === 'struct' ? told.fields.map(({ name, type }) => [name, type]) : []);
    this.store = isLeaf(told) && told.kind !== 'unknown' ? storerOf({ ...told, kept: true }) : undefined;
  }

  get type(): Type {
    const { told } = this;
    const type = this.found();
    const isKept = told.note !== undefined && JSON.stringify(type, spelled) === JSON.stringify(told, spelled);
    return isKept ? { ...type, note: told.note } : type;
  }

  private found(): Type {
    const { told, kind, parts } = this;
    if (this.store && told.kind !== 'unknown') return told.kind === 'float32' ? { ...told, kept: true } : told;
    if (kind === 'unknown') return told;
    const traits = told.required && { required: told.required };
    if (kind === 'list') return { kind, item: parts[0].type, ...traits };
    if (kind === 'map') return { kind, key: parts[0].type, value: parts[1].type, ...traits };
    if (kind !== 'struct') return { kind, ...traits } as Type;
    const names = new Set([...this.expected.keys(), ...this.fields.keys()]);
    const fields = [...names].flatMap((name): Field[] => {
      const field = this.fields.get(name);
      return field ? [{ name, type: field.type }] : [];
    });
    return { kind, fields, ...traits };
  }

  add(value: unknown): void {
    if (value === null || value === undefined) {
      if (this.told.required) this.tell(optional(this.told));
      return;
    }
    if (this.depth > MAX_DEPTH) {
      const message = `Field "${this.path.split('.')[0]}" refers to itself, or is nested more than ${MAX_DEPTH} deep.`;
      throw new MillraceError('LIMIT_EXCEEDED', message);
    }
    const kind = kindOf(value, this.path);
    const fits = this.store ? this.store(value) !== undefined : kind === this.told.kind;
    if (!fits && this.told.kind !== 'unknown') this.tell(UNKNOWN);
    if (kind === 'number' || kind === 'bigint') this.addNumber(kind, value as number | bigint);
    else if (kind !== this.kind) this.begin(kind, value);
    if (kind === 'struct') this.addRecord(value as Record<string, unknown>);
    else if (kind === 'list') for (const item of value as unknown[]) this.parts[0].add(item);
    else if (kind === 'map') {
      for (const [key, item] of value as Map<unknown, unknown>) {
        this.parts[0].add(key);
        this.parts[1].add(item);
      }
    }
  }

  /** `hides` names the fields whose values are not to be looked at. */
  addRecord(record: Record<string, unknown>, hides?: (name: string) => boolean): void {
    const { fields } = this;
    const names = Object.keys(record);
    const isFirst = !this.hadRecord;
    this.kind = 'struct';
    this.hadRecord = true;
    for (const name of names) {
      let field = fields.get(name);
      if (!field) {
        const told = this.expected.get(name) ?? UNKNOWN;
        field = this.part(this.path ? `${this.path}.${name}` : name, isFirst ? told : optional(told));
        fields.set(name, field);
        this.onChange();
      }
      if (!hides?.(name)) field.add(record[name]);
    }
    if (names.length === fields.size) return;
    for (const [name, field] of fields) if (!Object.hasOwn(record, name)) field.add(null);
  }

  private part(path: string, told: Type): Inference {
    return new Inference(path, told, this.onChange, this.path ? this.depth + 1 : 0);
  }

  private tell(type: Type): void {
    this.told = type;
    this.onChange();
  }

  private begin(kind: Type['kind'], value: unknown): void {
    if (this.kind !== 'unknown') throw this.mixed(value, this.kind);
    const { told, path } = this;
    this.kind = kind;
    if (kind === 'list') this.parts = [this.part(`${path}[]`, told.kind === 'list' ? told.item : UNKNOWN)];
    if (kind === 'map') {
      const { key, value: item } = told.kind === 'map' ? told : { key: UNKNOWN, value: UNKNOWN };
      this.parts = [this.part(`${path} key`, key), this.part(`${path}[]`, item)];
    }
    this.onChange();
  }

  /** JSON gives a bigint only for an integer that a number cannot hold, so one column may have both. */
  private addNumber(kind: 'number' | 'bigint', value: number | bigint): void {
    if (this.kind !== 'number' && this.kind !== 'bigint') this.begin(kind, value);
    const before = { kind: this.kind, fraction: this.fraction, huge: this.huge };
    if (!Number.isSafeInteger(Number(value))) this[kind === 'number' ? 'fraction' : 'huge'] = true;
    if (this.fraction && this.huge) throw this.mixed(value, kind === 'number' ? 'bigint' : 'number');
    this.kind = this.fraction ? 'number' : kind === 'bigint' ? kind : this.kind;
    if (before.kind !== this.kind || before.fraction !== this.fraction || before.huge !== this.huge) this.onChange();
  }

  private mixed(value: unknown, other: string): MillraceError {
    return new MillraceError(
      'BAD_INPUT',
      `Field "${this.path}" holds ${describe(value)} in one row and a ${other} in another, and a column has one type. ` +
        'Convert the values, or name the type in `schema`.',
      { field: this.path },
    );
  }
}
