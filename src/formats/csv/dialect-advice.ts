// What to tell a user whose file may be in another dialect.

import { type CsvReadOptions, type Dialect, NO_BYTE } from './options.js';

export const QUOTE_ADVICE = 'If quotes are ordinary text in this file, pass { quote: false }.';

export const DATABASE_ADVICE =
  "If PostgreSQL's COPY or MySQL wrote the file, pass { escape: '\\\\' }. If it is meant as it stands, pass { escape: false }.";

/** Among tabs, `escape` alone would mean a database's dialect. */
export function sparkAdvice({ delimiter, quote }: Dialect): string {
  const keepQuotes = delimiter === '\t' ? `, quote: '${String.fromCharCode(quote).replace("'", "\\'")}'` : '';
  return `If a backslash escapes quotes in this file, as Spark writes them, pass { escape: '\\\\'${keepQuotes} }.`;
}

/** For a record that the file's end leaves open. `rest` is its text. */
export function unclosedQuote(rest: string, dialect: Dialect, options: CsvReadOptions): string {
  const quote = String.fromCharCode(dialect.quote);
  if (dialect.quote === NO_BYTE || !rest.includes(quote)) {
    return 'the last line ends with an escape. The file is cut short, or `escape` does not suit it.';
  }
  const found = 'a quote is opened and never closed.';
  if (options.escape !== undefined) return `${found} ${QUOTE_ADVICE}`;
  if (dialect.escape !== undefined)
    return `${found} The first rows have escapes. If backslashes are text, pass { escape: false }.`;
  if (rest.includes(`\\${quote}`)) return `${found} ${sparkAdvice(dialect)} ${QUOTE_ADVICE}`;
  const isDatabase = dialect.delimiter === '\t' && /\\[\\Nnt\t\n]/.test(rest);
  return `${found} ${isDatabase ? DATABASE_ADVICE : QUOTE_ADVICE}`;
}
