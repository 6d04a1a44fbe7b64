import { readFile, writeFile } from 'node:fs/promises';
import * as jobs from './arquero-jobs.mjs';
import { assignment, report } from './protocol.mjs';

const { job, paths } = assignment();
report(await Reflect.get(jobs, job)({ read: (path) => readFile(path, 'utf8'), write: writeFile }, ...paths));
