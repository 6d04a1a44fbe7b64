// npm run web: builds web-demo into web-demo/dist and serves it on loopback. With --build-only it only builds,
// and with --dev it serves the source, and follows edits.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT, setUp } from './set-up.mjs';

const { values } = parseArgs({
  options: { 'build-only': { type: 'boolean' }, dev: { type: 'boolean' }, port: { type: 'string' } },
});
setUp();
const { build, createServer, preview } = await import('vite');
const config = { configFile: join(ROOT, 'web-demo/vite.config.mjs'), logLevel: 'warn' };
const port = Number(values.port ?? 4173);
if (!values.dev) await build(config);
if (values['build-only']) {
  console.log('The demo is in web-demo/dist. Any static host can serve it.');
} else {
  const server = values.dev
    ? await (await createServer(config)).listen(port)
    : await preview({ ...config, preview: { port } });
  console.log(`Millrace Explorer is at ${server.resolvedUrls.local[0]} (Ctrl+C stops it)`);
}
