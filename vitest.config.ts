import { availableParallelism } from 'node:os';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { viteKernels } from './scripts/build/kernels.mjs';
import { findChromium } from './scripts/chromium.mjs';

// A test file runs in Node and in Chromium unless its name ends in .node.test.ts or .browser.test.ts.
const timeouts = { testTimeout: 240_000, hookTimeout: 240_000 };

export default defineConfig({
  test: {
    // Many tests wait for workers or a browser, so even two cores have room for two files.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        test: {
          ...timeouts,
          name: 'package',
          include: ['test/package/*.test.ts'],
          globalSetup: 'test/package/pack.ts',
        },
      },
      {
        plugins: [viteKernels],
        test: {
          ...timeouts,
          name: 'node',
          include: ['test/**/*.test.ts'],
          exclude: ['**/*.browser.test.ts', 'test/spark/**', 'test/package/**', '**/node_modules/**'],
          server: { deps: { external: [/\/dist\//] } },
        },
      },
      {
        plugins: [viteKernels],
        test: {
          ...timeouts,
          name: 'chromium',
          // After the others, or each project would take the cores for itself.
          sequence: { groupOrder: 1 },
          include: ['test/**/*.test.ts'],
          exclude: ['**/*.node.test.ts', 'test/spark/**', 'test/package/**', '**/node_modules/**'],
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            api: { host: '127.0.0.1' },
            provider: playwright({ launchOptions: { executablePath: findChromium() } }),
            instances: [{ browser: 'chromium' }],
          },
        },
      },
    ],
  },
});
