// Amazon's Signature Version 4. The libraries for it build a `Headers`, which makes Node load all of `fetch` in each thread.

import { MillraceError } from '../../errors.js';
import type { S3Access } from './options.js';
import type { HttpRequest } from './transfer.js';

const ALGORITHM = 'AWS4-HMAC-SHA256';
const EMPTY_HASH = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

/** Signing keys by their scope. Each belongs to the credentials that it was made from, and goes when they do. */
const derived = new WeakMap<object, Map<string, Promise<CryptoKey>>>();

/**
 * The headers with a signature added. It covers the body, so the store refuses one that was damaged. `url` must be
 * escaped as `requestUrl` does it, and the names of headers must be in lower case.
 */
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
  const payload = body ? hex(await crypto.subtle.digest('SHA-256', body)) : EMPTY_HASH;
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const sent: Record<string, string> = { ...headers, 'x-amz-content-sha256': payload, 'x-amz-date': time };
  if (keys.sessionToken) sent['x-amz-security-token'] = keys.sessionToken;

  const { host, pathname, search } = new URL(url);
  const nameIn = (pair: string) => pair.slice(0, pair.indexOf('='));
  const query = search
    .slice(1)
    .split('&')
    .sort((a, b) => (nameIn(a) < nameIn(b) ? -1 : 1));
  // Proxies may change a range.
  const { range: _range, ...covered }: Record<string, string> = { ...sent, host };
  const names = Object.keys(covered).sort();
  const lines = names.map((name) => `${name}:${covered[name].trim().replace(/ +/g, ' ')}\n`);
  const canonical = [method, pathname, query.join('&'), lines.join(''), names.join(';'), payload].join('\n');

  const scope = `${time.slice(0, 8)}/${region}/s3/aws4_request`;
  const known = derived.get(keys) ?? new Map<string, Promise<CryptoKey>>();
  const key = known.get(scope) ?? signingKey(keys.secretAccessKey, scope);
  derived.set(keys, known.set(scope, key));
  const text = [ALGORITHM, time, scope, hex(await crypto.subtle.digest('SHA-256', utf8(canonical)))].join('\n');
  const signature = hex(await crypto.subtle.sign('HMAC', await key, utf8(text)));
  const authorization = `${ALGORITHM} Credential=${keys.accessKeyId}/${scope}, SignedHeaders=${names.join(';')}, Signature=${signature}`;
  return { ...sent, authorization };
}

async function signingKey(secret: string, scope: string): Promise<CryptoKey> {
  const keyOf = (bytes: BufferSource) =>
    crypto.subtle.importKey('raw', bytes, { name: 'HMAC', hash: 'SHA-256' }, false, ['sign']);
  let key = await keyOf(utf8(`AWS4${secret}`));
  for (const part of scope.split('/')) key = await keyOf(await crypto.subtle.sign('HMAC', key, utf8(part)));
  return key;
}

function utf8(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text);
}

function hex(bytes: ArrayBuffer): string {
  return Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('');
}
