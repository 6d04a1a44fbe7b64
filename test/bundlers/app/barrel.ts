export { kebabCase } from './helpers';
export * as units from './units';
