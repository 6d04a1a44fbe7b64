import { fileURLToPath } from 'node:url';
import millrace from 'millrace/vite';
import { defineConfig } from 'vite';

/** @param {string} path */
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

// No callback uses these, so they need not be built for the workers too.
const PAGE_ONLY = ['@codemirror', '@lezer', 'acorn', 'chart.js', 'fflate', 'idb-keyval', 'preact', 'valibot'];

export default defineConfig({
  root: here('.'),
  // With this, callbacks can use outer variables and helpers, as in Node.
  plugins: [millrace({ exclude: PAGE_ONLY })],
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
