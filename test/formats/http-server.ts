import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** Serves on loopback until the test ends, and gives the origin. */
export async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Answers as a file server does. `longest` caps a range, and `cutAfter` breaks the connection in the body. */
export function sendFile(
  request: IncomingMessage,
  response: ServerResponse,
  content: Uint8Array,
  { ranges = true, longest = Number.POSITIVE_INFINITY, cutAfter = Number.POSITIVE_INFINITY } = {},
): void {
  const range = ranges && /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? '');
  let body = content;
  if (range) {
    const start = Number(range[1]);
    body = content.subarray(start, Math.min(Number(range[2]) + 1, start + longest));
    response.statusCode = body.length > 0 ? 206 : 416;
    const sent = body.length > 0 ? `${start}-${start + body.length - 1}` : '*';
    response.setHeader('content-range', `bytes ${sent}/${content.length}`);
  }
  response.setHeader('content-length', body.length);
  if (body.length <= cutAfter) response.end(body);
  else response.write(body.subarray(0, cutAfter), () => setTimeout(() => response.destroy(), 30));
}
