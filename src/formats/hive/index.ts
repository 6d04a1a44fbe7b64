export { fileRuns } from './file-runs.js';
export { router } from './routing.js';
