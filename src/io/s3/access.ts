import { MillraceError } from '../../errors.js';
import { reasonOf } from '../../storage/store-failure.js';
import { isRegion } from './address.js';
import type { AskAccess, S3Access, S3Credentials, S3Defaults, S3Options } from './options.js';

/** The AWS SDK's providers keep giving the same credentials until this long before they expire. */
const REFRESH_MARGIN_MS = 5 * 60_000;
/** The least time between two calls of the user's function that no refusal forces. */
const LEAST_KEEP_MS = 1000;

interface Held {
  readonly access: Omit<S3Access, 'keepFor'>;
  readonly expires: number;
  readonly refreshAt: number;
}

/** On the driver: one context's settings and credentials, which are renewed before they expire or once refused. */
export function accessFrom(options: S3Options, readDefaults: (() => Promise<S3Defaults>) | undefined): AskAccess {
  let held: Held | undefined;
  let renewing: Promise<Held> | undefined;

  async function renew(): Promise<Held> {
    try {
      const defaults = await readDefaults?.();
      const place = held?.access ?? placeFrom(options, defaults);
      const { keys, from, expires } = await credentialsFrom(options, defaults);
      const same = JSON.stringify(keys) === JSON.stringify(held?.access.keys);
      const generation = (held?.access.generation ?? 0) + (same ? 0 : 1);
      const renewable = typeof options.credentials === 'function';
      const access = { ...place, keys, from, generation };
      return { access, expires, refreshAt: renewable ? refreshTime(expires) : Infinity };
    } catch (error) {
      // What is held may still outlast the provider's trouble.
      if (held && Date.now() < held.expires && held.expires < Infinity) {
        return { ...held, refreshAt: refreshTime(held.expires) };
      }
      throw error;
    }
  }

  return async (refused) => {
    if (!held || Date.now() >= held.refreshAt || refused === held.access.generation) {
      renewing ??= renew().finally(() => {
        renewing = undefined;
      });
      held = await renewing;
    }
    return { ...held.access, keepFor: held.refreshAt - Date.now() };
  };
}

function refreshTime(expires: number): number {
  const left = expires - Date.now();
  return Date.now() + Math.max(LEAST_KEEP_MS, left - Math.min(REFRESH_MARGIN_MS, left / 2));
}

function placeFrom(options: S3Options, defaults: S3Defaults | undefined) {
  const endpoint = options.endpoint ?? defaults?.endpoint();
  const region = options.region ?? defaults?.region() ?? 'us-east-1';
  // Neither is quoted, as a secret may have been put there by mistake.
  if (endpoint !== undefined && !/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i.test(endpoint)) throw badEndpoint();
  if (endpoint !== undefined && !URL.canParse(endpoint)) throw badEndpoint();
  if (!isRegion(region)) throw invalid("The S3 region must be a name such as 'eu-west-1'.");
  const pathStyle = options.pathStyle ?? defaults?.pathStyle();
  return { endpoint, region, regionGiven: options.region !== undefined, pathStyle };
}

async function credentialsFrom({ credentials }: S3Options, defaults: S3Defaults | undefined) {
  if (credentials === 'anonymous') return { keys: undefined, from: 'the s3 option', expires: Infinity };
  if (typeof credentials === 'function') return checked(await call(credentials), 'the credentials function');
  if (credentials !== undefined) return checked(credentials, 'the s3 option');
  const found = defaults?.credentials();
  if (found) return checked(found.keys, found.from);
  const usual = defaults ? ', or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY' : '';
  const role = defaults ? " For a machine's or container's role, give it the AWS SDK's fromNodeProviderChain()." : '';
  throw invalid(
    `There are no credentials for S3. Pass { s3: { credentials } } to createContext${usual}.${role} ` +
      "For a public bucket, use credentials: 'anonymous'.",
  );
}

async function call(provider: () => S3Credentials | Promise<S3Credentials>): Promise<S3Credentials> {
  try {
    return await provider();
  } catch (cause) {
    const message = `The credentials function of the s3 option threw: ${reasonOf(cause)}`;
    throw new MillraceError('CALLBACK_FAILED', message, { cause });
  }
}

/** Checked here, since whatever refuses a header's value also quotes it. */
function checked(given: S3Credentials, from: string) {
  const { accessKeyId, secretAccessKey, sessionToken, expiration } = Object(given) as S3Credentials;
  const text = (name: string, value: unknown): string => {
    // A value that was read from a file often ends with its line.
    if (typeof value === 'string' && /^[ -~]+$/.test(value.trim())) return value.trim();
    throw invalid(
      `The S3 credentials from ${from} have no usable ${name}. They must be { accessKeyId, secretAccessKey }, ` +
        "each one line of ASCII text, with a sessionToken if they are temporary; or 'anonymous'.",
    );
  };
  const keys = {
    accessKeyId: text('accessKeyId', accessKeyId),
    secretAccessKey: text('secretAccessKey', secretAccessKey),
    sessionToken: sessionToken ? text('sessionToken', sessionToken) : undefined,
  };
  const expires = expiration ? new Date(expiration).getTime() : Infinity;
  if (Number.isNaN(expires)) throw invalid(`The expiration of the S3 credentials from ${from} must be a Date.`);
  return { keys, from, expires };
}

function badEndpoint(): MillraceError {
  return invalid(
    "The S3 endpoint must be a URL such as 'https://s3.example.com' or 'http://127.0.0.1:9000', with no password or query.",
  );
}

function invalid(message: string): MillraceError {
  return new MillraceError('INVALID_ARGUMENT', message);
}
