import { MillraceError } from '../../errors.js';

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;
type Request = RequestInit & { readonly headers: Readonly<Record<string, string>> };

/** As many as `fetch` follows. */
const MAX_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
const HARMLESS = /^(range|accept|accept-language|accept-encoding|user-agent)$/;

/** Fetches `url` and follows its redirects. `fetch` would send a header such as `x-api-key` on to any other origin. */
export async function follow(send: Fetch, url: string, request: Request, name: string): Promise<Response> {
  const entries = Object.entries(request.headers);
  const bare = { ...request, headers: Object.fromEntries(entries.filter(([header]) => HARMLESS.test(header))) };
  const refuse = (reason: string) =>
    new MillraceError('READ_FAILED', `Cannot read '${name}': ${reason}.`, { file: name });
  // A browser keeps `authorization` back by itself.
  const isSafe = entries.every(([header]) => HARMLESS.test(header) || header === 'authorization');
  let at = new URL(url);
  let init = request;
  for (let count = 0; count <= MAX_REDIRECTS; count++) {
    const response = await send(at.href, { ...init, redirect: isSafe && 'origin' in globalThis ? 'follow' : 'manual' });
    let location = REDIRECTS.includes(response.status) ? response.headers.get('location') : null;
    if (response.type === 'opaqueredirect') {
      // A browser hides where it leads. It can be kept within the page's origin, or be followed with nothing to lose.
      const own =
        at.origin === origin && (await send(at.href, { ...init, mode: 'same-origin' }).catch(() => false as const));
      if (own) return own;
      const found = await send(at.href, bare);
      if (!found.redirected) {
        throw refuse(
          'it redirects, and a browser would send `headers` on to any origin. Give the final URL, or use only the `authorization` header',
        );
      }
      if (new URL(found.url).origin !== at.origin) return found;
      location = found.url;
    }
    if (location === null) return response;
    response.body?.cancel().catch(() => {});
    const next = URL.canParse(location, at) ? new URL(location, at) : undefined;
    if (!next || !/^https?:$/.test(next.protocol) || next.username || next.password) {
      throw refuse('it redirects to an address that cannot be fetched');
    }
    if (next.origin !== at.origin && next.origin !== `https://${at.host}`) init = bare;
    at = next;
  }
  throw refuse(`it redirects more than ${MAX_REDIRECTS} times`);
}
