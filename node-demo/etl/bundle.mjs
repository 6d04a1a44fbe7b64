// Usage: node node-demo/etl/bundle.mjs [output.mjs]
// Bundles the serverless handler, Millrace and pg into one file.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const outfile = process.argv[2] ?? fileURLToPath(new URL('dist/handler.mjs', import.meta.url));
await build({
  entryPoints: [fileURLToPath(new URL('handler.mjs', import.meta.url))],
  outfile,
  bundle: true,
  minify: true,
  platform: 'node',
  format: 'esm',
  // pg is CommonJS, and calls `require` for Node's own modules.
  banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
});
console.log(`Wrote ${outfile}`);
