// npm run test:spark: sets everything up, PySpark included, then runs test/spark with the arguments given.
import { ensurePythonEnv, ensureSpark } from './python-env.mjs';
import { ROOT, runOrExit, setUp } from './set-up.mjs';

setUp();
ensurePythonEnv();
ensureSpark();
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--config', 'vitest.spark.config.ts'];
runOrExit(process.execPath, [...vitest, ...process.argv.slice(2)], { cwd: ROOT });
