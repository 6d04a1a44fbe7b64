// The page's own warnings about how a file was read. Millrace's come through the context's `warnings` option.

import { type Source, takesSchema } from '../files/source.js';
import type { Notice } from '../notice.js';
import { isRecord } from '../text/cells.js';
import { parseSpan, yearFirst } from '../text/dates.js';
import { SAFE_DIGITS } from '../text/numbers.js';
import type { Profile } from './profile.js';
import type { Spelling } from './spelling.js';

export function hintsFor(source: Source, profiles: ReadonlyMap<string, Profile>, { scales }: Spelling): Notice[] {
  const { format, options } = source;
  const hints: Notice[] = [];
  for (const [name, { types, least, greatest, sample }] of profiles) {
    const isUntyped = !takesSchema(format) && !Object.hasOwn(Object(options.schema), name);
    const scale = options.decimals === undefined ? scales.get(name) : undefined;
    if (scale !== undefined && Math.max(-Number(least), Number(greatest)) >= 10 ** (SAFE_DIGITS - scale)) {
      hints.push({
        title: 'Decimals may be rounded',
        message: `“${name}” has room for more than the ${SAFE_DIGITS} digits that a number keeps. As text, it keeps them all.`,
        remedies: [{ decimals: 'string' }, { decimals: 'number' }],
      });
    } else if (format === 'lines' && sample.length > 1 && [...'\t;,|'].some((mark) => dividesEvenly(sample, mark))) {
      hints.push({
        title: 'A table as text',
        message: 'Its lines divide evenly into fields.',
        remedies: [],
        format: 'csv',
      });
    } else if (isUntyped && types.join() === 'string' && sample.every(looksLikeDay)) {
      hints.push({
        title: 'Dates as text',
        message: `“${name}” holds text such as “${sample[0]}”.`,
        remedies: [{ schema: { [name]: 'date' } }],
      });
    } else if (format === 'json' && options.path === undefined && sample.length === 1 && holdsRows(sample[0])) {
      hints.push({
        title: 'Rows in a list',
        message: `“${name}” holds a list of objects.`,
        remedies: [{ path: name }],
      });
    }
  }
  return hints;
}

function looksLikeDay(value: unknown): boolean {
  const text = yearFirst(value as string);
  return /^\d{4}\D\d+\D\d/.test(text) && parseSpan(text) !== undefined;
}

function dividesEvenly(lines: readonly unknown[], delimiter: string): boolean {
  const [fields, other] = new Set(lines.map((line) => String(line).split(delimiter).length));
  return fields > 1 && other === undefined;
}

function holdsRows(value: unknown): boolean {
  return Array.isArray(value) && isRecord(value[0]);
}
