// npm test: sets everything up, then runs vitest with the arguments given. vitest.config.ts describes the projects.
import { ensureChromium } from './chromium.mjs';
import { ROOT, runOrExit, setUp } from './set-up.mjs';

const args = process.argv.slice(2);
// A path picks its tests from any suite.
const isPicked = args.some((arg) => /^(--project|(\.\/)?test\/)/.test(arg));
const projects = isPicked ? [] : ['--project', 'node', '--project', 'chromium'];
setUp();
await ensureChromium();
runOrExit(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...projects, ...args], { cwd: ROOT });
