import { findSourceMap, SourceMap } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Position } from '../../functions/scope-reader.js';
import type { Script } from './inspector-session.js';

/** Where a place in a script lies in the user's source. `row` and `offset` count from 0. */
export function positionIn(script: Script, row: number, offset: number): Position {
  const file = pathOf(script.url) ?? '';
  const entry = sourceMapOf(script)?.findEntry(row, offset);
  if (!entry || !('originalSource' in entry)) return { file, line: row + 1, column: offset + 1 };
  const original = pathOf(new URL(entry.originalSource, pathToFileURL(file)).href) ?? file;
  return { file: original, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
}

export function pathOf(url: string): string | undefined {
  return url.startsWith('file:') ? fileURLToPath(url) : url || undefined;
}

function sourceMapOf({ url, sourceMapURL }: Script): SourceMap | undefined {
  const inline = sourceMapURL?.match(/^data:[^,]*base64,(.*)/)?.[1];
  return inline ? new SourceMap(JSON.parse(Buffer.from(inline, 'base64').toString())) : findSourceMap(url);
}
