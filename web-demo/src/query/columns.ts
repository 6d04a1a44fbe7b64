export type ColumnType = 'number' | 'bigint' | 'date' | 'boolean' | 'text' | 'mixed';

export interface Column {
  /** Unique within a file. */
  readonly name: string;
  /** The fields that lead to it from a row. Empty where the row is the value. */
  readonly path: readonly string[];
  readonly type: ColumnType;
  /** A few of its values, to suggest in a filter. */
  readonly examples: readonly string[];
  /** How many different values the first rows have. */
  readonly variety: number;
}

const MAX_DEPTH = 3;
const MAX_COLUMNS = 500;
const EXAMPLES = 30;

export const WORD_COLUMNS: readonly Column[] = [
  { name: 'word', path: ['word'], type: 'text', examples: [], variety: 2 },
  { name: 'length', path: ['length'], type: 'number', examples: [], variety: 2 },
];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function isNumeric({ type }: Column): boolean {
  return type === 'number' || type === 'bigint';
}

/** The columns that the first rows show. The fields of nested objects are columns too. */
export function columnsOf(rows: readonly unknown[]): Column[] {
  const found = new Map<string, { path: string[]; values: unknown[] }>();
  const visit = (value: unknown, path: string[]): void => {
    if (isRecord(value) && path.length < MAX_DEPTH) {
      for (const [field, inner] of Object.entries(value)) visit(inner, [...path, field]);
      return;
    }
    const key = JSON.stringify(path);
    if (!found.has(key) && found.size < MAX_COLUMNS) found.set(key, { path, values: [] });
    if (value !== null && value !== undefined) found.get(key)?.values.push(value);
  };
  for (const row of rows) visit(row, []);
  const names = new Set<string>();
  return [...found.values()].map(({ path, values }) => {
    let name = path.join('.') || 'value';
    while (names.has(name)) name += '′';
    names.add(name);
    const plain = values.filter((value) => typeof value !== 'object' && value !== '');
    const different = [...new Set(plain.map(String))];
    return {
      name,
      path,
      type: typeOf(values),
      examples: different.slice(0, EXAMPLES).sort(),
      variety: different.length,
    };
  });
}

function typeOf(values: readonly unknown[]): ColumnType {
  const types = new Set(values.map((value) => (value instanceof Date ? 'date' : typeof value)));
  const [type] = types;
  if (types.size !== 1) return 'mixed';
  if (type === 'string') return 'text';
  return type === 'number' || type === 'bigint' || type === 'date' || type === 'boolean' ? type : 'mixed';
}
