// A task reads its files one after another, and would wait a round trip for each. So the small ones are fetched early.

import type { ByteSource, FileRef } from '../bytes.js';
import { isInS3 } from './location.js';

/** Up to this size, all of a file comes about as soon as any part of it. */
const MAX_FILE = 512 * 1024;
const MAX_FILES_AHEAD = 32;
const MAX_BYTES_AHEAD = 8 * 2 ** 20;

/** As much of a format's environment as this folder uses. */
export interface Opening {
  open(file: FileRef): Promise<ByteSource>;
  load(name: string): Promise<unknown>;
  readonly memory: number;
}

interface Fetch {
  readonly source: Promise<ByteSource>;
  readonly bytes: Promise<Uint8Array>;
}

/** An `open` for the files of one split, which may be of any format. `close` gives up what is still on its way. */
export function openingAhead(split: unknown, env: Opening): Pick<Opening, 'open'> & { close(): void } {
  const bytesAhead = Math.min(MAX_BYTES_AHEAD, env.memory / 4);
  const files = [...filesIn(split, new Set())].filter(({ size = 0 }) => size > 0 && size <= MAX_FILE);
  const places = new Map(files.map((file, at) => [file, at]));
  const fetches = new Map<number, Fetch>();

  function start(file: FileRef): Fetch {
    const source = env.open(file);
    const bytes = source.then((opened) => opened.read(0, file.size as number));
    // A failure is for whoever opens the file.
    bytes.catch(() => {});
    return { source, bytes };
  }

  function dropBefore(place: number): void {
    for (const [at, { source }] of fetches) {
      if (at >= place) continue;
      fetches.delete(at);
      source.then((opened) => opened.close()).catch(() => {});
    }
  }

  return {
    async open(file) {
      const place = places.get(file);
      if (place === undefined || files.length < 2) return env.open(file);
      dropBefore(place);
      const end = Math.min(files.length, place + MAX_FILES_AHEAD);
      for (let at = place, held = 0; at < end; at++) {
        held += files[at].size as number;
        if (at > place && held > bytesAhead) break;
        if (!fetches.has(at)) fetches.set(at, start(files[at]));
      }
      return inMemory(await (fetches.get(place) as Fetch).bytes);
    },
    close: () => dropBefore(Infinity),
  };
}

/** A split is plain data, and names its files in the order in which they are read. */
function* filesIn(value: unknown, seen: Set<unknown>): Generator<FileRef> {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || seen.has(value)) return;
  seen.add(value);
  if (isInS3(value as FileRef)) yield value as FileRef;
  else for (const each of Object.values(value)) if (typeof each === 'object') yield* filesIn(each, seen);
}

/** It gives copies, since a reader may change what it reads, and open the file again. */
function inMemory(bytes: Uint8Array): ByteSource {
  return {
    read: async (start, end) => bytes.slice(start, end),
    async *stream(start) {
      if (start < bytes.length) yield bytes.slice(start);
    },
    async close() {},
  };
}
