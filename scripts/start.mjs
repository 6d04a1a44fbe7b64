// npm start: counts the words of the files that it is given, and without any analyses three million flights.
import { join } from 'node:path';
import { ROOT, runOrExit, setUp } from './set-up.mjs';

const patterns = process.argv.slice(2);
const demo = join(ROOT, 'node-demo', patterns.length > 0 ? 'word-count.mjs' : 'flights.mjs');
setUp();
// npm moves to the package's root, but paths were typed for where the user is.
runOrExit(process.execPath, [demo, ...patterns], { cwd: process.env.INIT_CWD });
