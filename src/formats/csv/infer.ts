import { Problem } from '../text/bad-rows.js';
import { ABSENT } from './columns.js';
import { isFinerThanDate, parseDate } from './dates.js';
import type { Layout } from './layout.js';
import { parseNumber } from './numbers.js';
import { Tokens } from './tokens.js';

// The types that a column may still have, as bits. Partitions are combined with `&`. The kernel has them too.
export const TYPE_BITS = { number: 1, boolean: 2, date: 4 } as const;
export const ANY_TYPE = TYPE_BITS.number | TYPE_BITS.boolean | TYPE_BITS.date;

export type InferredType = keyof typeof TYPE_BITS;

/**
 * What a value is. One that is `spelled` has that type only by `schema`, a `fine date` has digits that a `Date` drops,
 * a `marked number` has a unit or a sign that no option reads, and a `code` is digits that a number would damage.
 */
export type ValueKind =
  InferredType | `spelled ${InferredType}` | 'fine date' | 'marked number' | 'missing' | 'code' | 'text';

/** The values of one kind: about how many, a few different ones, and the file of the first. */
export interface Sighting {
  count: number;
  readonly texts: string[];
  readonly file: string;
}

/** What one split says of one column. */
export interface Findings {
  readonly types: number;
  readonly sightings: Partial<Record<ValueKind, Sighting>>;
}

export const MAX_EXAMPLES = 5;
/** Once a column is text, only the warning is left to settle, and these many more values or fields do that. */
const MORE_VALUES = 40;
const MORE_FIELDS = 2000;

/** No leading zero or plus, no long id, and no bare exponent, since `2310009E13` is more often a code. */
const SAFE_NUMBER = /^-?(?:0|[1-9]\d{0,14})(?:[.,]\d+(?:[eE][+-]?\d+)?|[eE][+-]\d+)?$/;
const CODE = /^(?:\+\d[\d ]*|-?0\d.*|-?\d+(?:[eE]\d+)?)$/;
/** `$5`, `5 €`, `5%`, and the `(5)` and `5-` of accounts. */
const MARKED_NUMBER = /^[-(]?\p{Sc}? ?-?[\d.,]*\d ?[\p{Sc}%]?[-)]?$/u;
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$/;
const ISO_STYLE = { order: undefined, shortYears: false };
const MISSING = /^(?:#?n\/?a|<na>|nat|null|nil|none|undefined|missing|\\N|[-–—?.]|--|#[A-Z/0]+[!?]|0000-00-00.*)$/i;
/** Nothing longer is a number or a date that anyone would miss. */
const MAX_LENGTH = 400;

/** Narrows one column's types, value by value. */
export class ColumnSurvey implements Findings {
  types = ANY_TYPE;
  readonly sightings: Findings['sightings'] = {};
  #values = 0;
  #fields = 0;

  get done(): boolean {
    return this.#values >= MORE_VALUES || this.#fields >= MORE_FIELDS;
  }

  see(field: string | null, layout: Layout, file: string): void {
    const text = field?.trim() ?? '';
    if (this.types === 0) this.#fields++;
    if (text === '' || layout.nullValues.has(text)) return;
    const kind = kindOfValue(text, layout);
    this.types &= TYPE_BITS[kind as InferredType] ?? 0;
    if (this.types === 0 && kind !== 'missing') this.#values++;
    this.sightings[kind] ??= { count: 0, texts: [], file };
    const sighting = this.sightings[kind];
    sighting.count++;
    if (sighting.texts.length < MAX_EXAMPLES && !sighting.texts.includes(text))
      sighting.texts.push(text.slice(0, MAX_LENGTH));
  }

  /** Counts fields in which the kernel saw nothing new. */
  pass(count: number): void {
    if (count > 0 && this.types !== ANY_TYPE) Object.values(this.sightings)[0].count += count;
  }
}

/** Shows some columns' surveys what a scanner on a `bulkPath` gives. */
export function surveyColumns(surveys: Map<string, ColumnSurvey>, given: unknown, layout: Layout, file: string): void {
  if (!(given instanceof Tokens)) {
    const row = given as Record<string, string | null>;
    for (const [name, survey] of surveys) if (!survey.done) survey.see(row[name], layout, file);
    return;
  }
  const { kernel, dictionaries, mark } = given;
  const end = given.usualEnd();
  for (const field of layout.fields) {
    const survey = surveys.get(field.name);
    if (!survey || field.position === ABSENT) continue;
    for (let record = given.next; record < end && !survey.done; record++) {
      if (survey.types !== 0) {
        const from = record;
        record = kernel.findDoubt(field.position, record, end, survey.types, dictionaries.nulls, mark);
        survey.pass(record - from);
        if (record === end) break;
      }
      survey.see(given.textAt(record, field), layout, file);
    }
  }
  given.next = end;
}

/** A value has a plain type only if nothing is lost by it. */
function kindOfValue(text: string, { numbers, truncates }: Layout): ValueKind {
  if (SAFE_NUMBER.test(text)) {
    const otherMark = numbers.mark === ',' ? '.' : ',';
    const fits = text.length <= 17 || text.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '').length <= 17;
    const isPlain = fits && !text.includes(otherMark) && !(parseNumber(text, numbers) instanceof Problem);
    return isPlain ? 'number' : 'spelled number';
  }
  if (text.length > MAX_LENGTH) return 'text';
  if (/^(?:true|false)$/i.test(text)) return 'boolean';
  if (text === 't' || text === 'f') return 'spelled boolean';
  if (MISSING.test(text)) return 'missing';
  const time = /^\d+$/.test(text) ? undefined : parseDate(text, ISO_STYLE);
  if (typeof time === 'number' && ISO_DATE.test(text))
    return truncates || !isFinerThanDate(text) ? 'date' : 'fine date';
  // `1.2.24` is more often a version.
  if (typeof time === 'number' || (time?.code === 'AMBIGUOUS_INPUT' && /\d{4}|[/a-z]|^\d\d\.\d\d\./i.test(text)))
    return 'spelled date';
  if (CODE.test(text)) return 'code';
  const number = parseNumber(text, { mark: undefined, pointByDefault: true });
  if (typeof number === 'number' || number.code === 'AMBIGUOUS_INPUT') return 'spelled number';
  // What is left of digits and marks alone, such as `1.2.3`, is no number. Wide digits are.
  return /[^\d.,]/.test(text) && MARKED_NUMBER.test(text.normalize('NFKC')) ? 'marked number' : 'text';
}
