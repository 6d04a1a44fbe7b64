import type { ByteSource, FileRef } from '../bytes.js';
import { concat } from '../concat.js';
import { fileChanged, readFailure } from '../read-failure.js';
import { backOff, contentRange, Exchange, type HttpTarget, type Version, versionOf } from './request.js';

export interface HttpLocation {
  readonly kind: 'http';
  readonly target: HttpTarget;
  readonly version: Version;
}

export function openHttp(file: FileRef, { target, version }: HttpLocation): ByteSource {
  const { name, size, seekable } = file;
  const exchanges = new Set<Exchange>();
  let closed = false;

  /** Where in the file the body of `response` starts. */
  function bodyStart(response: Response, asked: number): number {
    const range = contentRange(response);
    const resized = size !== undefined && range.size !== undefined && range.size !== size;
    if (response.status === 416 || resized || differs(version, versionOf(response))) throw fileChanged(name);
    if (response.status !== 206) return 0;
    if ((range.start ?? asked) > asked) throw readFailure(name, 'the server sent a range that was not asked for');
    return range.start ?? asked;
  }

  /** Goes on from where it was after a broken connection, or a range that the server cut short. */
  async function* download(start: number, wantedEnd: number): AsyncGenerator<Uint8Array> {
    const end = Math.min(wantedEnd, size ?? Number.POSITIVE_INFINITY);
    let position = start;
    let failures = 0;
    while (position < end) {
      if (closed) throw readFailure(name, 'it is closed');
      const before = position;
      const exchange = new Exchange();
      exchanges.add(exchange);
      try {
        const response = await exchange.send(target, seekable ? `${position}-${end - 1}` : undefined);
        let offset = bodyStart(response, position);
        for (let chunk = await exchange.next(); chunk; chunk = await exchange.next()) {
          const wanted = chunk.subarray(position - offset, end - offset);
          offset += chunk.length;
          if (size !== undefined && offset > size) throw fileChanged(name);
          position += wanted.length;
          if (wanted.length > 0) yield wanted;
          // A body that ends here anyway is read to its end, which keeps the connection and shows if it has grown.
          if (position === end && response.status !== 206 && end !== size) return;
          if (offset > end) return;
        }
        if (size === undefined) return;
        if (position < end && response.status !== 206) throw fileChanged(name);
        if (position === before) throw new Error('the server sent an empty range');
      } catch (error) {
        exchange.end();
        // Content that is made for each request cannot be pieced together from two of them.
        const resumable = position === start || seekable || version.etag || version.modified;
        if (closed || !resumable) throw readFailure(name, error);
        failures = position > before ? 1 : failures + 1;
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

function differs(listed: Version, now: Version): boolean {
  // Servers give each encoding of one file a tag of its own.
  if (listed.etag && now.etag && listed.encoding === now.encoding) return listed.etag !== now.etag;
  return listed.modified !== undefined && now.modified !== undefined && listed.modified !== now.modified;
}
