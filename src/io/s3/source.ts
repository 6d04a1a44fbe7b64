import type { ByteSource } from '../bytes.js';
import { fetchingAhead } from '../fetch-ahead.js';
import { fileChanged } from '../read-failure.js';
import { nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { isRefusal, s3Failure } from './failures.js';
import type { ReplyHead, Transfer } from './transfer.js';

/** Reads one version of an object, and goes on from where it was when a connection breaks. */
export function openObject(bucket: Bucket, { key, size, etag, modified }: S3Object): ByteSource {
  const name = nameOf({ bucket: bucket.name, key });
  const version: Record<string, string> = etag
    ? { 'if-match': etag }
    : { 'if-unmodified-since': new Date(modified).toUTCString() };
  const fail = (reason: string) => s3Failure(bucket.purpose, { bucket: bucket.name, key }, reason);
  const running = new Set<Set<Transfer>>();
  let closed = false;

  /** Not every store heeds a condition or a range. */
  function check({ status, headers }: ReplyHead, start: number, end: number): void {
    const bare = (tag: string) => tag.replace(/^W\/|"/g, '');
    const now = headers.get('etag');
    if (now && etag && bare(now) !== bare(etag)) throw fileChanged(name);
    const range = status === 206 ? headers.get('content-range') : `bytes 0-${size - 1}/${size}`;
    if (range && range !== `bytes ${start}-${end - 1}/${size}`)
      throw fail('the store sent other bytes than were asked for.');
  }

  async function* download(start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let position = start, failures = 0; position < end; ) {
      const before = position;
      const request = bucket.request(key, { headers: { ...version, range: `bytes=${position}-${end - 1}` } });
      const transfers = new Set<Transfer>();
      running.add(transfers);
      try {
        if (closed) throw fail('it is closed.');
        const { head, transfer } = await bucket.connection.open(request, transfers);
        check(head, position, end);
        for (let chunk = await transfer.next(); chunk && !closed; chunk = await transfer.next()) {
          position += chunk.length;
          if (position > end)
            throw fail('it is longer than it was listed. Has it a Content-Encoding, which a page undoes?');
          yield chunk;
        }
        if (position < end) throw new Error('the answer was cut short');
      } catch (error) {
        if (closed) throw fail('it is closed.');
        if (isRefusal(error, 412, 416, 'NoSuchKey')) throw fileChanged(name, error);
        failures = position > before ? 1 : failures + 1;
        await bucket.connection.pause(request, error, failures);
      } finally {
        running.delete(transfers);
        for (const transfer of transfers) transfer.end();
      }
    }
  }

  return fetchingAhead(size, {
    async read(start, wantedEnd, into) {
      const end = Math.max(start, Math.min(wantedEnd, size));
      const bytes = into?.subarray(0, end - start) ?? new Uint8Array(end - start);
      let filled = 0;
      for await (const chunk of download(start, end)) {
        bytes.set(chunk, filled);
        filled += chunk.length;
      }
      return bytes;
    },
    stream: (start) => download(start, size),
    async close() {
      closed = true;
      for (const transfers of running) for (const transfer of transfers) transfer.end();
    },
  });
}
