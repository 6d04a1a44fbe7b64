import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Transfer } from '../../io/s3/transfer.js';

const SILENCE_MS = 60_000;
/** How many chunks, of at most 64 KB, may wait for a slow reader. */
const MAX_WAITING = 32;

/** A request by Node's own client. Unlike `fetch`, it gives an object's bytes as they are stored, and costs little to load. */
export function httpTransfer(): Transfer {
  let sent: ClientRequest | undefined;
  let reply: IncomingMessage | undefined;
  // The stream's own iterator would copy waiting chunks into one.
  const chunks: Uint8Array[] = [];
  let whole = false;
  let failure: unknown;
  let wake = () => {};
  const changed = () =>
    new Promise<void>((resolve) => {
      wake = resolve;
    });
  const fail = (error: unknown) => {
    failure ??= error;
    wake();
  };

  function receive(incoming: IncomingMessage): void {
    reply = incoming.on('error', fail);
    incoming.on('data', (chunk) => {
      if (chunks.push(chunk) >= MAX_WAITING) incoming.pause();
      wake();
    });
    incoming.on('end', () => {
      whole = true;
      wake();
    });
    wake();
  }

  return {
    async open(url, { method, headers, body }) {
      const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'));
      if (failure) throw failure;
      sent = request(url, { method, headers, timeout: SILENCE_MS }, receive).on('error', fail);
      // A reader that is slow is no fault of the server's.
      sent.on(
        'timeout',
        () => reply?.isPaused() || fail(new Error(`the server sent nothing for ${SILENCE_MS / 1000} s`)),
      );
      sent.end(body);
      await changed();
      if (!reply) throw failure;
      const { statusCode, headers: got } = reply;
      return { status: statusCode as number, headers: { get: (name) => (got[name] as string | undefined) ?? null } };
    },
    async next() {
      while (chunks.length === 0 && !whole) {
        if (failure) throw failure;
        if (reply?.isPaused()) reply.resume().socket?.setTimeout(SILENCE_MS);
        await changed();
      }
      return chunks.shift();
    },
    end() {
      if (!whole) fail(new Error('the request was given up'));
      // This does nothing once the body has been read, and the connection serves the next request.
      sent?.destroy();
    },
  };
}
