// PostgreSQL's `COPY` and MySQL double each backslash of a JSON column. The result is often still valid JSON.

export const IF_ESCAPED = String.raw`Its backslashes seem to be doubled, as PostgreSQL's COPY and MySQL write them. If so, pass { escape: '\\' }.`;

const COPY_ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
/** What such a file has: a null, or an escape of JSON's with each backslash twice. */
const DOUBLED = /^\\N$|\\\\(?:["/bfnrt]|u[\da-fA-F]{4}|\\\\)/gm;
/** A path on a drive or a server, such as `"C:\\temp\\new"`, though each of its backslashes could be an escape. */
const WINDOWS_PATH = /\b[A-Za-z]:\\\\(?!\\)|"\\{4}[\w.-]+\\\\(?!\\)/;

/** A line as the JSON that the column held. */
export function unescapeLine(line: string): string {
  return line === '\\N' ? 'null' : line.replace(/\\(.)/gs, (_, letter) => COPY_ESCAPES[letter] ?? letter);
}

/** Whether some lines have backslashes, and only such as those tools write. */
export function looksEscaped(lines: string): boolean {
  return lines.includes('\\\\') && !WINDOWS_PATH.test(lines) && !lines.replace(DOUBLED, '').includes('\\');
}
