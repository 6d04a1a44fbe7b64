import script from 'embedded:ui';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Monitor } from '../../ui/monitor.js';
import type { Observed } from '../../ui/observed.js';

const HOST = '127.0.0.1';
/** Any port, so that a tunnel may forward from another. A rebound DNS name never matches. */
const LOOPBACK_HOST = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?$/i;
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};
const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Millrace</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="page.css">
<script defer src="dashboard.js"></script>
<main><h1>Millrace</h1><millrace-dashboard src="events"></millrace-dashboard></main>
</html>
`;
const STYLE = `:root { color-scheme: light dark; background: light-dark(#f5f6f8, #101318); font-family: system-ui, sans-serif }
body { margin: 0 auto; padding: 16px; max-width: 1320px }
h1 { margin: 0 0 12px; font-size: 20px }
`;
const FILES = new Map([
  ['/', ['text/html', PAGE]],
  ['/page.css', ['text/css', STYLE]],
  ['/dashboard.js', ['text/javascript', script]],
]);

export interface DashboardServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the dashboard on the first of `ports` that is free. Neither it nor a viewer keeps the process alive. */
export async function serveDashboard(context: Observed, ports: readonly number[]): Promise<DashboardServer> {
  const server = createServer().unref();
  server.on('connection', (socket) => socket.unref());
  await listen(server, ports);

  /** Each open event stream, with the job that it asked for. */
  const viewers = new Map<ServerResponse, string | undefined>();
  const eventFor = (viewer: ServerResponse): string =>
    `data: ${JSON.stringify(monitor.snapshot(viewers.get(viewer)))}\n\n`;
  const send = (viewer: ServerResponse): void => {
    // A viewer that has fallen behind gets the newest state once it has caught up.
    if (!viewer.writableNeedDrain) viewer.write(eventFor(viewer));
    else if (viewer.listenerCount('drain') === 0) viewer.once('drain', () => send(viewer));
  };
  const sendAll = (): void => {
    for (const viewer of viewers.keys()) send(viewer);
  };
  const monitor = new Monitor(context, sendAll);
  // A script that ends without close() leaves its last state on the page.
  const farewell = (): void => {
    // A browser throws away what it has not yet read of a response that is cut off, so each is ended properly.
    for (const viewer of viewers.keys()) viewer.removeAllListeners('drain').end(eventFor(viewer));
    viewers.clear();
  };
  process.on('exit', farewell);

  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    const [path, query] = (request.url ?? '').split('?');
    const reply = (status: number, type: string, body: string): void => {
      response
        .writeHead(status, { ...HEADERS, allow: 'GET, HEAD', 'content-type': `${type}; charset=utf-8` })
        .end(body);
    };
    const file = FILES.get(path);
    if (!LOOPBACK_HOST.test(request.headers.host ?? '')) reply(403, 'text/plain', `Open this as ${HOST} or localhost.`);
    else if (request.method !== 'GET' && request.method !== 'HEAD') reply(405, 'text/plain', 'This is read-only.');
    else if (file) reply(200, file[0], file[1]);
    else if (path !== '/events') reply(404, 'text/plain', 'There is no such page.');
    else if (request.method === 'HEAD') reply(200, 'text/event-stream', '');
    else {
      const job = new URLSearchParams(query).get('job');
      response.writeHead(200, { ...HEADERS, 'content-type': 'text/event-stream' }).write('retry: 1000\n\n');
      viewers.set(response, job ?? undefined);
      response.on('close', () => viewers.delete(response));
      send(response);
    }
  });

  return {
    url: `http://${HOST}:${(server.address() as AddressInfo).port}/`,
    async close() {
      process.off('exit', farewell);
      monitor.stop();
      farewell();
      const closed = once(server.ref().close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}

async function listen(server: Server, ports: readonly number[]): Promise<void> {
  for (const port of ports) {
    try {
      await once(server.listen(port, HOST), 'listening');
      return;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE' || port === ports.at(-1)) throw error;
    }
  }
}
