import { MillraceError } from '../errors.js';
import { fetchBlob, openBlob } from './blob-source.js';
import type { ByteSource, FileRef } from './bytes.js';
import type { HttpOptions } from './files.js';
import { probeHttp } from './http/probe.js';
import { withoutSecrets } from './http/secrets.js';
import { openHttp } from './http/source.js';

/** One kind of URL. */
export interface Scheme {
  /** As `URL` spells them. */
  readonly protocols: readonly string[];
  /** On the driver: the files that a URL names, in a stable order. */
  list(url: URL, options: HttpOptions): Promise<FileRef[]>;
  open(file: FileRef, location: never): ByteSource | Promise<ByteSource>;
}

/**
 * Every kind of URL, by the `kind` in the `location` of the files that it lists. Node and browsers share the table, and
 * every worker carries it. Paths, and the `file:` URLs that spell them, are the platform's own. S3 needs a context's
 * credentials, so s3/routing.ts takes its URLs before they get here.
 */
export const SCHEMES: Record<string, Scheme> = {
  http: { protocols: ['http:', 'https:'], list: async (url, http) => [await probeHttp(url, http)], open: openHttp },
  blob: { protocols: ['blob:', 'data:'], list: async (url) => [await fetchBlob(url)], open: openBlob },
};

function schemeOf(url: string | URL): Scheme | undefined {
  const text = String(url).toLowerCase();
  return Object.values(SCHEMES).find(({ protocols }) => protocols.some((protocol) => text.startsWith(protocol)));
}

export async function listUrl(address: string, options: HttpOptions, base?: string): Promise<FileRef[]> {
  let url: URL;
  try {
    url = new URL(address, base);
  } catch {
    // The cause is left out because it quotes the address.
    throw new MillraceError('INVALID_ARGUMENT', `'${withoutSecrets(address)}' is not a valid URL.`);
  }
  const scheme = schemeOf(url);
  if (scheme) return scheme.list(url, options);
  const remedy = 'Use an HTTP(S) URL, such as a presigned one, or a local file.';
  throw new MillraceError('UNSUPPORTED', `Cannot read '${url.protocol}' URLs here. ${remedy}`);
}

/** Opens files by the `kind` of their location. `own` has the kinds that a platform adds, or opens in a better way. */
export function fileOpener(own: Record<string, Scheme['open']>): (file: FileRef) => Promise<ByteSource> {
  return async (file) => {
    const { kind } = file.location as { kind: string };
    return (own[kind] ?? SCHEMES[kind].open)(file, file.location as never);
  };
}
