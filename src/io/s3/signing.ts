import { AwsV4Signer } from 'aws4fetch';
import { MillraceError } from '../../errors.js';
import type { S3Access } from './options.js';
import type { HttpRequest } from './transfer.js';

const EMPTY_HASH = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

/** Signing keys by day and region. Each belongs to the credentials that it was made from, and goes when they do. */
const derived = new WeakMap<object, Map<string, ArrayBuffer>>();

/** The headers with Signature Version 4 added. It covers the body, so the store refuses one that was damaged. */
export async function signedHeaders(
  url: string,
  { method, headers, body }: HttpRequest,
  { keys, region }: Pick<S3Access, 'keys' | 'region'>,
): Promise<HttpRequest['headers']> {
  if (!keys) return headers;
  if (!crypto.subtle) {
    const message = 'A page can sign requests to S3 only if it is served over HTTPS or from localhost.';
    throw new MillraceError('UNSUPPORTED', message);
  }
  const cache = derived.get(keys) ?? new Map();
  derived.set(keys, cache);
  const hashed = { ...headers, 'x-amz-content-sha256': body ? await sha256(body) : EMPTY_HASH };
  const signer = new AwsV4Signer({ ...keys, url, method, headers: hashed, service: 's3', region, cache });
  return Object.fromEntries((await signer.sign()).headers);
}

async function sha256(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
}
