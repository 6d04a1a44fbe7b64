import { MillraceError } from '../../errors.js';
import { readFailure } from '../read-failure.js';

export interface HttpTarget {
  /** The URL without its secrets, for messages. */
  readonly name: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}

const ATTEMPTS = 5;
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 30_000;
const SILENCE_MS = 60_000;
const TRANSIENT = [408, 425, 429, 500, 502, 503, 504];

/** One request and its body. It fails if the server goes silent, but not if the reader does. */
export class Exchange {
  private readonly controller = new AbortController();
  private body: ReadableStreamDefaultReader<Uint8Array> | undefined;

  /** Throws a MillraceError if trying again would not help. The answer to a range past the end, 416, is returned. */
  async send(target: HttpTarget, range?: string, method = 'GET'): Promise<Response> {
    const headers = range ? { ...target.headers, range: `bytes=${range}` } : target.headers;
    // A browser's cache would hide a change, and makes requests for one URL wait for each other.
    const init = { method, headers, cache: 'no-store', signal: this.controller.signal } as const;
    const response = await this.watch(fetch(target.url, init));
    this.body = response.body?.getReader();
    const { ok, status, statusText } = response;
    if (ok || (range && status === 416)) return response;
    const answer = `the server answered ${status} ${statusText}`.trim();
    if (TRANSIENT.includes(status)) {
      throw Object.assign(new Error(answer), { retryAfter: response.headers.get('retry-after') });
    }
    const code = status === 404 || status === 410 ? 'NO_INPUT' : 'READ_FAILED';
    const hint = status === 401 || status === 403 ? ' Credentials go in the `headers` option.' : '';
    throw new MillraceError(code, `Cannot read '${target.name}': ${answer}.${hint}`, { file: target.name, status });
  }

  async next(): Promise<Uint8Array | undefined> {
    return this.body && (await this.watch(this.body.read())).value;
  }

  end(): void {
    this.controller.abort();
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

/** Waits before the next attempt, or throws if `error` is final or was the last of too many in a row. */
export async function backOff(name: string, error: unknown, failures: number): Promise<void> {
  if (error instanceof MillraceError) throw error;
  if (failures >= ATTEMPTS) {
    const failure = readFailure(name, error);
    failure.message += ` (tried ${ATTEMPTS} times)`;
    // A browser does not tell a script that this was the reason.
    if (error instanceof TypeError && 'origin' in globalThis) failure.message += '. Does the server allow CORS?';
    throw failure;
  }
  const asked = (error as { retryAfter?: string | null }).retryAfter ?? '';
  const askedMs = Number(asked) * 1000 || Date.parse(asked) - Date.now() || 0;
  const ownMs = FIRST_DELAY_MS * 2 ** (failures - 1) * (1 + Math.random() / 2);
  await new Promise((resolve) => setTimeout(resolve, Math.min(Math.max(askedMs, ownMs), LONGEST_DELAY_MS)));
}

/** What a response says about which version of a file it is. */
export interface Version {
  readonly etag: string | undefined;
  readonly modified: string | undefined;
  readonly encoding: string | undefined;
}

export function versionOf({ headers }: Response): Version {
  const encoding = headers.get('content-encoding') ?? 'identity';
  return {
    etag: headers.get('etag')?.replace(/^W\//, ''),
    modified: headers.get('last-modified') ?? undefined,
    encoding: encoding === 'identity' ? undefined : encoding,
  };
}

/** Each part is undefined where the server left it out, or did not expose the header to this origin. */
export function contentRange({ headers }: Response): { start?: number; size?: number } {
  const [, start, size] = /^bytes (?:(\d+)-\d+|\*)\/(?:(\d+)|\*)$/i.exec(headers.get('content-range') ?? '') ?? [];
  return { start: start ? Number(start) : undefined, size: size ? Number(size) : undefined };
}
