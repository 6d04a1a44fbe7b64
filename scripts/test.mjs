// npm test: sets everything up, then runs vitest with the arguments given.
import { ensureChromium } from './chromium.mjs';
import { ROOT, runOrExit, setUp } from './set-up.mjs';

setUp();
await ensureChromium();
runOrExit(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)], { cwd: ROOT });
