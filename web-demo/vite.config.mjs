import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

/** @param {string} path */
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  root: here('.'),
  // Relative links, so that the built files work under any path of any static host.
  base: './',
  resolve: { alias: { 'sample-data': here('../node_modules/vega-datasets/data') } },
  build: {
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1500,
    reportCompressedSize: false,
    // The dashboard names the file that started each job.
    rolldownOptions: { output: { entryFileNames: 'assets/[hash]/demo.js' } },
  },
  server: { host: '127.0.0.1' },
  preview: { host: '127.0.0.1' },
});
