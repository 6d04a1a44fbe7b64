// npm run web: builds web-demo into web-demo/dist and serves it on loopback. With --build-only it only builds.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT, setUp } from './set-up.mjs';

const { values } = parseArgs({ options: { 'build-only': { type: 'boolean' }, port: { type: 'string' } } });
setUp();
const { build, preview } = await import('vite');
const config = { configFile: join(ROOT, 'web-demo/vite.config.mjs'), logLevel: 'warn' };
await build(config);
if (values['build-only']) {
  console.log('The demo is in web-demo/dist. Any static host can serve it.');
} else {
  const server = await preview({ ...config, preview: { port: Number(values.port ?? 4173) } });
  console.log(`Millrace Explorer is at ${server.resolvedUrls.local[0]} (Ctrl+C stops it)`);
}
