import type { Format } from '../source.js';
import type { Column } from './columns.js';
import { conditionOf } from './conditions.js';
import { PERIODS, type Query } from './query.js';
import { access, key, literal } from './syntax.js';

const SPLIT_WORDS = [
  String.raw`flatMap((line) => line.toLowerCase().match(/[\p{L}\p{M}\p{N}]+(?:['’]\p{L}+)*/gu) ?? [])`,
  'map((word) => ({ word, length: [...word].length }))',
];
/** Rows are keyed by a number, which is far quicker than writing each date out. Only the groups get labels. */
const PERIOD_CODE: Record<Query['period'], { key(date: string): string; readonly label: string }> = {
  year: { key: (date) => `${date}?.getUTCFullYear()`, label: 'key' },
  month: {
    key: (date) => `Date.UTC(${date}?.getUTCFullYear(), ${date}?.getUTCMonth())`,
    label: 'new Date(key).toJSON()?.slice(0, 7)',
  },
  day: {
    key: (date) => `Math.floor(${date}?.getTime() / 864e5)`,
    label: 'new Date(key * 864e5).toJSON()?.slice(0, 10)',
  },
  weekday: { key: (date) => `${date}?.getUTCDay()`, label: "['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'][key]" },
  hour: { key: (date) => `${date}?.getUTCHours()`, label: 'key' },
};
const SUM = 'reduceByKey((a, b) => a + b)';
const MERGES = {
  count: SUM,
  sum: SUM,
  min: 'reduceByKey((a, b) => (b < a ? b : a))',
  max: 'reduceByKey((a, b) => (b > a ? b : a))',
};

/** The code for a query: the body of an async function of `data` and `signal`. */
export function pipelineFor(query: Query, columns: readonly Column[], format: Format): string {
  const named = (name: string) => columns.find((column) => column.name === name);
  const cell = (column: Column): string => access(column.path);
  const group = named(query.group);
  const measure = query.aggregate === 'count' ? undefined : named(query.measure);

  const steps = format === 'text' ? [...SPLIT_WORDS] : [];
  for (const filter of query.filters) {
    const column = named(filter.column);
    const condition = column && conditionOf(filter, column, cell(column));
    if (condition) steps.push(`filter((row) => ${condition})`);
  }
  const present = measure && `filter((row) => ${cell(measure)} != null`;
  if (present && !steps.some((step) => step.startsWith(present))) steps.push(`${present})`);

  const period = group?.type === 'date' ? query.period : undefined;
  // JSON may leave a field out or make it null, and the two are one group.
  const grouped = group ? `${cell(group)}${format === 'json' ? ' ?? null' : ''}` : "'all'";
  const pair = `[${group && period ? PERIOD_CODE[period].key(cell(group)) : grouped}, ${measure ? cell(measure) : 1}]`;
  const unchecked = measure && format === 'json' && query.aggregate !== 'distinct';
  steps.push(unchecked ? checkedPair(pair, measure, cell(measure)) : `map((row) => ${pair})`);
  steps.push(...aggregation(query.aggregate, measure));

  const label = group ? `${group.name}${period ? ` (${PERIODS[period]})` : ''}` : 'rows';
  const heading = measure ? `${query.aggregate} ${measure.name}` : 'count';
  const shown = period ? PERIOD_CODE[period].label : 'key';
  const row = `([key, value]) => ({ ${key(label)}: ${shown}, ${key(heading === label ? `${heading} of rows` : heading)}: value })`;
  const chain = (lines: readonly string[]): string => `data${lines.map((line) => `\n  .${line}`).join('')};`;
  const by = query.order === 'group' ? '([key]) => key' : '([, value]) => value';
  if (query.limit === 0) {
    const sort = `sortBy(${by}${query.order === 'highest' ? ', { descending: true }' : ''})`;
    return `return ${chain([...steps, sort, `map(${row})`])}\n`;
  }
  const action = `${query.order === 'highest' ? 'top' : 'takeOrdered'}(${query.limit}, ${by}, { signal })`;
  return `const groups = await ${chain([...steps, action])}\n\nreturn groups.map(${row});\n`;
}

/** JSON has no schema, and adding text to a number would give nonsense in silence. */
function checkedPair(pair: string, { name, type }: Column, cell: string): string {
  const message = `${literal(`${name} has a value that is not a ${type}: `)} + ${cell}`;
  return `map((row) => {\n    if (typeof ${cell} !== '${type}') throw new Error(${message});\n    return ${pair};\n  })`;
}

function aggregation(aggregate: Query['aggregate'], measure: Column | undefined): string[] {
  if (aggregate === 'distinct') return ['distinct()', 'mapValues(() => 1)', SUM];
  if (aggregate !== 'mean') return [MERGES[aggregate]];
  return [
    [
      'aggregateByKey(',
      '    { sum: 0, n: 0 },',
      `    (total, x) => ({ sum: total.sum + ${measure?.type === 'bigint' ? 'Number(x)' : 'x'}, n: total.n + 1 }),`,
      '    (a, b) => ({ sum: a.sum + b.sum, n: a.n + b.n }),',
      '  )',
    ].join('\n'),
    'mapValues(({ sum, n }) => sum / n)',
  ];
}
