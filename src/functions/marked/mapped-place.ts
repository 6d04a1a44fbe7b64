// Loaded only once a callback has thrown.

import { AnyMap, originalPositionFor, type TraceMap } from '@jridgewell/trace-mapping';
import type { Position } from '../scope-reader.js';

/** An error must not wait long for a slow server. */
const PATIENCE = 3000;
const maps = new Map<string, Promise<TraceMap | undefined>>();

/** Where a place in one of the page's scripts lies in `file`, if the script has a source map that says so. */
export async function mappedPlace({ file: url, line, column }: Position, file: string): Promise<Position | undefined> {
  if (!maps.has(url))
    maps.set(
      url,
      mapOf(url).catch(() => undefined),
    );
  const map = await maps.get(url);
  const found = map && originalPositionFor(map, { line, column: Math.max(0, column - 1) });
  const name = file.split('/').pop() as string;
  if (!found?.source || ![name, encodeURI(name)].some((ending) => found.source?.replace(/\?.*/, '').endsWith(ending)))
    return undefined;
  return { file, line: found.line, column: found.column + 1 };
}

async function mapOf(url: string): Promise<TraceMap | undefined> {
  if (!/^https?:/.test(url)) return undefined;
  const signal = AbortSignal.timeout(PATIENCE);
  const script = await (await fetch(url, { signal })).text();
  const link = [...script.matchAll(/^\/\/# source(?:MappingURL)=(\S+)/gm)].at(-1)?.[1];
  return link ? new AnyMap(await (await fetch(new URL(link, url), { signal })).json()) : undefined;
}
