import type { ByteSource, FileRef } from '../bytes.js';
import { crc32 } from '../compression/crc32.js';
import { concat } from '../concat.js';
import { fileChanged, readFailure } from '../read-failure.js';
import type { Fetch } from './redirects.js';
import { Exchange, type HttpTarget } from './request.js';
import { backOff } from './retries.js';
import { contentRange, differs, isPartial, plainLength, type Version, versionOf } from './version.js';

export interface HttpLocation {
  readonly kind: 'http';
  readonly target: HttpTarget;
  readonly version: Version;
  /** Whether the answer came from a program's stand-in for `fetch`, which must then get all requests. */
  readonly stubbed: boolean;
}

/** `strictFetch` is for a platform whose `fetch` takes some cut bodies for whole. Where the size is known, none passes. */
export function openHttp(file: FileRef, { target, version, stubbed }: HttpLocation, strictFetch?: Fetch): ByteSource {
  const { name, size, seekable } = file;
  const exchanges = new Set<Exchange>();
  let closed = false;

  /** Where in the file the body of `response` starts. */
  function bodyStart(response: Response, asked: number): number {
    const partial = isPartial(response);
    const { start = partial ? asked : 0, size: sizeNow = partial ? undefined : plainLength(response) } =
      contentRange(response);
    const resized = size !== undefined && sizeNow !== undefined && sizeNow !== size;
    if (response.status === 416 || resized || differs(version, versionOf(response))) throw fileChanged(name);
    // A part that nobody asked for may still be all of the file.
    const isWhole = start === 0 && sizeNow !== undefined && `${sizeNow}` === response.headers.get('content-length');
    if (start > asked || (partial && !seekable && !isWhole))
      throw readFailure(name, 'the server sent a range that was not asked for');
    return start;
  }

  /** Goes on from where it was after a broken connection, or a range that the server cut short. */
  async function* download(start: number, wantedEnd: number): AsyncGenerator<Uint8Array> {
    const end = Math.min(wantedEnd, size ?? Number.POSITIVE_INFINITY);
    let position = start;
    let failures = 0;
    // Without ranges, content may be made for each request. A second can stand in only if it repeats what was given.
    let given = 0;
    while (position < end) {
      if (closed) throw readFailure(name, 'it is closed');
      const before = position;
      const exchange = new Exchange(size === undefined && !stubbed ? strictFetch : undefined);
      exchanges.add(exchange);
      try {
        const response = await exchange.send(target, seekable ? `${position}-${end - 1}` : undefined);
        const partial = isPartial(response);
        let offset = bodyStart(response, seekable ? position : 0);
        let repeated = 0;
        for (let chunk = await exchange.next(); chunk; chunk = await exchange.next()) {
          const wanted = chunk.subarray(position - offset, end - offset);
          if (!seekable && offset < before) {
            repeated = crc32(chunk.subarray(Math.max(0, start - offset), before - offset), repeated);
            if (offset + chunk.length >= before && repeated !== given) throw fileChanged(name);
          }
          if (!seekable) given = crc32(wanted, given);
          offset += chunk.length;
          if (size !== undefined && offset > size) throw fileChanged(name);
          position += wanted.length;
          if (wanted.length > 0) yield wanted;
          // A body that ends here anyway is read to its end, which keeps the connection and shows if it has grown.
          if (position === end && !partial && end !== size) return;
          if (offset > end) return;
        }
        if (size === undefined && (offset >= before || before === start)) return;
        if (position === before || (position < end && !partial)) throw new Error('the body ended too soon');
      } catch (error) {
        exchange.end();
        if (closed) throw readFailure(name, error);
        // Without ranges every attempt starts again, so one that gets a little further is no sign of an end.
        failures = seekable && position > before ? 1 : failures + 1;
        await backOff(name, error, failures);
      } finally {
        exchange.end();
        exchanges.delete(exchange);
      }
    }
  }

  return {
    async read(start, end) {
      const chunks: Uint8Array[] = [];
      for await (const chunk of download(start, end)) chunks.push(chunk);
      return concat(chunks);
    },
    stream: (start) => download(start, Number.POSITIVE_INFINITY),
    async close() {
      closed = true;
      for (const exchange of exchanges) exchange.end();
    },
  };
}
