import { MillraceError } from '../../errors.js';
import type { S3Access } from './options.js';

/** An object, or with a key that is empty or ends with `/`, a directory. */
export interface S3Address {
  readonly bucket: string;
  readonly key: string;
}

/** Amazon's domains other than amazonaws.com, by how the names of their regions start. */
const DOMAINS = { 'cn-': 'amazonaws.com.cn', 'eusc-': 'amazonaws.eu' };

/** A region becomes part of a host's name. */
export const isRegion = (text: string): boolean => /^[a-z\d][\w-]{0,62}$/i.test(text);

export const nameOf = ({ bucket, key }: S3Address): string => `s3://${bucket}/${key}`;

/** The key up to and including its last `/`. */
export const directoryOf = (key: string): string => key.slice(0, key.lastIndexOf('/') + 1);

/** In text the key is taken as it is written, as the AWS CLI takes it. A `URL` has escaped it, and that is undone. */
export function parseAddress(given: string | URL): S3Address {
  const text = given instanceof URL ? given.href.replace(/(%[\da-f]{2})+/gi, unescaped) : given;
  const [, bucket, key = ''] = /^s3:\/\/([a-z\d][\w.-]*)(?:\/(.*))?$/is.exec(text) ?? [];
  if (bucket) return { bucket, key };
  const message = text.includes('@')
    ? 'An s3:// URL cannot hold credentials. Pass { s3: { credentials } } to createContext.'
    : `'${text}' is not of the form s3://bucket/key. A store's host and port go in { s3: { endpoint } }.`;
  throw new MillraceError('INVALID_ARGUMENT', message);
}

function unescaped(escapes: string): string {
  try {
    return decodeURIComponent(escapes);
  } catch {
    return escapes;
  }
}

/** Where a request goes. Every character is escaped as Amazon's signature escapes it, so both sides sign one text. */
export function requestUrl(
  { endpoint, region, pathStyle }: Pick<S3Access, 'endpoint' | 'region' | 'pathStyle'>,
  { bucket, key }: S3Address,
  query: Readonly<Record<string, string | undefined>> = {},
): string {
  // A URL would resolve such a segment, and so name another object.
  if (/(^|\/)\.\.?(\/|$)/.test(key) || /\p{Surrogate}/u.test(key)) {
    const reason = "a key cannot have '.' or '..' between its slashes, or half of a character";
    throw new MillraceError('INVALID_ARGUMENT', `Cannot use '${nameOf({ bucket, key })}': ${reason}.`);
  }
  const domain = Object.entries(DOMAINS).find(([start]) => region.startsWith(start))?.[1] ?? 'amazonaws.com';
  const { protocol, host, hostname, pathname } = new URL(endpoint ?? `https://s3.${region}.${domain}`);
  // A certificate for *.host does not cover a bucket with a dot in its name.
  const label = protocol === 'https:' ? /^[a-z\d-]{1,63}$/ : /^[a-z\d.-]{1,63}$/;
  const inHost = !(pathStyle ?? endpoint !== undefined) && label.test(bucket) && !/^[\d.]+$|^\[/.test(hostname);
  const base = pathname.replace(/\/+$/, '');
  const root = inHost ? `${protocol}//${bucket}.${host}${base}` : `${protocol}//${host}${base}/${bucket}`;
  const path = key !== '' || inHost ? `/${key.split('/').map(escaped).join('/')}` : '';
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${escaped(value)}`,
  );
  return `${root}${path}${pairs.length > 0 ? '?' : ''}${pairs.join('&')}`;
}

function escaped(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
}
