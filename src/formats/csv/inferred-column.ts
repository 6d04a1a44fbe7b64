import { quoted } from '../text/bad-rows.js';
import type { Column } from './columns.js';
import {
  ANY_TYPE,
  type Findings,
  type InferredType,
  MAX_EXAMPLES,
  type Sighting,
  TYPE_BITS,
  type ValueKind,
} from './infer.js';
import type { CsvReadOptions } from './options.js';

type Sightings = Map<ValueKind, Sighting>;

const TYPES = Object.keys(TYPE_BITS) as InferredType[];
/** A column with a larger share of other values is plainly text. */
const STRAY_SHARE = 0.25;

/** A column as all the splits found it. */
export function inferredColumn(name: string, findings: readonly Findings[], options: CsvReadOptions): Column {
  const types = findings.reduce((left, found) => left & found.types, ANY_TYPE);
  const type = TYPES.find((each) => TYPE_BITS[each] === types);
  if (type || types === ANY_TYPE) return { name, type: type ?? 'string' };
  return { name, type: 'string', doubt: doubtOf(name, merged(findings), options) };
}

function merged(findings: readonly Findings[]): Sightings {
  const all: Sightings = new Map();
  for (const { sightings } of findings) {
    for (const [kind, { count, texts, file }] of Object.entries(sightings) as [ValueKind, Sighting][]) {
      const before = all.get(kind) ?? { count: 0, texts: [], file };
      const examples = [...new Set([...before.texts, ...texts])].slice(0, MAX_EXAMPLES);
      all.set(kind, { count: before.count + count, texts: examples, file: before.file });
    }
  }
  return all;
}

/** For a column that nearly has a type: the value that kept it from that, and the options that would give it. */
function doubtOf(name: string, sightings: Sightings, { nullValues = [] }: CsvReadOptions): string | undefined {
  const count = (test: (kind: ValueKind) => boolean) =>
    [...sightings].reduce((sum, [kind, sighting]) => sum + (test(kind) ? sighting.count : 0), 0);
  const countOf = (type: InferredType) => count((kind) => kind.endsWith(type));
  const [type] = [...TYPES].sort((a, b) => countOf(b) - countOf(a));
  // A column of `f` alone is seldom PostgreSQL's false.
  const isLetters =
    type === 'boolean' && !sightings.has(type) && !sightings.get('spelled boolean')?.texts.includes('t');
  if (countOf(type) === 0 || sightings.has('code') || isLetters) return undefined;
  const found = `infer left the column ${quoted(name)} as text, because`;
  const schema = (as: string) => `schema: { ${/^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name)}: '${as}' }`;
  const asText = `To keep it as text, pass { ${schema('string')} }.`;
  const held = ({ file, texts }: Sighting) => `${file} has ${quoted(texts[0])} in it`;

  const isStray = (kind: ValueKind) => !kind.endsWith(type) && kind !== 'missing';
  const strays = [...sightings].filter(([kind]) => isStray(kind)).map(([, sighting]) => sighting);
  const strayTexts = strays.flatMap(({ texts }) => texts);
  if (count(isStray) > STRAY_SHARE * countOf(type) || strayTexts.length >= MAX_EXAMPLES) {
    const typed = sightings.get(type);
    const other = typed && strays.every(({ file }) => file !== typed.file) ? strays[0] : undefined;
    return (
      typed && other && `${found} its files disagree: ${held(typed)}, and ${held(other)}. Read them apart. ${asText}`
    );
  }

  const marked = type === 'number' && sightings.get('marked number');
  if (marked)
    return `${found} ${held(marked)}, which no option reads as a number. ${asText} Then convert it in \`map\`.`;

  const [missing, spelled, fine] = (['missing', `spelled ${type}`, 'fine date'] as const).map((kind) =>
    sightings.get(kind),
  );
  const nulls = [...(missing?.texts ?? []), ...strayTexts];
  const remedies = [
    spelled || fine ? schema(type) : '',
    fine ? "timestamps: 'truncate'" : '',
    nulls.length > 0 ? `nullValues: ${JSON.stringify([...nullValues, ...nulls])}` : '',
  ];
  const condition =
    nulls.length > 0 ? ` with null for ${nulls.map(quoted).join(' and ')}` : fine ? ' to the millisecond' : '';
  const remedy = `To read it as ${type}s${condition}, pass { ${remedies.filter(Boolean).join(', ')} }.`;
  return `${found} ${held(strays[0] ?? missing ?? spelled ?? fine)}. ${remedy} ${asText}`;
}
