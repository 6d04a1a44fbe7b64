import { MillraceError } from '../../errors.js';
import type { FileRef } from '../bytes.js';
import type { HttpOptions } from '../files.js';
import { Exchange, type HttpTarget } from './request.js';
import { backOff } from './retries.js';
import { withoutSecrets } from './secrets.js';
import type { HttpLocation } from './source.js';
import { contentRange, differs, isPartial, plainLength, versionOf } from './version.js';

const DATA_FILE = /\.(?:[ct]sv|txt|log|dat|(?:nd|geo)?jsonl?|gz|zst|parquet|avro|xlsx|arrows?|feather)$/i;
const WEB_PAGE = /^\s*(?:<!--.*?-->\s*)*<(?:!doctype html|html|head|meta|script)\b/is;
/** HTTP's times are whole seconds. */
const TICK_MS = 1000;
/** How long a server may take to make an export, whose time it notes at the start. */
const MAKING_MS = 60_000;

/** Learns a URL's size and whether it serves ranges. It asks for one byte, since signed URLs refuse HEAD. */
export async function probeHttp(url: URL, options: HttpOptions): Promise<FileRef> {
  const target = targetOf(url, options);
  const response = await headersOf(target, '0-0');
  let version = versionOf(response);
  const ranged = isPartial(response) || response.status === 416;
  // Ranges of an encoded body are ranges of compressed bytes, which fetch would try to decode.
  let size = ranged ? undefined : plainLength(response);
  if (ranged && !version.encoding) size = contentRange(response).size ?? (await hiddenSize(target));
  let seekable = ranged && size !== undefined;
  if (size !== 0 && DATA_FILE.test(url.pathname) && /html/.test(response.headers.get('content-type') ?? '')) {
    await refuseWebPage(target, seekable);
  }

  // Content that is made for each request is always new. It can only be read in one piece, and its time says nothing.
  const age = (Date.parse(response.headers.get('date') ?? '') || Date.now()) - Date.parse(version.modified ?? '');
  if (seekable && !version.etag && Math.abs(age) <= TICK_MS) {
    await new Promise((resolve) => setTimeout(resolve, TICK_MS));
    seekable = !differs(version, versionOf(await headersOf(target, '0-0')));
  }
  if (!seekable && Math.abs(age) <= MAKING_MS) version = { ...version, modified: undefined };

  const location: HttpLocation = { kind: 'http', target, version, stubbed: response.url === '' };
  // Programs tell files apart by this, so it hides only what is surely secret.
  const key = target.url.replace(/([?&][^=&]*(?:sig|token|key|secret|credential|auth|password)[^=&]*=)[^&]*/gi, '$1…');
  return Object.assign({ name: target.name, size, seekable, location }, { key });
}

/** Other origins often hide Content-Range. They show Content-Length, but may hide that it is of a compressed body. */
async function hiddenSize(target: HttpTarget): Promise<number | undefined> {
  try {
    // With a range, a browser asks for the body as it is.
    const { headers } = await ask(target, '0-', 'HEAD');
    const size = Number(headers.get('content-length') ?? Number.NaN);
    if (!(size >= 0)) return undefined;
    const { status, body } = await ask(target, `${Math.max(0, size - 1)}-${size}`, 'GET', 2);
    return (size === 0 ? status === 416 : status === 206 && body.length === 1) ? size : undefined;
  } catch {
    return undefined;
  }
}

/** The type alone proves nothing: many servers send all text as HTML. */
async function refuseWebPage(target: HttpTarget, seekable: boolean): Promise<void> {
  const { body } = await retried(target, () => ask(target, seekable ? '0-1023' : undefined, 'GET', 1024));
  if (!WEB_PAGE.test(new TextDecoder().decode(body))) return;
  const reason = 'the server sent a web page. Many do so for a mistyped path, or to ask for a login';
  throw new MillraceError('NO_INPUT', `Cannot read '${target.name}': ${reason}.`, { file: target.name });
}

function headersOf(target: HttpTarget, range: string): Promise<Response> {
  return retried(target, async (failures) => {
    try {
      return (await ask(target, range)).response;
    } catch (error) {
      // Chromium fails a range request that is answered with a compressed body, as object stores answer some.
      const plain = failures === 1 && error instanceof TypeError && (await ask(target).catch(() => false as const));
      if (plain && (plain.response.type === 'cors' || versionOf(plain.response).encoding)) return plain.response;
      throw error;
    }
  });
}

async function retried<T>({ name }: HttpTarget, attempt: (failures: number) => Promise<T>): Promise<T> {
  for (let failures = 0; ; ) {
    try {
      return await attempt(failures);
    } catch (error) {
      await backOff(name, error, ++failures);
    }
  }
}

/** One request, and at most `bytes` of its body. */
async function ask(target: HttpTarget, range?: string, method?: string, bytes = 0) {
  const exchange = new Exchange();
  try {
    const response = await exchange.send(target, range, method);
    return { response, status: response.status, headers: response.headers, body: await exchange.bytes(bytes) };
  } finally {
    exchange.end();
  }
}

function targetOf(given: URL, options: HttpOptions): HttpTarget {
  let headers: Headers;
  try {
    headers = new Headers(options.headers);
  } catch {
    // The cause is left out because it quotes the value, which may be a secret.
    throw new MillraceError('INVALID_ARGUMENT', '`headers` must be an object of valid HTTP header names and values.');
  }
  const url = new URL(given);
  // fetch refuses a URL with credentials in it.
  if ((url.username || url.password) && !headers.has('authorization')) {
    const bytes = `${url.username}:${url.password}`.replace(/%([\da-f]{2})/gi, (_, hex) =>
      String.fromCharCode(Number.parseInt(hex, 16)),
    );
    headers.set('authorization', `Basic ${btoa(bytes)}`);
  }
  url.username = url.password = url.hash = '';
  return { name: withoutSecrets(url.href), url: url.href, headers: Object.fromEntries(headers) };
}
