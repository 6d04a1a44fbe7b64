import { isRecord } from './cells.js';

export type Options = Readonly<Record<string, unknown>>;

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const STRING = String.raw`${QUOTED}|'(?:[^'\\]|\\.)*'`;
const TOKEN = new RegExp(String.raw`${STRING}|[A-Za-z_]\w*(?=\s*:)`, 'g');
const FLAT = `${STRING}|[^{}"']`;
/** Messages quote the file's own text, and what looks like options in there is passed over. */
const OBJECT = new RegExp(String.raw`${QUOTED}|\{ (?:${FLAT}|\{(?:${FLAT})*\})*\}`, 'g');

/** Reads an object as the manual and Millrace's messages write it, such as `{ delimiter: ';' }`, without running it. */
export function parseOptions(text: string): Options | undefined {
  const json = text.replace(TOKEN, (token) => {
    if (token[0] === '"') return token;
    if (token[0] !== "'") return `"${token}"`;
    return `"${token.slice(1, -1).replace(/\\.|"/g, (part) => (part === '"' ? '\\"' : part === "\\'" ? "'" : part))}"`;
  });
  try {
    const parsed: unknown = JSON.parse(json.trim() || '{}');
    return isRecord(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** The options that a message advises. */
export function optionsIn(message: string): Options[] {
  return [...new Set(message.match(OBJECT))].map(parseOptions).filter((options) => options !== undefined);
}

/** A change to `schema` leaves the other columns' types as they were. */
export function mergeOptions(options: Options, change: Options): Options {
  const { schema } = change;
  return { ...options, ...change, ...(isRecord(schema) && { schema: { ...Object(options.schema), ...schema } }) };
}
