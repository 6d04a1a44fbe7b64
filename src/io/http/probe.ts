import { MillraceError } from '../../errors.js';
import type { FileRef } from '../bytes.js';
import type { HttpOptions } from '../files.js';
import { backOff, contentRange, Exchange, type HttpTarget, versionOf } from './request.js';
import type { HttpLocation } from './source.js';

/** Learns a URL's size and whether it serves ranges. It asks for one byte, since signed URLs refuse HEAD. */
export async function probeHttp(url: URL, options: HttpOptions): Promise<FileRef> {
  const target = targetOf(url, options);
  const response = await headersOf(target, '0-0');
  const version = versionOf(response);
  let size: number | undefined;
  let seekable = false;
  // Ranges of an encoded body are ranges of compressed bytes, which fetch would try to decode.
  if (!version.encoding && (response.status === 206 || response.status === 416)) {
    size = contentRange(response).size;
    // Other origins often hide Content-Range, but Content-Length is always shown.
    size ??= await headersOf(target, undefined, 'HEAD').then(plainLength, () => undefined);
    seekable = size !== undefined;
  } else if (response.type !== 'cors') {
    size = plainLength(response);
  }
  const location: HttpLocation = { kind: 'http', target, version };
  return { name: target.name, size, seekable, location };
}

async function headersOf(target: HttpTarget, range: string | undefined, method?: string): Promise<Response> {
  for (let failures = 1; ; failures++) {
    const exchange = new Exchange();
    try {
      return await exchange.send(target, range, method).finally(() => exchange.end());
    } catch (error) {
      // Chromium fails a range request that is answered with a compressed body, as object stores answer some.
      if (range && failures === 2 && error instanceof TypeError) {
        const plain = new Exchange();
        const response = await plain.send(target).catch(() => undefined);
        plain.end();
        if (response && versionOf(response).encoding) return response;
      }
      await backOff(target.name, error, failures);
    }
  }
}

function plainLength(response: Response): number | undefined {
  const length = response.headers.get('content-length');
  return length === null || versionOf(response).encoding ? undefined : Number(length);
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
  const name = url.href.replace(/([?&][^=&]*(?:sig|token|key|secret|credential|auth|password)[^=&]*=)[^&]*/gi, '$1…');
  return { name, url: url.href, headers: Object.fromEntries(headers) };
}
