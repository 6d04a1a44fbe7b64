// A Parquet file is planned from its end. Asking for that also tells the object's size and version, which spares a listing.

import type { ByteSource } from '../bytes.js';
import type { Bucket } from './bucket.js';
import { bodyOf } from './connection.js';
import { isRefusal } from './failures.js';
import type { S3Location } from './location.js';
import type { Transfer } from './transfer.js';

/** Most footers fit in this. */
const TAIL_BYTES = 256 * 1024;
/** The files of a longer list are looked up as any others, since many of them may never be opened. */
const MAX_HELD = 8;

/** On the driver: the last bytes of the objects that were found by them, until each is first opened. */
export class Tails {
  private readonly held = new WeakMap<S3Location, Uint8Array>();
  private count = 0;

  /** It tries once. Undefined says only that the object must be looked up in the usual way, which tells what is wrong. */
  async find(bucket: Bucket, key: string): Promise<S3Location | 'absent' | undefined> {
    if (!/\.parquet$/i.test(key) || this.count >= MAX_HELD) return undefined;
    this.count++;
    const transfers = new Set<Transfer>();
    let location: S3Location | undefined;
    try {
      const request = bucket.request(key, { headers: { range: `bytes=-${TAIL_BYTES}` } });
      const { head, transfer } = await bucket.connection.open(request, transfers);
      // A store may ignore the range, and CORS rules may hide these headers.
      const [start, last, size] = head.headers.get('content-range')?.match(/\d+/g)?.map(Number) ?? [];
      const etag = head.headers.get('etag');
      if (head.status !== 206 || last !== size - 1 || !etag || head.headers.get('content-encoding')) return undefined;
      const bytes = await bodyOf(transfer);
      if (bytes.length !== size - start) return undefined;
      const modified = Date.parse(head.headers.get('last-modified') ?? '');
      location = { kind: 's3', bucket: bucket.name, key, size, etag, modified };
      this.held.set(location, bytes);
      return location;
    } catch (error) {
      return isRefusal(error, 'NoSuchKey') ? 'absent' : undefined;
    } finally {
      if (!location) this.count--;
      for (const transfer of transfers) transfer.end();
    }
  }

  /** The same source, which asks for nothing that the object's tail has. */
  serving(location: S3Location, source: ByteSource): ByteSource {
    const tail = this.held.get(location);
    if (!tail) return source;
    this.held.delete(location);
    this.count--;
    const from = location.size - tail.length;
    return {
      ...source,
      read: async (start, end, into) =>
        start >= from ? tail.slice(start - from, end - from) : source.read(start, end, into),
    };
  }
}
