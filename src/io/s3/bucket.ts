import { parallelBy } from '../in-parallel.js';
import type { Answer, S3Connection, S3Request } from './connection.js';
import { type Purpose, s3Failure, unless } from './failures.js';
import { elements, field } from './xml.js';

/** For a request about each of many objects. */
export const inParallel = parallelBy(32);

export interface S3Object {
  readonly key: string;
  readonly size: number;
  /** Names its content. Undefined only in a page from which the bucket's CORS rules hide it. */
  readonly etag: string | undefined;
  /** By the store's clock, in milliseconds. */
  readonly modified: number;
}

/** When a write may happen: if there is no such object, or if it is still this version. */
export type Condition = 'absent' | Pick<S3Object, 'etag'>;

/** A plain client for one bucket. Every call is retried while its failure may pass. */
export class Bucket {
  constructor(
    readonly connection: S3Connection,
    readonly name: string,
    readonly purpose: Purpose,
  ) {}

  request(key: string, rest: Partial<S3Request> = {}): S3Request {
    return { bucket: this.name, purpose: this.purpose, key, ...rest };
  }

  call(key: string, rest?: Partial<S3Request>): Promise<Answer> {
    return this.connection.call(this.request(key, rest));
  }

  /** All of a small object, or undefined if there is none. */
  async get(key: string): Promise<Uint8Array | undefined> {
    return (await this.call(key).catch(unless('NoSuchKey')))?.bytes;
  }

  /**
   * False if the condition did not hold. That is also the answer when a first try took effect and its reply was lost,
   * so a caller who must know reads the object.
   */
  async put(key: string, body: Uint8Array<ArrayBuffer>, condition?: Condition): Promise<boolean> {
    const putting = this.call(key, { method: 'PUT', body, headers: conditionHeaders(condition) });
    return (await putting.catch(unless(412, 'NoSuchKey'))) !== undefined;
  }

  async delete(key: string): Promise<void> {
    await this.call(key, { method: 'DELETE' }).catch(unless('NoSuchKey'));
  }

  /** Every object whose key starts with `prefix`. With a `delimiter`, only those that have none after the prefix. */
  async list(prefix: string, options?: { delimiter: string }): Promise<S3Object[]> {
    const pages: S3Object[][] = [];
    for await (const page of this.pages(prefix, options)) pages.push(page);
    return pages.flat();
  }

  /** As `list`, a request at a time. */
  async *pages(
    prefix: string,
    options: { delimiter?: string; 'max-keys'?: string } = {},
  ): AsyncGenerator<S3Object[], undefined> {
    for (let token: string | undefined; ; ) {
      const query = { 'list-type': '2', 'encoding-type': 'url', prefix, 'continuation-token': token, ...options };
      const { xml } = await this.call(prefix, { ofBucket: true, query, answer: 'ListBucketResult' });
      const keyIn = keyReader(xml);
      yield elements(xml, 'Contents').map((entry) => ({
        key: keyIn(entry, 'Key'),
        size: Number(field(entry, 'Size')),
        etag: field(entry, 'ETag'),
        modified: Date.parse(field(entry, 'LastModified') ?? ''),
      }));
      if (field(xml, 'IsTruncated') !== 'true') return;
      const next = field(xml, 'NextContinuationToken');
      if (!next || next === token) {
        throw s3Failure(this.purpose, this.request(prefix), 'the store does not say where its listing goes on.');
      }
      token = next;
    }
  }

  /** The first object under a prefix. */
  async first(prefix: string): Promise<S3Object | undefined> {
    for await (const [object] of this.pages(prefix, { 'max-keys': '1' })) if (object) return object;
    return undefined;
  }

  /** By a listing, which a page can read whatever headers are hidden from it. */
  async find(key: string): Promise<S3Object | undefined> {
    const object = await this.first(key);
    return object?.key === key ? object : undefined;
  }

  /** As `find`, for one who may get objects but not list them. A HEAD would not say why it was refused. */
  async probe(key: string): Promise<S3Object | undefined> {
    const ranged = await this.call(key, { headers: { range: 'bytes=0-0' } }).catch(unless(416, 'NoSuchKey'));
    const size = /\/(\d+)$/.exec(ranged?.headers.get('content-range') ?? '')?.[1];
    // An empty object has no range, and another origin may hide the header.
    const found = size === undefined ? await this.call(key, { method: 'HEAD' }).catch(unless(404)) : ranged;
    if (!found) return undefined;
    const { headers } = found;
    const modified = Date.parse(headers.get('last-modified') ?? '');
    return {
      key,
      size: Number(size ?? headers.get('content-length')),
      etag: headers.get('etag') ?? undefined,
      modified,
    };
  }
}

export function conditionHeaders(condition: Condition | undefined): Record<string, string> {
  if (condition === 'absent') return { 'if-none-match': '*' };
  return condition?.etag ? { 'if-match': condition.etag } : {};
}

/** Reads keys from a listing. XML cannot hold every key, so Amazon escapes them, with `+` for a space. Some stores do not. */
export function keyReader(listing: string): (entry: string, name: string) => string {
  const escaped = field(listing, 'EncodingType') === 'url';
  return (entry, name) => {
    const key = field(entry, name) ?? '';
    return escaped ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
  };
}
