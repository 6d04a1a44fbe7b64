import { MillraceError } from '../../errors.js';
import { nameOf } from './address.js';
import { type Bucket, type Condition, conditionHeaders, keyReader } from './bucket.js';
import { s3Failure, unless } from './failures.js';
import { elements, escapeXml, field } from './xml.js';

/** An upload that is open. Nothing is at its key until it is completed. */
export interface Upload {
  readonly key: string;
  readonly id: string;
}

/** One that has all its parts. */
export interface FilledUpload extends Upload {
  readonly etags: readonly string[];
}

/** Amazon's limits: the least size of every part but the last, and the most parts. */
const LEAST_PART = 5 * 2 ** 20;
const MAX_PARTS = 10_000;

/** Parts take memory, so they grow only once a file is past 20 GB, and would otherwise run out of them. */
export function partSize(index: number): number {
  return LEAST_PART * 2 ** Math.max(0, Math.floor((index - 2500) / 1500));
}

/** Writes one object in parts. It holds two: one that is on its way, and one that is filling. */
export class Uploader {
  private starting: Promise<Upload> | undefined;
  private sending: Promise<unknown> = Promise.resolve();
  private readonly etags: string[] = [];
  private parts = 0;
  private buffer: Uint8Array<ArrayBuffer> = new Uint8Array(0);
  private spare = this.buffer;
  private filled = 0;

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly headers: Readonly<Record<string, string>> = {},
  ) {}

  /** Opens the upload, if that has not been done. */
  start(): Promise<Upload> {
    const { bucket, key, headers } = this;
    this.starting ??= bucket
      .call(key, { method: 'POST', query: { uploads: '' }, headers, answer: 'InitiateMultipartUploadResult' })
      .then(({ xml }) => ({ key, id: field(xml, 'UploadId') ?? '' }));
    return this.starting;
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; ) {
      if (this.filled === partSize(this.parts)) await this.sendPart();
      const taken = bytes.subarray(at, at + partSize(this.parts) - this.filled);
      this.makeRoom(this.filled + taken.length);
      this.buffer.set(taken, this.filled);
      this.filled += taken.length;
      at += taken.length;
    }
  }

  /** Sends the last part, and leaves the upload open. */
  async fill(): Promise<FilledUpload> {
    await this.sendPart();
    await this.sending;
    this.buffer = this.spare = new Uint8Array(0);
    return { ...(await this.start()), etags: this.etags };
  }

  /** Makes the object appear now, in one request if it is small. Nobody else may write to its key. */
  async finish(): Promise<void> {
    if (this.starting) await completeUpload(this.bucket, await this.fill()).catch(unless('NoSuchUpload'));
    else await this.bucket.put(this.key, this.buffer.subarray(0, this.filled));
  }

  /** Never fails. */
  async abort(): Promise<void> {
    // A part that arrives after the abort could stay, and be paid for.
    await this.sending.catch(() => {});
    await this.starting?.then((upload) => abortUpload(this.bucket, upload)).catch(() => {});
  }

  private makeRoom(length: number): void {
    if (length <= this.buffer.length) return;
    const larger = new Uint8Array(Math.min(partSize(this.parts), Math.max(length, this.buffer.length * 4)));
    larger.set(this.buffer.subarray(0, this.filled));
    this.buffer = larger;
  }

  private async sendPart(): Promise<void> {
    await this.sending;
    if (this.parts === MAX_PARTS) {
      const name = nameOf(this.bucket.request(this.key));
      throw new MillraceError('LIMIT_EXCEEDED', `'${name}' would be over 250 GB. Save it in more partitions.`);
    }
    this.sending = this.send(++this.parts, this.buffer.subarray(0, this.filled));
    // The next part, or the end, hears of a failure.
    this.sending.catch(() => {});
    [this.buffer, this.spare, this.filled] = [this.spare, this.buffer, 0];
  }

  private async send(number: number, body: Uint8Array<ArrayBuffer>): Promise<void> {
    const { bucket, key } = this;
    const query = { partNumber: String(number), uploadId: (await this.start()).id };
    const etag = (await bucket.call(key, { method: 'PUT', query, body })).headers.get('etag');
    if (!etag) throw s3Failure('save', bucket.request(key), "the bucket's CORS rules must expose the header ETag.");
    this.etags.push(etag);
  }
}

/** If a first try took effect and its reply was lost, the store may refuse the next as `NoSuchUpload`. */
export async function completeUpload(
  bucket: Bucket,
  { key, id, etags }: FilledUpload,
  condition?: Condition,
): Promise<void> {
  const parts = etags.map(
    (etag, at) => `<Part><PartNumber>${at + 1}</PartNumber><ETag>${escapeXml(etag)}</ETag></Part>`,
  );
  await bucket.call(key, {
    method: 'POST',
    query: { uploadId: id },
    headers: { 'content-type': 'application/xml', ...conditionHeaders(condition) },
    body: new TextEncoder().encode(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`),
    answer: 'CompleteMultipartUploadResult',
  });
}

export async function abortUpload(bucket: Bucket, { key, id }: Upload): Promise<void> {
  await bucket.call(key, { method: 'DELETE', query: { uploadId: id } }).catch(unless('NoSuchUpload'));
}

export async function openUploads(bucket: Bucket, prefix: string): Promise<Upload[]> {
  const pages: Upload[][] = [];
  for (let after = {}; ; ) {
    const query = { uploads: '', 'encoding-type': 'url', prefix, ...after };
    const { xml } = await bucket.call(prefix, { ofBucket: true, query, answer: 'ListMultipartUploadsResult' });
    const keyIn = keyReader(xml);
    pages.push(
      elements(xml, 'Upload').map((entry) => ({ key: keyIn(entry, 'Key'), id: field(entry, 'UploadId') ?? '' })),
    );
    const next = { 'key-marker': keyIn(xml, 'NextKeyMarker'), 'upload-id-marker': field(xml, 'NextUploadIdMarker') };
    if (field(xml, 'IsTruncated') !== 'true' || JSON.stringify(next) === JSON.stringify(after)) return pages.flat();
    after = next;
  }
}
