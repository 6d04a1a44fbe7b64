import { MillraceError } from '../../errors.js';
import { concat } from '../concat.js';
import { type Fetch, follow } from './redirects.js';
import { TRANSIENT } from './retries.js';
import { scrub } from './secrets.js';

export interface HttpTarget {
  /** The URL without its secrets, for messages. */
  readonly name: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}

const SILENCE_MS = 60_000;
/** Other successes, such as 202 for an export that is not ready, carry no file. */
const WITH_FILE = [200, 201, 203, 206];
/** The body of a refusal is only a courtesy, so little time is spent on it. */
const REASON_MS = 2000;
const REASON_BYTES = 4096;
const REASON_LENGTH = 200;

/** One request and its body. It fails if the server goes silent, but not if the reader does. */
export class Exchange {
  private readonly controller = new AbortController();
  private body: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(private readonly fetcher: Fetch = (url, init) => fetch(url, init)) {}

  /** Gives the response, whatever its status. */
  async open(url: string, init: RequestInit): Promise<Response> {
    return this.take(await this.fetch(url, init));
  }

  /** Throws a MillraceError if trying again would not help. The answer to a range past the end, 416, is returned. */
  async send(target: HttpTarget, range?: string, method = 'GET'): Promise<Response> {
    const { name, url } = target;
    const headers = range ? { ...target.headers, range: `bytes=${range}` } : target.headers;
    const response = this.take(await follow((to, init) => this.fetch(to, init), url, { method, headers }, name));
    const { ok, status, statusText } = response;
    if (WITH_FILE.includes(status) || (range && status === 416)) return response;
    const timer = setTimeout(() => this.end(), REASON_MS);
    const body = await this.bytes(REASON_BYTES).catch(() => undefined);
    clearTimeout(timer);
    const reason = scrub(reasonIn(new TextDecoder().decode(body)), target).slice(0, REASON_LENGTH);
    const answer = `the server answered ${status} ${statusText}`.trim() + (reason && ` (${reason})`);
    if (TRANSIENT.includes(status)) {
      throw Object.assign(new Error(answer), { retryAfter: response.headers.get('retry-after') });
    }
    const code = status === 404 || status === 410 ? 'NO_INPUT' : 'READ_FAILED';
    const denied =
      name === url
        ? '. Credentials go in the `headers` option'
        : '. A signed URL may have expired; other credentials go in the `headers` option';
    const hint = ok ? ', which carries no file' : status === 401 || status === 403 ? denied : '';
    throw new MillraceError(code, `Cannot read '${name}': ${answer}${hint}.`, { file: name, status });
  }

  async next(): Promise<Uint8Array | undefined> {
    return this.body && (await this.watch(this.body.read())).value;
  }

  /** The start of the body. */
  async bytes(most: number): Promise<Uint8Array> {
    let bytes: Uint8Array = new Uint8Array(0);
    while (bytes.length < most) {
      const chunk = await this.next();
      if (!chunk) break;
      bytes = concat([bytes, chunk.subarray(0, most - bytes.length)]);
    }
    return bytes;
  }

  end(): void {
    this.controller.abort();
  }

  private fetch(url: string, init: RequestInit): Promise<Response> {
    // A browser's cache would hide a change, and makes requests for one URL wait for each other.
    return this.watch(this.fetcher(url, { ...init, cache: 'no-store', signal: this.controller.signal }));
  }

  private take(response: Response): Response {
    this.body = response.body?.getReader();
    return response;
  }

  private async watch<T>(step: Promise<T>): Promise<T> {
    const giveUp = () => this.controller.abort(new Error(`the server sent nothing for ${SILENCE_MS / 1000} s`));
    const timer = setTimeout(giveUp, SILENCE_MS);
    try {
      return await step;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** The words in a refusal: an object store's XML, an API's JSON, a page's title, or plain text. */
function reasonIn(body: string): string {
  const marked = /<(?:Details|AuthenticationErrorDetail)>([^<]*)/.exec(body) ?? /<(?:Message|title)>([^<]*)/.exec(body);
  const field = /"(?:message|detail|error_description)":\s*"((?:[^"\\]|\\.)*)"/.exec(body);
  const words = (marked ?? field)?.[1] ?? (/^\s*<|[\0\ufffd]/.test(body) ? '' : body);
  return words.replace(/[\s\p{Cc}]+/gu, ' ').trim();
}
