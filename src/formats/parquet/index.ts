export { reader } from './reader.js';
export { writer } from './writing/writer.js';
