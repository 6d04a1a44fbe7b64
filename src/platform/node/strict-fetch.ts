import type { IncomingMessage } from 'node:http';
import type { Readable, Transform } from 'node:stream';

/**
 * As much of `fetch` as a download needs. Node's own takes a body for whole when it is cut inside its gzip, or between
 * chunks on a connection that was to be closed. This one fails. It follows no redirects.
 */
export async function strictFetch(url: string, init: RequestInit): Promise<Response> {
  // Only `fetch` knows the way through a proxy or mock that the program has set for it.
  const dispatcher = Reflect.get(globalThis, Symbol.for('undici.globalDispatcher.1'));
  if (/Proxy|Mock/.test(dispatcher?.constructor.name)) return fetch(url, init);
  const { request } = process.getBuiltinModule(url.startsWith('https:') ? 'node:https' : 'node:http');
  const headers = { accept: '*/*', 'accept-encoding': 'gzip', 'user-agent': 'node', ...(init.headers as object) };
  const signal = init.signal as AbortSignal;
  const withReason = (error: unknown) => Promise.reject(signal.aborted ? signal.reason : error);
  const message = await new Promise<IncomingMessage>((resolve, reject) => {
    const sent = request(url, { method: init.method, headers }, resolve).on('error', reject).end();
    // A request that is done ignores this, which keeps its connection for the next.
    signal.addEventListener('abort', () => sent.destroy());
  }).catch(withReason);
  const chunks = decoded(message.on('error', () => {}))[Symbol.asyncIterator]();
  const pull = async (controller: ReadableStreamDefaultController) => {
    const { done, value } = await chunks
      .next()
      .catch((error) => withReason(new Error(`the body is cut short or damaged: ${error.message}`)));
    if (done) controller.close();
    else controller.enqueue(new Uint8Array(value.buffer, value.byteOffset, value.length));
  };
  const status = message.statusCode as number;
  const body = [204, 205, 304].includes(status) ? null : new ReadableStream({ pull }, { highWaterMark: 0 });
  const fields = Object.entries(message.headers).map(([name, value]): [string, string] => [name, `${value}`]);
  return new Response(body, { status, statusText: message.statusMessage, headers: fields });
}

/** An encoding that Node lacks is left on, as `fetch` leaves it. */
function decoded(message: IncomingMessage): Readable {
  const zlib = process.getBuiltinModule('node:zlib');
  const { pipeline } = process.getBuiltinModule('node:stream');
  const decoders: Record<string, (() => Transform) | undefined> = {
    gzip: zlib.createGunzip,
    'x-gzip': zlib.createGunzip,
    deflate: zlib.createInflate,
    br: zlib.createBrotliDecompress,
    zstd: Reflect.get(zlib, 'createZstdDecompress'),
  };
  const encodings = (message.headers['content-encoding'] ?? '').toLowerCase().split(/\s*,\s*/);
  return encodings.reduceRight((stream: Readable, encoding) => {
    const make = Object.hasOwn(decoders, encoding) ? decoders[encoding] : undefined;
    return make ? pipeline(stream, make(), () => {}) : stream;
  }, message);
}
