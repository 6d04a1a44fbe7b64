import { availableParallelism } from 'node:os';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { viteKernels } from './scripts/build/kernels.mjs';
import { findChromium } from './scripts/chromium.mjs';

// These only end a test that hangs. None is a measure of speed.
const timeouts = { testTimeout: 240_000, hookTimeout: 240_000, expect: { poll: { timeout: 100_000 } } };

// Many tests wait for workers or a browser, so even two cores have room for two files.
const maxWorkers = Math.max(2, availableParallelism() - 1);

/** The slow suites. Each is a project, and `npm run test:<name>` runs it. */
const SLOW = {
  // They drive a browser from outside, through Playwright or a server.
  pages: ['test/**/{firefox,page,served,tabs,web-demo}.node.test.ts'],
  demos: ['test/demo/*.test.ts'],
  package: ['test/package/*.test.ts', 'test/functions/toolchains.node.test.ts'],
  bundlers: ['test/bundlers/*.test.ts'],
  ecosystem: ['test/ecosystem/*.test.ts'],
  tpch: ['test/tpch/*.test.ts'],
  tools: ['test/tools/*.test.ts'],
  s3: ['test/s3/*.test.ts'],
  crashes: ['test/stream/crashes/*.test.ts'],
  release: ['test/release/*.test.ts'],
};
/** Heavy tests of code that is the same on both platforms. `npm test` runs them in Node, and `test:stress` in Chromium. */
const STRESS = [
  'test/advisor/*.test.ts',
  'test/scheduler/*.test.ts',
  'test/shuffle/{shuffles,spill}.test.ts',
  'test/storage/persistence.test.ts',
];
const elsewhere = [...Object.values(SLOW).flat(), 'test/spark/**', '**/node_modules/**'];

const inNode = (name: string, options: object) => ({
  plugins: [viteKernels],
  test: { ...timeouts, name, server: { deps: { external: [/\/dist\//] } }, ...options },
});

const inChromium = (name: string, groupOrder: number, include: string[], exclude: string[] = []) => ({
  plugins: [viteKernels],
  test: {
    ...timeouts,
    name,
    maxWorkers: Math.min(maxWorkers, 4),
    // After the others, or each project would take the cores for itself.
    sequence: { groupOrder },
    include,
    exclude: ['**/*.node.test.ts', ...elsewhere, ...exclude],
    browser: {
      enabled: true,
      headless: true,
      screenshotFailures: false,
      api: { host: '127.0.0.1' },
      provider: playwright({ launchOptions: { executablePath: findChromium() } }),
      instances: [{ browser: 'chromium' as const }],
    },
  },
});

// Any other test file runs in Node and in Chromium, unless its name ends in .node.test.ts or .browser.test.ts.
export default defineConfig({
  test: {
    maxWorkers,
    projects: [
      ...Object.entries(SLOW).map(([name, include]) =>
        inNode(name, {
          include,
          testTimeout: 900_000,
          globalSetup: { package: 'test/package/pack.ts', bundlers: 'test/bundlers/apps.ts' }[name] ?? [],
        }),
      ),
      inNode('node', { include: ['test/**/*.test.ts'], exclude: ['**/*.browser.test.ts', ...elsewhere] }),
      inChromium('chromium', 1, ['test/**/*.test.ts'], STRESS),
      inChromium('stress', 2, STRESS),
    ],
  },
});
