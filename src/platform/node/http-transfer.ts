import type { ClientRequest } from 'node:http';
import type { Transfer } from '../../io/s3/transfer.js';

const SILENCE_MS = 60_000;

/** A request by Node's own client. Unlike `fetch`, it gives an object's bytes as they are stored, and costs little to load. */
export function httpTransfer(): Transfer {
  let sent: ClientRequest | undefined;
  let chunks: AsyncIterator<Uint8Array> | undefined;
  let ended = false;
  let waiting = true;
  let silence: Error | undefined;
  return {
    async open(url, { method, headers, body }) {
      const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'));
      return new Promise((resolve, reject) => {
        if (ended) throw new Error('the request was given up');
        const outgoing = request(url, { method, headers, timeout: SILENCE_MS }, (reply) => {
          waiting = false;
          chunks = reply[Symbol.asyncIterator]();
          const get = (name: string) => (reply.headers[name] as string | undefined) ?? null;
          resolve({ status: reply.statusCode as number, headers: { get } });
        });
        sent = outgoing.on('error', reject).on('timeout', () => {
          silence = new Error(`the server sent nothing for ${SILENCE_MS / 1000} s`);
          if (waiting) outgoing.destroy(silence);
        });
        outgoing.end(body);
      });
    },
    async next() {
      waiting = true;
      // A reader that was slow is no fault of the server's, so the time starts again.
      if (silence) sent?.socket?.setTimeout(SILENCE_MS);
      const chunk = await chunks?.next();
      waiting = false;
      return chunk?.value;
    },
    end() {
      ended = true;
      // This does nothing once the body has been read, and the connection serves the next request.
      sent?.destroy();
    },
  };
}
