// Workers load this for the first stateful step that they run.

export { readOutput, routeRows, updateShard } from './tasks.js';
