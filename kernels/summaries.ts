// AssemblyScript. Finds the groups of a batch of columns and adds its numbers to them, for src/summaries/kernel.ts.

export * from './summary-grid';
export * from './summary-keys';
export * from './summary-lanes';
export * from './summary-layout';
export * from './summary-memo';
