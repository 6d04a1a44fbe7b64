export { rejections } from './conditions.js';
export { fileRuns } from './file-runs.js';
export { withPaths } from './reading.js';
export { router } from './routing.js';
