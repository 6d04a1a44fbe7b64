import { defineConfig } from 'vitest/config';
import { viteKernels } from './scripts/build/kernels.mjs';

// Each file starts a JVM of its own, so they run one at a time.
export default defineConfig({
  plugins: [viteKernels],
  test: {
    include: ['test/spark/**/*.test.ts'],
    fileParallelism: false,
    testTimeout: 600_000,
    hookTimeout: 600_000,
    server: { deps: { external: [/\/dist\//] } },
  },
});
