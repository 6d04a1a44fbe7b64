import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ContextOptions, createContext } from 'millrace';
import { onTestFinished } from 'vitest';
import type { Seaweed } from './seaweed.mjs';

export interface Seen {
  /** Such as `list`, `get`, `create`, `part`, `complete`, `commit` or `delete`. */
  step: string;
  key: string;
  url: URL;
  headers: IncomingHttpHeaders;
  /** The lengths of the request's body and of the answer's. */
  sent: number;
  received: number;
}

export interface Reply {
  status: number;
  headers: Record<string, unknown>;
  body: Buffer | string;
}

/** What to do with one request, besides passing it on. */
export interface Fault {
  delay?: number;
  /** Answers in the store's place. */
  reply?: Reply;
  /** Changes the request's URL. Only an anonymous request survives that. */
  rewrite?(url: URL): void;
  /** Runs once the store has answered, and may change the answer. */
  after?(reply: Reply): unknown;
  /** Breaks the connection: before the store hears of the request, once it has acted, or half way through the body. */
  cut?: 'before' | 'after' | 'body';
}

export type Faults = (seen: Seen) => Fault | undefined | Promise<Fault | undefined>;

export function s3Error(status: number, code: string, more = ''): Reply {
  return { status, headers: {}, body: `<?xml version="1.0"?>\n \n<Error><Code>${code}</Code>${more}</Error>` };
}

/** A server on loopback that stands before `endpoint` until the test ends. Its `faults` may be changed at any time. */
export async function startProxy(endpoint: string, faults: Faults = () => undefined) {
  const proxy = { endpoint: '', faults, log: [] as Seen[], mostAtOnce: 0, atOnce: 0 };
  const server = createServer(async (incoming, outgoing) => {
    proxy.mostAtOnce = Math.max(proxy.mostAtOnce, ++proxy.atOnce);
    try {
      const { method, headers } = incoming;
      const url = new URL(incoming.url, endpoint);
      const body = await buffer(incoming);
      const key = decodeURIComponent(url.pathname.split('/').slice(2).join('/'));
      const seen = { step: stepOf(method, url, key), key, url, headers, sent: body.length, received: 0 };
      proxy.log.push(seen);
      const fault = (await proxy.faults(seen)) ?? {};
      if (fault.delay) await sleep(fault.delay);
      if (fault.cut === 'before') return void outgoing.destroy();
      fault.rewrite?.(url);
      let reply = fault.reply;
      if (!reply) {
        const [answer] = await once(request(url, { method, headers }).end(body), 'response');
        reply = { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
      }
      await fault.after?.(reply);
      const bytes = Buffer.from(reply.body);
      seen.received = bytes.length;
      if (fault.cut === 'after' || (fault.cut === 'body' && bytes.length === 0)) return void outgoing.destroy();
      const { 'transfer-encoding': _chunked, ...kept } = reply.headers;
      outgoing.writeHead(reply.status, { ...kept, ...(method !== 'HEAD' && { 'content-length': bytes.length }) });
      if (fault.cut === 'body') outgoing.write(bytes.subarray(0, bytes.length >> 1), () => outgoing.destroy());
      else outgoing.end(bytes);
    } catch {
      // The client has gone.
      outgoing.destroy();
    } finally {
      proxy.atOnce--;
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  proxy.endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

function stepOf(method: string, { searchParams }: URL, key: string): string {
  const marker = /_millrace-\w+$/.test(key);
  if (searchParams.has('uploads')) return method === 'POST' ? 'create' : 'uploads';
  if (searchParams.has('uploadId')) return { PUT: 'part', POST: 'complete', DELETE: 'abort' }[method] ?? 'preflight';
  if (method === 'GET') return key === '' ? 'list' : 'get';
  if (method === 'PUT') return key.endsWith('_SUCCESS') ? 'commit' : marker ? 'mark' : 'put';
  return { DELETE: marker ? 'unmark' : 'delete', HEAD: 'head' }[method] ?? 'preflight';
}

/** A context whose requests all pass through a new proxy. */
export async function proxied(server: Seaweed, faults?: Faults, options: ContextOptions = {}) {
  const proxy = await startProxy(server.endpoint, faults);
  const ctx = createContext({ workers: 0, ...options, s3: { ...server.s3, ...options.s3, endpoint: proxy.endpoint } });
  onTestFinished(() => ctx.close());
  return { proxy, ctx };
}

/** Spoils the first try of every request in one of several ways, and delays the others. */
export function unreliable(): Faults {
  const spoilt = new Set<string>();
  const counts: Record<string, number> = {};
  const kinds: Fault[] = [{ cut: 'after' }, { reply: s3Error(503, 'SlowDown') }, { cut: 'body' }, { cut: 'before' }];
  return ({ step, url, headers }) => {
    const request = `${step} ${url} ${headers.range?.split('-')[1]}`;
    if (spoilt.has(request)) return { delay: 3 };
    spoilt.add(request);
    counts[step] = (counts[step] ?? -1) + 1;
    if (step === 'complete' && counts[step] === 1) return { reply: s3Error(200, 'InternalError') };
    return kinds[counts[step] % kinds.length];
  };
}

/** Holds each request of a step until `count` have come. `inTurn` then passes each on once the last is answered. */
export function meeting(at: string, count: number, inTurn = false): Faults {
  const waiting: (() => void)[] = [];
  let answered = 0;
  return async ({ step }) => {
    if (step !== at || waiting.length >= count) return undefined;
    await new Promise<void>((resolve) => {
      if (waiting.push(resolve) === count) for (const release of inTurn ? [waiting[0]] : waiting) release();
    });
    return { after: () => waiting[++answered]?.() };
  };
}
