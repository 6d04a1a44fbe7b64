import { MillraceError } from '../../errors.js';
import { reasonOf } from '../../storage/store-failure.js';
import { nameOf, type S3Address } from './address.js';
import type { S3Access } from './options.js';

/** What a request is for, which decides how its failure is told. */
export type Purpose = 'read' | 'save';

/** What a store said instead of doing as it was asked. */
export interface Objection {
  readonly status: number;
  /** Such as `NoSuchBucket`. The answer to a HEAD has none. */
  readonly code: string | undefined;
  readonly message: string | undefined;
  /** Where it says that the bucket is. */
  readonly region: string | undefined;
}

const EXPIRED = ['ExpiredToken', 'TokenRefreshRequired'];

/** Whether other credentials might fare better. Some stores call an expired key an unknown one. */
export function blamesCredentials({ status, code }: Objection): boolean {
  return code ? [...EXPIRED, 'InvalidToken', 'InvalidAccessKeyId'].includes(code) : status === 400 || status === 403;
}

export function s3Failure(purpose: Purpose, at: S3Address, reason: string, details: object = {}): MillraceError {
  const name = nameOf(at);
  return purpose === 'read'
    ? new MillraceError('READ_FAILED', `Cannot read '${name}': ${reason}`, { file: name, ...details })
    : new MillraceError('WRITE_FAILED', `Cannot save to '${name}': ${reason}`, { target: name, ...details });
}

/** The error has the answer's `status`, and the store's own code as `s3Code`. */
export function refusal(purpose: Purpose, at: S3Address, objection: Objection, access: S3Access): MillraceError {
  const { status, code } = objection;
  const reason = `${explain(purpose, at, objection, access)} (${code ?? `HTTP ${status}`})`;
  const failure = s3Failure(purpose, at, reason, { status, s3Code: code });
  return purpose === 'read' && status === 404 ? Object.assign(failure, { code: 'NO_INPUT' }) : failure;
}

/** Whether `error` is a store's refusal with one of these statuses or codes. */
export function isRefusal(error: unknown, ...kinds: readonly (number | string)[]): boolean {
  const { status, s3Code } = Object(error) as { status: number; s3Code: string };
  return error instanceof MillraceError && (kinds.includes(status) || kinds.includes(s3Code));
}

/** For `catch`: gives undefined for those refusals, and throws any other error again. */
export function unless(...kinds: readonly (number | string)[]): (error: unknown) => undefined {
  return (error) => {
    if (!isRefusal(error, ...kinds)) throw error;
  };
}

/** For a request that was tried `tries` times, and never got a lasting answer. */
export function unreachable(purpose: Purpose, at: S3Address, cause: unknown, tries: number): MillraceError {
  const reason = reasonOf((cause as Error).cause ?? cause).replace(/\.$/, '');
  // A browser does not tell a script why a request failed.
  const hint =
    cause instanceof TypeError && 'origin' in globalThis
      ? ` The bucket's CORS rules must allow ${globalThis.origin}, with every header. A missing bucket or a wrong ` +
        'region looks the same to a page.'
      : '';
  return s3Failure(purpose, at, `${reason} (tried ${tries} times).${hint}`, { cause });
}

function explain(purpose: Purpose, { bucket }: S3Address, objection: Objection, access: S3Access): string {
  const { status, code = '', region } = objection;
  const { from, keys, endpoint } = access;
  const store = endpoint ?? 'Amazon S3';
  if (region && region !== access.region) {
    return `the bucket is in the region ${region}, not ${access.region}. Pass { s3: { region: '${region}' } }.`;
  }
  if (EXPIRED.includes(code)) {
    return `the credentials from ${from} have expired. For a long job, make s3.credentials a function that gives fresh ones.`;
  }
  switch (code) {
    case 'InvalidAccessKeyId':
      return `${store} does not know the access key id from ${from}. Check it and the endpoint. A temporary key needs its session token.`;
    case 'SignatureDoesNotMatch':
      return `the secret access key from ${from} is not the one that belongs to its key id.`;
    case 'InvalidToken':
      return `the session token from ${from} is not valid.`;
    case 'RequestTimeTooSkewed':
      return `this machine's clock, which says ${new Date().toISOString()}, is too far from the store's. Set it right.`;
    case 'NoSuchBucket':
      return `${store} has no bucket named '${bucket}'.`;
    case 'NoSuchUpload':
      return 'its upload was aborted, by a lifecycle rule or by another save that took this one for dead. Save again.';
    case 'InvalidObjectState':
      return 'it is archived. Restore it first.';
  }
  if (status === 0 || (status >= 300 && status < 400)) {
    return `${store} sent the request elsewhere. Check s3.region and s3.endpoint.`;
  }
  const said = storeSaid(objection, access);
  if (status === 501) return `${store} lacks a feature of S3. Saving needs conditional writes.${said}`;
  if (status !== 403) return `${store} refused the request.${said}`;
  if (!keys) return `the bucket does not let anonymous users ${purpose}. Pass credentials in the s3 option.`;
  const rights = `s3:ListBucket, s3:GetObject${purpose === 'save' ? ', s3:PutObject, s3:DeleteObject' : ''}`;
  return `access is denied to the credentials from ${from}. They need ${rights}.${said}`;
}

/** A store may repeat what it was sent. */
export function storeSaid({ message }: Objection, { keys }: S3Access): string {
  if (!message) return '';
  const secrets = Object.values(keys ?? {}).filter(Boolean);
  return ` It said: ${secrets.reduce((text, secret) => text.replaceAll(secret, '…'), message).slice(0, 500)}`;
}
