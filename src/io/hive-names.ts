// How a column and its value are spelt in a directory's name, as in `city=Oslo`.

const NULL = '__HIVE_DEFAULT_PARTITION__';
/** Spark refuses a whole table for one directory with nothing after its `=`. */
export const EMPTY = '__EMPTY__';
/** What Hive escapes, and what Windows forbids. Other scripts stay as they are, since Spark decodes each byte alone. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is escaped
const UNSAFE = /[\0-\x1f\x7f"#%'*/:<=>?[\\\]^{|}]|[ .]$/g;

export function isHiveDirectory(name: string): boolean {
  return name.indexOf('=') > 0;
}

export function escapeCharacter(character: string): string {
  const code = character.charCodeAt(0);
  return code < 128 ? `%${code.toString(16).toUpperCase().padStart(2, '0')}` : encodeURIComponent(character);
}

/** One segment of a path, whatever the column and the text are. */
export function directoryName(column: string, text: string | null): string {
  const name = column.replace(UNSAFE, escapeCharacter).replace(/^\./, escapeCharacter);
  if (text === null || text === '') return `${name}=${text === null ? NULL : EMPTY}`;
  const value = text.replace(UNSAFE, escapeCharacter);
  // DuckDB takes the word for null, and Hadoop hides what ends so.
  const isReserved = text === NULL || text === EMPTY || /^null$/i.test(text);
  if (isReserved) return `${name}=${escapeCharacter(value[0])}${value.slice(1)}`;
  return `${name}=${value}`.replace(/(?<=\._COPYING|_\$folder)[_$]$/, escapeCharacter);
}

/** The columns that some nested directories name, with their text. Of two with one name, the inner counts. */
export function columnsIn(directories: readonly string[]): Map<string, string | null> {
  const columns = new Map<string, string | null>();
  for (const name of directories.filter(isHiveDirectory)) {
    const at = name.indexOf('=');
    const value = name.slice(at + 1);
    columns.set(unescaped(name.slice(0, at)), value === NULL ? null : value === EMPTY ? '' : unescaped(value));
  }
  return columns;
}

function unescaped(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      // Hive takes each escape for one character.
      return run.replace(/%(..)/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
    }
  });
}
