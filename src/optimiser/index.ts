// The driver loads this only for a job that reads a file or a cache.

export { carriedBy, optimise } from './demands.js';
export { describeDemand, describeNeed, describeSchema } from './describe.js';
export { isStateless } from './narrowing.js';
export { schemaOf } from './schemas.js';
export { isTraced, TypeTrace } from './type-trace.js';
export { forcingWholeRows } from './whole-rows.js';
