export { default as Exact } from 'big.js';
export { kebabCase } from './helpers';
export * as limits from './limits';
export * as units from './units';
