export * from './stream/exports.js';
