export { rejections } from './conditions.js';
export { fanOut, TOO_MANY } from './fan-out.js';
export { fileRuns } from './file-runs.js';
export { withPaths } from './reading.js';
export { respelt, router } from './routing.js';
