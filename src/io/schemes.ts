import { MillraceError } from '../errors.js';
import { fetchBlob, openBlob } from './blob-source.js';
import type { ByteSource, FileRef } from './bytes.js';
import type { HttpOptions } from './files.js';
import type * as http from './http/index.js';
import { withoutSecrets } from './http/secrets.js';

/** Gives a script of formats/registry.ts. */
export type LoadScript = (name: string) => Promise<unknown>;

/** The same for a thread that can import. Workers must not refer to it, or their script would hold the code. */
export const importScript: LoadScript = () => import('./http/index.js');

/** One kind of URL. */
export interface Scheme {
  /** As `URL` spells them. */
  readonly protocols: readonly string[];
  /** On the driver: the files that a URL names, in a stable order. */
  list(url: URL, options: HttpOptions, load: LoadScript): Promise<FileRef[]>;
  open(file: FileRef, location: never, load: LoadScript): ByteSource | Promise<ByteSource>;
}

/**
 * Every kind of URL, by the `kind` in the `location` of the files that it lists. Node and browsers share the table, and
 * every worker carries it. Paths, and the `file:` URLs that spell them, are the platform's own. S3 needs a context's
 * credentials, so s3/routing.ts takes its URLs before they get here.
 */
export const SCHEMES: Record<string, Scheme> = {
  http: {
    protocols: ['http:', 'https:'],
    list: async (url, options, load) => [await ((await load('http')) as typeof http).probeHttp(url, options)],
    open: async (file, location, load) => ((await load('http')) as typeof http).openHttp(file, location),
  },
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
  if (scheme) return scheme.list(url, options, importScript);
  const remedy = /^s3[an]:/.test(url.protocol)
    ? 'Write it as s3://.'
    : 'Use an HTTP(S) URL, such as a presigned one, or a local file.';
  throw new MillraceError('UNSUPPORTED', `Cannot read '${url.protocol}' URLs here. ${remedy}`);
}

/** Opens files by the `kind` of their location. `own` has the kinds that a platform adds, or opens in a better way. */
export function fileOpener(
  own: Record<string, Scheme['open']>,
): (file: FileRef, load: LoadScript) => Promise<ByteSource> {
  return async (file, load) => {
    const { kind } = file.location as { kind: string };
    return (own[kind] ?? SCHEMES[kind].open)(file, file.location as never, load);
  };
}
