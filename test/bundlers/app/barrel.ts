export * as helpers from './helpers';
export { kebabCase } from './helpers';
